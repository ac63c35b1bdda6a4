//! Stored subjects, members and resources, packed into a few arrays because there may be millions.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::declarations::Profile;
use crate::model::collections::HashSet;
use crate::model::expr::Root;
use crate::model::policy::Entity;
use crate::model::source::{Name, Placed, Position};
use crate::model::text::same_text;
use crate::model::value::{Map, Value};

/// A record with more entries than this is searched by halves.
const SCANNED: usize = 8;

/// A key and its value, as places in `values`.
type Entry = [u32; 2];

#[derive(Debug, Default)]
pub struct Records {
    rows: Vec<Row>,
    ids: String,
    /// Each row's roles and then its groups, as places in `values`.
    names: Vec<u32>,
    /// Each row's attributes and then its tags, sorted by key.
    entries: Vec<Entry>,
    /// Each type, name, key and value, once.
    values: Vec<Value>,
    /// The roles and groups that some row has.
    given: Vec<(Root, u32)>,
}

/// Each of its parts starts where the one before it ends.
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

#[derive(Clone, Copy)]
pub struct Record<'a> {
    records: &'a Records,
    place: usize,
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

    #[inline]
    pub fn get(&self, place: usize) -> Record<'_> {
        Record {
            records: self,
            place,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Record<'_>> {
        (0..self.len()).map(|place| self.get(place))
    }

    /// Each role and group once, with the root that says which of the two it is.
    pub fn given(&self) -> impl Iterator<Item = (Root, &str)> {
        self.given
            .iter()
            .map(|(root, name)| (*root, self.text(*name)))
    }

    /// Whether it says no more than who is in it.
    pub fn is_plain_list(&self) -> bool {
        self.names.is_empty() && self.entries.is_empty()
    }

    #[inline]
    fn text(&self, place: u32) -> &str {
        self.values[place as usize].as_str().unwrap_or("")
    }
}

impl<'a> Record<'a> {
    #[inline]
    fn row(self) -> &'a Row {
        &self.records.rows[self.place]
    }

    #[inline]
    fn start(self, end: impl Fn(&Row) -> u32) -> usize {
        self.place
            .checked_sub(1)
            .map_or(0, |before| end(&self.records.rows[before]) as usize)
    }

    #[inline]
    pub fn kind(self) -> &'a str {
        self.records.text(self.row().kind)
    }

    #[inline]
    pub fn id(self) -> &'a str {
        &self.records.ids[self.start(|row| row.id_end)..self.row().id_end as usize]
    }

    pub fn at(self) -> Position {
        self.row().at
    }

    /// Its roles or its groups.
    pub fn names(self, root: Root) -> impl Iterator<Item = &'a str> {
        let (start, row) = (self.start(|row| row.groups_end), self.row());
        let (roles, groups) = self.records.names[start..row.groups_end as usize]
            .split_at(row.roles_end as usize - start);
        if root == Root::SubjectRoles {
            roles
        } else {
            groups
        }
        .iter()
        .map(move |name| self.records.text(*name))
    }

    /// Its tags for [`Root::Tags`], and otherwise its attributes.
    #[inline]
    pub fn map(self, root: Root) -> StoredMap<'a> {
        let (start, row) = (self.start(|row| row.tags_end), self.row());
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
        let name = |[key, _]: &Entry| self.records.text(*key);
        let place = match self.entries.len() {
            ..=SCANNED => self
                .entries
                .iter()
                .position(|entry| same_text(name(entry), key)),
            _ => self.entries.binary_search_by_key(&key, name).ok(),
        };
        Some(&self.records.values[self.entries[place?][1] as usize])
    }

    pub fn iter(self) -> impl Iterator<Item = (&'a str, &'a Value)> {
        self.entries.iter().map(move |[key, value]| {
            (
                self.records.text(*key),
                &self.records.values[*value as usize],
            )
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

#[derive(Default)]
pub struct RecordsBuilder {
    records: Records,
    places: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    given: HashSet<(Root, u32)>,
}

impl RecordsBuilder {
    pub fn has(&self, entity: &Entity) -> bool {
        self.records
            .iter()
            .any(|it| it.id() == entity.id && it.kind() == entity.kind)
    }

    pub fn push(&mut self, entity: &Placed<Entity>, profile: Profile, tags: Map) {
        self.records.ids.push_str(&entity.id);
        let row = Row {
            at: entity.at,
            kind: self.place_of(Value::Text(entity.kind.clone())),
            id_end: self.records.ids.len() as u32,
            roles_end: self.push_names(Root::SubjectRoles, profile.roles),
            groups_end: self.push_names(Root::SubjectGroups, profile.groups),
            attrs_end: self.push_entries(profile.attrs),
            tags_end: self.push_entries(tags),
        };
        self.records.rows.push(row);
    }

    fn push_names(&mut self, root: Root, names: Vec<Name>) -> u32 {
        for name in names {
            let place = self.place_of(Value::Text(name.item));
            self.records.names.push(place);
            self.records
                .given
                .extend(self.given.insert((root, place)).then_some((root, place)));
        }
        self.records.names.len() as u32
    }

    fn push_entries(&mut self, map: Map) -> u32 {
        let mut entries = map.into_entries();
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for (key, value) in entries {
            let entry = [self.place_of(Value::Text(key)), self.place_of(value)];
            self.records.entries.push(entry);
        }
        self.records.entries.len() as u32
    }

    fn place_of(&mut self, value: Value) -> u32 {
        let (values, hash) = (&mut self.records.values, |value: &Value| {
            self.hasher.hash_one(value)
        });
        let held = |place: &u32| &values[*place as usize];
        let entry = self.places.entry(
            hash(&value),
            |place| *held(place) == value,
            |place| hash(held(place)),
        );
        let place = *entry.or_insert(values.len() as u32).get();
        values.extend((place as usize == values.len()).then_some(value));
        place
    }

    pub fn finish(self) -> Records {
        let Records {
            rows,
            ids,
            names,
            entries,
            values,
            given,
        } = self.records;
        let (rows, names, entries, values, given) = (
            tight(rows),
            tight(names),
            tight(entries),
            tight(values),
            tight(given),
        );
        Records {
            rows,
            ids: ids.as_str().into(),
            names,
            entries,
            values,
            given,
        }
    }
}

/// The same items without spare room. It moves them, since shrinking in place leaves holes that little else fits.
pub fn tight<T>(mut items: Vec<T>) -> Vec<T> {
    if items.capacity() == items.len() || size_of_val(&items[..]) > 1 << 20 {
        items.shrink_to_fit();
        return items;
    }
    let mut exact = Vec::with_capacity(items.len());
    exact.append(&mut items);
    exact
}
