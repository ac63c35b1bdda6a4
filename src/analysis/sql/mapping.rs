//! Where each field of a resource is kept.

use super::Written;
use super::column_type::ColumnType;
use super::dialect::identifier;
use super::placeholders::MARK;
use crate::model::answer::{Dialect, SqlOptions};
use crate::model::collections::HashMap;
use crate::model::expr::{Path, Root};
use crate::model::request::InvalidRequest;
use crate::model::text::{Text, quoted};

pub struct Mapping<'a> {
    options: &'a SqlOptions,
    names: HashMap<&'a str, &'a str>,
    types: HashMap<&'a str, ColumnType>,
    /// The field that each column stands for, unless it was mapped in full.
    taken: HashMap<String, Path>,
}

pub struct Place {
    /// Quoted and qualified.
    pub column: String,
    pub kind: Option<ColumnType>,
    /// The way to the field inside a column of JSON.
    pub keys: Vec<Text>,
}

/// The entry for `resource.attrs.owner`, `attrs.owner` or `owner`, and whether it says where that key belongs.
fn entry<'m, T>(entries: &'m HashMap<&str, T>, field: &Path) -> Option<(&'m T, bool)> {
    let (full, own) = (field.to_string(), field.keys.join("."));
    let dotted = format!("{}.{own}", field.root.name());
    let mut spellings = [&full, &dotted]
        .into_iter()
        .flat_map(|name| [name, name.trim_start_matches("resource.")]);
    // A bare `id`, `attrs` or `tags` is that part of the resource, and never an attribute of that name.
    let bare = || {
        entries
            .get(&*own)
            .filter(|_| !matches!(&*own, "" | "id" | "attrs" | "tags"))
    };
    spellings
        .find_map(|name| entries.get(name))
        .map(|it| (it, true))
        .or_else(|| bare().map(|it| (it, false)))
}

impl<'a> Mapping<'a> {
    pub fn new(options: &'a SqlOptions) -> Result<Self, InvalidRequest> {
        let names = options.columns.iter().map(|(_, column)| column);
        if names.clone().any(String::is_empty)
            || names
                .chain([&options.table])
                .any(|name| name.contains(MARK))
        {
            return Err(InvalidRequest(
                "columns: a name is empty or holds a NUL".to_owned(),
            ));
        }
        let typed = |(field, name): &'a (String, String)| {
            let kind = ColumnType::parse(name, options.dialect).ok_or_else(|| {
                let known =
                    "text, uuid, an enum, a number, boolean, a timestamp, date, JSON or an array";
                InvalidRequest(format!(
                    "column_types: {} of {} is not {known}",
                    quoted(name),
                    quoted(field)
                ))
            });
            Ok((field.as_str(), kind?))
        };
        let types = options
            .column_types
            .iter()
            .map(typed)
            .collect::<Result<_, InvalidRequest>>()?;
        let names = options
            .columns
            .iter()
            .rev()
            .map(|(field, column)| (field.as_str(), column.as_str()))
            .collect();
        Ok(Self {
            options,
            names,
            types,
            taken: HashMap::default(),
        })
    }

    pub fn is_qualified(&self) -> bool {
        !self.options.table.is_empty()
    }

    /// The field itself if it has a type, or else the nearest map around it that is a column of JSON.
    pub fn typed_holder(&self, field: &Path) -> Option<(Path, &ColumnType)> {
        for length in (0..=field.keys.len()).rev() {
            let holder = Path {
                root: field.root,
                keys: field.keys[..length].into(),
            };
            match entry(&self.types, &holder) {
                Some((kind, _)) if holder == *field || matches!(kind, ColumnType::Json { .. }) => {
                    return Some((holder, kind));
                }
                _ if entry(&self.names, &holder).is_some() => return None,
                _ => {}
            }
        }
        None
    }

    pub fn place(&mut self, field: &Path) -> Written<Place> {
        let (holder, kind) = self
            .typed_holder(field)
            .map_or((field.clone(), None), |(it, kind)| (it, Some(kind.clone())));
        let own = match &holder.keys[..] {
            [] => holder
                .root
                .name()
                .trim_start_matches("resource.")
                .to_owned(),
            keys => keys.join("."),
        };
        let (written, is_mapped) =
            entry(&self.names, &holder).map_or((&*own, false), |(name, fully)| (*name, fully));
        let mut steps: Vec<&str> = vec![written];
        if is_json(kind.as_ref()) {
            steps = written.split("->").map(str::trim).collect();
        }
        let (name, dialect) = (steps[0], self.options.dialect);
        if name.is_empty() || name.contains(MARK) || dialect == Dialect::Postgres && name.len() > 63
        {
            return Err(format!(
                "`{field}` cannot be a column's name; map it to one"
            ));
        }
        let identity = if dialect == Dialect::Postgres {
            written.to_owned()
        } else {
            written.to_lowercase()
        };
        let is_on_purpose = is_mapped && holder.root != Root::ResourceId;
        if let Some(other) = (!is_on_purpose)
            .then(|| self.taken.insert(identity, holder.clone()))
            .flatten()
            && other != holder
        {
            return Err(format!(
                "`{other}` and `{holder}` would both be the column {}; map one of them",
                quoted(name)
            ));
        }
        let table = if self.is_qualified() {
            identifier(dialect, &self.options.table) + "."
        } else {
            String::new()
        };
        let keys = steps[1..]
            .iter()
            .map(|key| Text::from(*key))
            .chain(field.keys[holder.keys.len()..].iter().cloned());
        Ok(Place {
            column: table + &identifier(dialect, name),
            kind,
            keys: keys.collect(),
        })
    }
}

fn is_json(kind: Option<&ColumnType>) -> bool {
    matches!(kind, Some(ColumnType::Json { .. }))
}
