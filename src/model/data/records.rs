//! Stored subjects, members and resources, packed into a few arrays because there may be millions.
//!
//! Each distinct type, name, key and value is kept once, in `values`, and referred to by its index.
//! A record's lists are stretches of arrays that all records share, and its row notes only where
//! they end (the compressed sparse row layout). With `ana` an editor, and `bob` an editor and an
//! admin:
//!
//! ```text
//! values  ["user", "editor", "admin"]
//! ids     "anabob"
//! names   [1, 1, 2]
//! rows    [{kind: 0, id_end: 3, roles_end: 1, …}, {kind: 0, id_end: 6, roles_end: 3, …}]
//! ```

use std::hash::BuildHasher;

use hashbrown::HashTable;

use crate::model::collections::HashSet;
use crate::model::expr::Root;
use crate::model::policy::Entity;
use crate::model::source::{Name, Placed, Position};
use crate::model::text::same_text;
use crate::model::value::{Map, Value};

/// A record with more entries than this gets a binary search.
const MAX_SCANNED: usize = 8;

/// A larger list is shrunk where it lies, since a copy would need its memory twice.
const MAX_MOVED_BYTES: usize = 1 << 20;

/// What a subject, a member or a group is given.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub roles: Vec<Name>,
    pub groups: Vec<Name>,
    pub attrs: Map,
}

/// One attribute or tag, as two indexes into `values`.
#[derive(Clone, Copy, Debug)]
struct Entry {
    key: u32,
    value: u32,
}

/// A list of stored subjects, members or resources. [`RecordsBuilder`] makes one.
#[derive(Debug, Default)]
pub struct Records {
    rows: Vec<Row>,
    /// All ids, one after another.
    ids: String,
    /// Each row's roles and then its groups, as indexes in `values`.
    names: Vec<u32>,
    /// Each row's attributes and then its tags, sorted by key.
    entries: Vec<Entry>,
    /// Each type, name, key and value, once.
    values: Vec<Value>,
    /// The roles and groups that some row has.
    given: Vec<(Root, u32)>,
}

/// Where one record's parts end. Its id, its roles and its attributes start where the record before
/// it ended, and its groups and tags follow its roles and attributes.
#[derive(Clone, Copy, Debug, Default)]
struct Row {
    at: Position,
    kind: u32,
    id_end: u32,
    roles_end: u32,
    groups_end: u32,
    attrs_end: u32,
    tags_end: u32,
}

/// One stored subject, member or resource.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    records: &'a Records,
    index: usize,
}

/// A record's attributes or its tags.
#[derive(Clone, Copy)]
pub struct StoredMap<'a> {
    entries: &'a [Entry],
    records: &'a Records,
}

impl Records {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The record at `index`, which must be below [`Self::len`].
    #[inline]
    pub fn get(&self, index: usize) -> Record<'_> {
        Record {
            records: self,
            index,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Record<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Each role and group once, with the root that says which of the two it is.
    pub fn given(&self) -> impl Iterator<Item = (Root, &str)> {
        self.given
            .iter()
            .map(|(root, name)| (*root, self.text(*name)))
    }

    /// Whether its records have only types and ids.
    pub fn is_plain_list(&self) -> bool {
        self.names.is_empty() && self.entries.is_empty()
    }

    /// The string at this index of `values`.
    #[inline]
    fn text(&self, index: u32) -> &str {
        self.values[index as usize].as_str().unwrap_or("")
    }
}

impl<'a> Record<'a> {
    #[inline]
    fn row(self) -> &'a Row {
        &self.records.rows[self.index]
    }

    /// Where a part of this record starts, which is the `end` of the record before it.
    #[inline]
    fn start(self, end: impl Fn(&Row) -> u32) -> usize {
        self.index
            .checked_sub(1)
            .map_or(0, |before| end(&self.records.rows[before]) as usize)
    }

    /// Its type.
    #[inline]
    pub fn kind(self) -> &'a str {
        self.records.text(self.row().kind)
    }

    #[inline]
    pub fn id(self) -> &'a str {
        &self.records.ids[self.start(|row| row.id_end)..self.row().id_end as usize]
    }

    /// Where it was written.
    pub fn at(self) -> Position {
        self.row().at
    }

    /// Its roles for [`Root::SubjectRoles`], and otherwise its groups.
    pub fn names(self, root: Root) -> impl Iterator<Item = &'a str> {
        let start = self.start(|row| row.groups_end);
        let row = self.row();
        let (roles, groups) = self.records.names[start..row.groups_end as usize]
            .split_at(row.roles_end as usize - start);
        let names = if root == Root::SubjectRoles {
            roles
        } else {
            groups
        };
        names.iter().map(move |name| self.records.text(*name))
    }

    /// Its tags for [`Root::Tags`], and otherwise its attributes.
    #[inline]
    pub fn map(self, root: Root) -> StoredMap<'a> {
        let start = self.start(|row| row.tags_end);
        let row = self.row();
        let (attrs, tags) = self.records.entries[start..row.tags_end as usize]
            .split_at(row.attrs_end as usize - start);
        StoredMap {
            entries: if root == Root::Tags { tags } else { attrs },
            records: self.records,
        }
    }
}

