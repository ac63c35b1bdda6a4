//! Finding a stored subject, member or resource among the records of all files.
//!
//! The records stay where the reader put them, in their files. The hash table here holds only two
//! numbers for each, and reads the record itself to compare keys.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::model::data::{Record, Records, Symbol};
use crate::model::source::MAX_DIAGNOSTICS;

/// The scope of subjects and resources, which belong to no tenant.
pub const UNSCOPED: Symbol = 0;

/// One list of records in one file.
pub struct Part {
    /// The file's index among the snapshot's.
    pub file: usize,
    /// For members, their tenant. Otherwise [`UNSCOPED`].
    pub scope: Symbol,
    pub records: Arc<Records>,
}

/// Where a record is in a [`RecordIndex`].
#[derive(Clone, Copy)]
pub struct RecordId {
    part: u32,
    row: u32,
}

/// Two records with the same key.
pub struct Repeat {
    pub earlier: RecordId,
    pub later: RecordId,
}

/// What a record is found by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct RecordKey<'a> {
    scope: Symbol,
    kind: &'a str,
    id: &'a str,
}

impl<'a> RecordKey<'a> {
    fn of(parts: &'a [Part], id: RecordId) -> Self {
        let part = &parts[id.part as usize];
        let record = part.records.get(id.row as usize);
        Self {
            scope: part.scope,
            kind: record.kind(),
            id: record.id(),
        }
    }
}

/// All the stored subjects of a directory, or all its members, or all its resources.
#[derive(Default)]
pub struct RecordIndex {
    parts: Vec<Part>,
    /// Of records with the same key, this has the first.
    table: HashTable<RecordId>,
    hasher: foldhash::fast::RandomState,
    /// The first few repeats, for the compiler to report.
    pub repeats: Vec<Repeat>,
}

impl RecordIndex {
    /// `may_repeat` says in which parts a repeat is harmless.
    pub fn new(parts: Vec<Part>, may_repeat: impl Fn(&Part) -> bool) -> Self {
        let record_count = parts.iter().map(|part| part.records.len()).sum();
        let mut table = HashTable::with_capacity(record_count);
        let hasher = foldhash::fast::RandomState::default();
        let mut repeats = Vec::new();
        for (number, part) in (0..).zip(&parts) {
            for row in 0..part.records.len() as u32 {
                let id = RecordId { part: number, row };
                let key = RecordKey::of(&parts, id);
                let has_key = |other: &RecordId| RecordKey::of(&parts, *other) == key;
                let rehash = |other: &RecordId| hasher.hash_one(RecordKey::of(&parts, *other));
                match table.entry(hasher.hash_one(key), has_key, rehash) {
                    Entry::Vacant(free) => {
                        free.insert(id);
                    }
                    Entry::Occupied(taken) => {
                        if !may_repeat(part) && repeats.len() <= MAX_DIAGNOSTICS {
                            let earlier = *taken.get();
                            repeats.push(Repeat { earlier, later: id });
                        }
                    }
                }
            }
        }
        Self {
            parts,
            table,
            hasher,
            repeats,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// The part that holds a record.
    pub fn part(&self, id: RecordId) -> &Part {
        &self.parts[id.part as usize]
    }

    pub fn record(&self, id: RecordId) -> Record<'_> {
        self.part(id).records.get(id.row as usize)
    }

    /// Where nothing is stored, this costs one comparison.
    #[inline]
    pub fn get(&self, scope: Symbol, kind: &str, id: &str) -> Option<Record<'_>> {
        if self.is_empty() {
            return None;
        }
        self.find(RecordKey { scope, kind, id })
    }

    fn find(&self, key: RecordKey<'_>) -> Option<Record<'_>> {
        let has_key = |id: &RecordId| RecordKey::of(&self.parts, *id) == key;
        let id = self.table.find(self.hasher.hash_one(key), has_key)?;
        Some(self.record(*id))
    }

    /// Every record with its part, in the order of the files.
    pub fn iter(&self) -> impl Iterator<Item = (&Part, Record<'_>)> {
        self.parts
            .iter()
            .flat_map(|part| part.records.iter().map(move |record| (part, record)))
    }

    /// The id of every record, in the order of [`Self::iter`].
    pub fn ids(&self) -> impl Iterator<Item = RecordId> {
        (0..).zip(&self.parts).flat_map(|(number, part)| {
            let rows = 0..part.records.len() as u32;
            rows.map(move |row| RecordId { part: number, row })
        })
    }
}
