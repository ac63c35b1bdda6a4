//! A hash index into one list.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::borrowed::ValueRef;
use super::owned::{Kind, Value};

/// One bit for each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Kinds(pub u16);

impl Kinds {
    pub fn add(&mut self, kind: Kind) {
        self.0 |= 1 << kind as u8;
    }

    pub fn has(self, kind: Kind) -> bool {
        self.0 & 1 << kind as u8 != 0
    }
}

#[derive(Debug, Default)]
pub struct Lookup {
    places: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    /// The kinds that occur, and those that occur with an inexact number in them.
    pub kinds: Kinds,
    pub inexact_kinds: Kinds,
}

impl Lookup {
    pub fn new(items: &[Value]) -> Self {
        let mut lookup = Self {
            places: HashTable::with_capacity(items.len()),
            ..Self::default()
        };
        let at = |place: &u32| ValueRef::of(&items[*place as usize]);
        let hash = |place: &u32| lookup.hasher.hash_one(at(place));
        for place in 0..items.len() as u32 {
            let item = at(&place);
            lookup.kinds.add(item.kind());
            if item.is_exact() {
                lookup
                    .places
                    .entry(hash(&place), |other| at(other) == item, hash)
                    .or_insert(place);
            } else {
                lookup.inexact_kinds.add(item.kind());
            }
        }
        lookup
    }

    /// `items` are those that it was built from.
    #[inline]
    pub fn finds(&self, items: &[Value], needle: ValueRef<'_>) -> bool {
        let is_it = |place: &u32| {
            items
                .get(*place as usize)
                .is_some_and(|item| ValueRef::of(item) == needle)
        };
        self.places
            .find(self.hasher.hash_one(needle), is_it)
            .is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_that_differ_only_in_where_their_nulls_are_hash_apart() {
        let item = |is_null| {
            if is_null {
                Value::Null
            } else {
                Value::Bool(true)
            }
        };
        let lists =
            (0..200).map(|place| Value::List((0..200).map(|index| item(index != place)).collect()));
        let hasher = foldhash::fast::RandomState::default();
        let hashes: crate::model::collections::HashSet<u64> = lists
            .map(|list| hasher.hash_one(ValueRef::of(&list)))
            .collect();
        assert_eq!(hashes.len(), 200);
    }
}