impl<'a> StoredMap<'a> {
    pub fn get(self, key: &str) -> Option<&'a Value> {
        let key_of = |entry: &Entry| self.records.text(entry.key);
        let index = if self.entries.len() <= MAX_SCANNED {
            self.entries
                .iter()
                .position(|entry| same_text(key_of(entry), key))?
        } else {
            self.entries.binary_search_by_key(&key, key_of).ok()?
        };
        Some(&self.records.values[self.entries[index].value as usize])
    }

    /// Its entries, sorted by key.
    pub fn iter(self) -> impl Iterator<Item = (&'a str, &'a Value)> {
        self.entries.iter().map(move |entry| {
            let value = &self.records.values[entry.value as usize];
            (self.records.text(entry.key), value)
        })
    }

    pub fn is_empty(self) -> bool {
        self.entries.is_empty()
    }

    pub fn to_map(self) -> Map {
        self.iter()
            .map(|(key, value)| (key.into(), value.clone()))
            .collect()
    }
}

/// Packs records as they are read.
#[derive(Default)]
pub struct RecordsBuilder {
    records: Records,
    /// Indexes into `records.values`, hashed by the value.
    indexes: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    /// What `records.given` holds so far.
    given: HashSet<(Root, u32)>,
}

impl RecordsBuilder {
    /// Whether `entity` has been pushed. It scans all records.
    pub fn has(&self, entity: &Entity) -> bool {
        self.records
            .iter()
            .any(|record| record.id() == entity.id && record.kind() == entity.kind)
    }

    pub fn push(&mut self, entity: &Placed<Entity>, profile: Profile, tags: Map) {
        self.records.ids.push_str(&entity.id);
        let row = Row {
            at: entity.at,
            kind: self.intern(Value::Text(entity.kind.clone())),
            id_end: self.records.ids.len() as u32,
            roles_end: self.push_names(Root::SubjectRoles, profile.roles),
            groups_end: self.push_names(Root::SubjectGroups, profile.groups),
            attrs_end: self.push_entries(profile.attrs),
            tags_end: self.push_entries(tags),
        };
        self.records.rows.push(row);
    }

    /// Appends roles or groups, and returns where they end.
    fn push_names(&mut self, root: Root, names: Vec<Name>) -> u32 {
        for name in names {
            let index = self.intern(Value::Text(name.item));
            self.records.names.push(index);
            if self.given.insert((root, index)) {
                self.records.given.push((root, index));
            }
        }
        self.records.names.len() as u32
    }

    /// Appends attributes or tags, sorted by key, and returns where they end.
    fn push_entries(&mut self, map: Map) -> u32 {
        let mut entries = map.into_entries();
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for (key, value) in entries {
            let entry = Entry {
                key: self.intern(Value::Text(key)),
                value: self.intern(value),
            };
            self.records.entries.push(entry);
        }
        self.records.entries.len() as u32
    }

    /// The index of `value` in `values`, to which it is added if it is new.
    fn intern(&mut self, value: Value) -> u32 {
        let values = &mut self.records.values;
        let hash = |value: &Value| self.hasher.hash_one(value);
        let value_at = |index: &u32| &values[*index as usize];
        let entry = self.indexes.entry(
            hash(&value),
            |index| *value_at(index) == value,
            |index| hash(value_at(index)),
        );
        let next_index = values.len() as u32;
        let index = *entry.or_insert(next_index).get();
        if index == next_index {
            values.push(value);
        }
        index
    }

    /// The records, without spare capacity.
    pub fn finish(self) -> Records {
        let records = self.records;
        Records {
            rows: tight(records.rows),
            names: tight(records.names),
            entries: tight(records.entries),
            values: tight(records.values),
            given: tight(records.given),
            ids: records.ids.as_str().into(),
        }
    }
}

/// Returns `items` without spare capacity. It moves a small list, since shrinking many of those
/// where they lie leaves holes that little else fits.
pub fn tight<T>(mut items: Vec<T>) -> Vec<T> {
    if items.capacity() == items.len() || size_of_val(&items[..]) > MAX_MOVED_BYTES {
        items.shrink_to_fit();
        return items;
    }
    let mut exact = Vec::with_capacity(items.len());
    exact.append(&mut items);
    exact
}
