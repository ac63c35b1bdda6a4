//! Where each field of a resource is kept: its column, that column's type, and any path into it.
//!
//! By default a field's column is named after it. The caller's `columns` and `column_types` change
//! that, and may spell a field as `resource.attrs.owner`, `attrs.owner` or `owner`.

use super::column_type::ColumnType;
use super::identifier::{MAX_POSTGRES_NAME_BYTES, identifier};
use super::placeholders::MARK;
use super::refusal::Written;
use crate::model::answer::{Dialect, SqlOptions};
use crate::model::collections::HashMap;
use crate::model::expr::{Path, Root};
use crate::model::request::InvalidRequest;
use crate::model::text::{Text, quoted};

/// The caller's options about columns, checked and ready to be looked up.
pub struct Mapping<'a> {
    options: &'a SqlOptions,
    /// From a field, as the caller spelt it, to its column.
    names: HashMap<&'a str, &'a str>,
    types: HashMap<&'a str, ColumnType>,
    /// The field that each column stands for, to catch two that share one by accident.
    claimed: HashMap<String, Path>,
}

/// Where one field is kept.
pub struct Location {
    /// Quoted and qualified.
    pub column: String,
    pub column_type: Option<ColumnType>,
    /// The way to the field inside a column of JSON.
    pub keys: Vec<Text>,
}

/// What the caller has said about a field.
struct Entry<'m, T> {
    value: &'m T,
    /// The caller said whether it is an attribute or a tag, and did not give the key alone.
    is_qualified: bool,
}

/// The entry for a field, under the fullest of its spellings that has one.
fn entry<'m, T>(entries: &'m HashMap<&str, T>, field: &Path) -> Option<Entry<'m, T>> {
    let bare = field.keys.join(".");
    // These two differ for a key that needs brackets, such as `attrs["a.b"]`.
    for full in [field.to_string(), format!("{}.{bare}", field.root.name())] {
        for spelling in [&*full, full.trim_start_matches("resource.")] {
            if let Some(value) = entries.get(spelling) {
                return Some(Entry {
                    value,
                    is_qualified: true,
                });
            }
        }
    }
    // A bare `id`, `attrs` or `tags` is that part of the resource, and never an attribute of that
    // name.
    if matches!(&*bare, "" | "id" | "attrs" | "tags") {
        return None;
    }
    Some(Entry {
        value: entries.get(&*bare)?,
        is_qualified: false,
    })
}

impl<'a> Mapping<'a> {
    pub fn new(options: &'a SqlOptions) -> Result<Self, InvalidRequest> {
        let is_bad = |column: &str| column.is_empty() || column.contains(MARK);
        if options.columns.iter().any(|(_, column)| is_bad(column)) || options.table.contains(MARK)
        {
            let why = "columns: a name is empty or holds a NUL";
            return Err(InvalidRequest(why.to_owned()));
        }

        // Of two entries for one field, the first name counts, and the last type.
        let mut names = HashMap::default();
        for (field, column) in &options.columns {
            names.entry(field.as_str()).or_insert(column.as_str());
        }
        let mut types = HashMap::default();
        for (field, name) in &options.column_types {
            let Some(column_type) = ColumnType::parse(name, options.dialect) else {
                return Err(InvalidRequest(format!(
                    "column_types: {} of {} is not text, uuid, an enum, a number, boolean, a \
                     timestamp, date, JSON or an array",
                    quoted(name),
                    quoted(field)
                )));
            };
            types.insert(field.as_str(), column_type);
        }
        Ok(Self {
            options,
            names,
            types,
            claimed: HashMap::default(),
        })
    }

    /// The field itself if it has a type, or else the nearest map around it that is a column of
    /// JSON. The search ends at a field that was given a column of its own.
    pub fn typed_holder(&self, field: &Path) -> Option<(Path, &ColumnType)> {
        for length in (0..=field.keys.len()).rev() {
            let holder = Path {
                root: field.root,
                keys: field.keys[..length].into(),
            };
            if let Some(typed) = entry(&self.types, &holder)
                && (holder == *field || matches!(typed.value, ColumnType::Json(_)))
            {
                return Some((holder, typed.value));
            }
            if entry(&self.names, &holder).is_some() {
                return None;
            }
        }
        None
    }

    /// Finds a field, and notes that its column is in use.
    pub fn locate(&mut self, field: &Path) -> Written<Location> {
        let (holder, column_type) = match self.typed_holder(field) {
            Some((holder, column_type)) => (holder, Some(column_type.clone())),
            None => (field.clone(), None),
        };
        let default = default_column(&holder);
        let mapped = entry(&self.names, &holder);
        let written = mapped.as_ref().map_or(&*default, |mapped| *mapped.value);
        let may_share =
            mapped.is_some_and(|mapped| mapped.is_qualified) && holder.root != Root::ResourceId;

        // A column of JSON may come with a path, as in `meta->owner->team`.
        let steps: Vec<&str> = match column_type {
            Some(ColumnType::Json(_)) => written.split("->").map(str::trim).collect(),
            _ => vec![written],
        };
        let name = steps[0];
        if !self.can_name_column(name) {
            return Err(format!(
                "`{field}` cannot be a column's name; map it to one"
            ));
        }
        if !may_share && let Some(other) = self.claim(written, &holder) {
            return Err(format!(
                "`{other}` and `{holder}` would both be the column {}; map one of them",
                quoted(name)
            ));
        }

        let keys_to_holder = steps[1..].iter().map(|key| Text::from(*key));
        let keys_in_holder = field.keys[holder.keys.len()..].iter().cloned();
        Ok(Location {
            column: self.qualified(name),
            column_type,
            keys: keys_to_holder.chain(keys_in_holder).collect(),
        })
    }

    fn can_name_column(&self, name: &str) -> bool {
        let is_too_long =
            self.options.dialect == Dialect::Postgres && name.len() > MAX_POSTGRES_NAME_BYTES;
        !name.is_empty() && !name.contains(MARK) && !is_too_long
    }

    /// Notes that `column` stands for `field`. It gives any other field that it stood for.
    fn claim(&mut self, column: &str, field: &Path) -> Option<Path> {
        let identity = match self.options.dialect {
            Dialect::Postgres => column.to_owned(),
            // These ignore the case of a name, even in quotes.
            Dialect::Sqlite | Dialect::Mysql => column.to_lowercase(),
        };
        let earlier = self.claimed.insert(identity, field.clone());
        earlier.filter(|earlier| earlier != field)
    }

    fn qualified(&self, column: &str) -> String {
        let SqlOptions { dialect, table, .. } = self.options;
        let column = identifier(*dialect, column);
        if table.is_empty() {
            column
        } else {
            format!("{}.{column}", identifier(*dialect, table))
        }
    }
}

/// `owner.id` for `resource.attrs.owner.id`, and `id`, `attrs` or `tags` for a whole part.
fn default_column(field: &Path) -> String {
    if field.keys.is_empty() {
        field.root.name().trim_start_matches("resource.").to_owned()
    } else {
        field.keys.join(".")
    }
}
