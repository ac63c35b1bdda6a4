//! A hash table over the items of one list, so that `in` need not scan it.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::borrowed::ValueRef;
use super::kind::Kinds;
use super::owned::Value;

/// A hash table for one list. It holds only indexes, so each search is given the list again.
#[derive(Debug, Default)]
pub struct Lookup {
    /// The index of the first of each distinct item. Items that are not exact are left out, since
    /// they are equal to nothing.
    indexes: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    /// The kinds of all items.
    pub kinds: Kinds,
    /// The kinds of the items that are, or hold, a number that is not exact.
    pub inexact_kinds: Kinds,
}

impl Lookup {
    pub fn new(items: &[Value]) -> Self {
        let mut lookup = Self {
            indexes: HashTable::with_capacity(items.len()),
            ..Self::default()
        };
        let item_at = |index: &u32| ValueRef::of(&items[*index as usize]);
        let hash_at = |index: &u32| lookup.hasher.hash_one(item_at(index));
        for index in 0..items.len() as u32 {
            let item = item_at(&index);
            lookup.kinds.add(item.kind());
            if item.is_exact() {
                lookup
                    .indexes
                    .entry(hash_at(&index), |other| item_at(other) == item, hash_at)
                    .or_insert(index);
            } else {
                lookup.inexact_kinds.add(item.kind());
            }
        }
        lookup
    }

    /// Whether `needle` is among `items`, which must be the list that this was built from.
    #[inline]
    pub fn finds(&self, items: &[Value], needle: ValueRef<'_>) -> bool {
        let is_needle = |index: &u32| {
            items
                .get(*index as usize)
                .is_some_and(|item| ValueRef::of(item) == needle)
        };
        self.indexes
            .find(self.hasher.hash_one(needle), is_needle)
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
        let lists = (0..200)
            .map(|null_at| Value::List((0..200).map(|index| item(index != null_at)).collect()));
        let hasher = foldhash::fast::RandomState::default();
        let hashes: crate::model::collections::HashSet<u64> = lists
            .map(|list| hasher.hash_one(ValueRef::of(&list)))
            .collect();
        assert_eq!(hashes.len(), 200);
    }
}
