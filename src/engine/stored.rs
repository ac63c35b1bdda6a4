//! Finding a stored subject, member or resource among the records of all files.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::model::data::{Record, Records, Symbol};

/// The records of one file, by its place. Those of members have their tenant as their scope, and others have 0.
pub struct Part {
    pub file: usize,
    pub scope: Symbol,
    pub records: Arc<Records>,
}

/// A part, and a row of it.
pub type Place = [u32; 2];

#[derive(Default)]
pub struct Stored {
    parts: Vec<Part>,
    places: HashTable<Place>,
    hasher: foldhash::fast::RandomState,
    /// The first few that come again, each after the one that it repeats.
    pub repeats: Vec<[Place; 2]>,
}

fn key(parts: &[Part], [part, row]: Place) -> (Symbol, &str, &str) {
    let Part { scope, records, .. } = &parts[part as usize];
    (
        *scope,
        records.get(row as usize).kind(),
        records.get(row as usize).id(),
    )
}

impl Stored {
    /// `may_repeat` says in which parts a repeat is harmless.
    pub fn new(parts: Vec<Part>, may_repeat: impl Fn(&Part) -> bool) -> Self {
        let mut places =
            HashTable::with_capacity(parts.iter().map(|part| part.records.len()).sum());
        let (hasher, mut repeats) = (foldhash::fast::RandomState::default(), Vec::new());
        for (number, part) in parts.iter().enumerate() {
            for place in (0..part.records.len()).map(|row| [number as u32, row as u32]) {
                let (own, rehash) = (key(&parts, place), |other: &Place| {
                    hasher.hash_one(key(&parts, *other))
                });
                match places.entry(
                    hasher.hash_one(own),
                    |other| key(&parts, *other) == own,
                    rehash,
                ) {
                    Entry::Vacant(free) => drop(free.insert(place)),
                    Entry::Occupied(_)
                        if may_repeat(part)
                            || repeats.len() > crate::model::source::MAX_DIAGNOSTICS => {}
                    Entry::Occupied(earlier) => repeats.push([*earlier.get(), place]),
                }
            }
        }
        Self {
            parts,
            places,
            hasher,
            repeats,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    pub fn at(&self, [part, row]: Place) -> (&Part, Record<'_>) {
        (
            &self.parts[part as usize],
            self.parts[part as usize].records.get(row as usize),
        )
    }

    #[inline]
    pub fn get(&self, scope: Symbol, kind: &str, id: &str) -> Option<Record<'_>> {
        if self.is_empty() {
            None
        } else {
            self.find((scope, kind, id))
        }
    }

    fn find(&self, wanted: (Symbol, &str, &str)) -> Option<Record<'_>> {
        let place = self.places.find(self.hasher.hash_one(wanted), |place| {
            key(&self.parts, *place) == wanted
        })?;
        Some(self.at(*place).1)
    }

    /// In the order of the files.
    pub fn iter(&self) -> impl Iterator<Item = (&Part, Record<'_>)> {
        self.parts
            .iter()
            .flat_map(|part| part.records.iter().map(move |record| (part, record)))
    }

    /// Each record's place, in that same order.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        (0..)
            .zip(&self.parts)
            .flat_map(|(number, part)| (0..part.records.len() as u32).map(move |row| [number, row]))
    }
}
