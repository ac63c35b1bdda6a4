//! Every name of the directory, with the best standing that any file gives it.

use std::borrow::Cow;

use crate::engine::compile::findings::Location;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::Records;
use crate::model::expr::Root;
use crate::model::file::File;
use crate::model::slips::{Mention, Standing};

/// A name's best standing, and the first location at which it has that.
#[derive(Clone, Copy)]
pub struct KnownName<'a> {
    pub standing: Standing,
    pub location: Location<'a>,
}

/// By kind and name.
#[derive(Default)]
pub struct KnownNames<'a>(HashMap<(Root, &'a str), KnownName<'a>>);

impl<'a> KnownNames<'a> {
    pub fn get(&self, kind: Root, name: &'a str) -> Option<KnownName<'a>> {
        self.0.get(&(kind, name)).copied()
    }

    pub fn standing(&self, kind: Root, name: &str) -> Option<Standing> {
        self.0.get(&(kind, name)).map(|known| known.standing)
    }

    /// Each name after its kind and before its standing, in no order.
    pub fn iter(&self) -> impl Iterator<Item = (Root, &'a str, Standing)> {
        self.0
            .iter()
            .map(|(&(kind, name), known)| (kind, name, known.standing))
    }

    pub fn add_mention(&mut self, file: &'a File, mention: &'a Mention) {
        let location = Location {
            file,
            at: mention.places[0],
        };
        self.add(mention.kind, &mention.name, mention.standing, location);
    }

    fn add(&mut self, kind: Root, name: &'a str, standing: Standing, location: Location<'a>) {
        let new = KnownName { standing, location };
        let best = self.0.entry((kind, name)).or_insert(new);
        if best.standing < standing {
            *best = new;
        }
    }

    /// Stored ids may be very many, so only those are added that equal a mentioned id, or a part of
    /// one, but for their letter case.
    pub fn add_stored_ids(
        &mut self,
        files: &[&'a File],
        mentions: impl Iterator<Item = &'a Mention>,
    ) {
        let wanted: HashSet<String> = mentions
            .filter(|mention| matches!(mention.kind, Root::SubjectId | Root::ResourceId))
            .flat_map(|mention| list_items(&mention.name).chain([&*mention.name]))
            .map(str::to_lowercase)
            .collect();
        if wanted.is_empty() {
            return;
        }
        for &file in files {
            let mut add_wanted = |kind, standing, records: &'a Records| {
                for record in records.iter() {
                    if wanted.contains(&*lowercase(record.id())) {
                        let location = Location {
                            file,
                            at: record.at(),
                        };
                        self.add(kind, record.id(), standing, location);
                    }
                }
            };
            for records in file.data.subjects.iter() {
                add_wanted(Root::SubjectId, Standing::Declared, records);
            }
            // A member may have come from a plain list, which vouches for less than an entry does.
            for records in file
                .data
                .tenants
                .iter()
                .flat_map(|(_, tenant)| &tenant.members)
            {
                add_wanted(Root::SubjectId, Standing::Granted, records);
            }
            for records in file.data.resources.iter() {
                add_wanted(Root::ResourceId, Standing::Declared, records);
            }
        }
    }
}

/// What `name` would be a list of, if its commas or dashes were where they belong.
pub fn list_items(name: &str) -> impl Iterator<Item = &str> {
    let is_separator = |c: char| c.is_whitespace() || ",;|，、[]".contains(c);
    name.split(is_separator)
        .map(|item| item.trim_start_matches('-'))
        .filter(|item| !item.is_empty())
}

/// Most ids are in lower case already, and are not copied.
fn lowercase(id: &str) -> Cow<'_, str> {
    let is_lowercase = id
        .bytes()
        .all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
    if is_lowercase {
        id.into()
    } else {
        id.to_lowercase().into()
    }
}
