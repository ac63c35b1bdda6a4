//! Looking for values in lists, in linear time however long both sides are.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::fault::Fault;
use crate::engine::test::Prepared;
use crate::model::{Kind, Value, ValueRef, settle};

/// Past this many comparisons, a hash table is cheaper.
const SCAN_LIMIT: usize = 256;

/// An index into one list.
pub struct Lookup {
    places: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    /// One bit for each kind that occurs, and for each kind that occurs with an inexact number in it.
    kinds: u16,
    inexact_kinds: u16,
}

fn bit(kind: Kind) -> u16 {
    1 << kind as u8
}

impl Lookup {
    pub fn new(items: &[Value]) -> Self {
        let mut lookup = Self { places: HashTable::new(), hasher: Default::default(), kinds: 0, inexact_kinds: 0 };
        let hash = |place: &u32| lookup.hasher.hash_one(ValueRef::of(&items[*place as usize]));
        for (place, item) in (0..).zip(items) {
            lookup.kinds |= bit(item.kind());
            if ValueRef::of(item).is_exact() {
                lookup.places.entry(hash(&place), |other| items[*other as usize] == *item, hash).or_insert(place);
            } else {
                lookup.inexact_kinds |= bit(item.kind());
            }
        }
        lookup
    }
}

/// A list to look in. `side` is the operand that it is.
#[derive(Clone, Copy)]
pub struct Haystack<'a> {
    items: &'a [Value],
    lookup: Option<&'a Lookup>,
    side: u8,
}

impl<'a> Haystack<'a> {
    #[inline]
    pub fn new(items: &'a [Value], prepared: &'a Prepared, side: u8) -> Self {
        Self { items, lookup: if let Prepared::Lookup(lookup) = prepared { Some(lookup) } else { None }, side }
    }

    #[inline]
    pub fn holds(self, needle: ValueRef<'_>) -> Result<bool, Fault> {
        if !needle.is_exact() {
            return Err(Fault::Inexact(1 - self.side));
        }
        let kind = needle.kind();
        let (found, alike, inexact) = match self.lookup {
            Some(lookup) => {
                let found = lookup
                    .places
                    .find(lookup.hasher.hash_one(needle), |place| ValueRef::of(&self.items[*place as usize]) == needle);
                (found.is_some(), lookup.kinds & bit(kind) != 0, lookup.inexact_kinds & bit(kind) != 0)
            }
            None => self
                .items
                .iter()
                .map(ValueRef::of)
                .filter(|item| item.kind() == kind)
                .fold((false, false, false), |so_far, item| {
                    (so_far.0 || item == needle, true, so_far.2 || !item.is_exact())
                }),
        };
        match (found, alike, inexact) {
            (true, ..) => Ok(true),
            (_, _, true) => Err(Fault::Inexact(self.side)),
            (_, false, _) if !self.items.is_empty() => Err(Fault::NotAlike(kind)),
            _ => Ok(false),
        }
    }

    /// Whether it holds any (`decisive` is true) or all (`decisive` is false) of `needles`.
    pub fn holds_some(self, needles: &[Value], decisive: bool) -> Result<bool, Fault> {
        let built = (self.lookup.is_none() && needles.len() > 4 && self.items.len() * needles.len() > SCAN_LIMIT)
            .then(|| Lookup::new(self.items));
        let haystack = Haystack { lookup: built.as_ref().or(self.lookup), ..self };
        settle(needles.iter().map(|needle| haystack.holds(ValueRef::of(needle))), decisive)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_that_differ_only_in_where_their_nulls_are_hash_apart() {
        let item = |is_null| if is_null { Value::Null } else { Value::Bool(true) };
        let lists = (0..200).map(|place| Value::List((0..200).map(|index| item(index != place)).collect()));
        let hasher = foldhash::fast::RandomState::default();
        let hashes: crate::model::HashSet<u64> = lists.map(|list| hasher.hash_one(ValueRef::of(&list))).collect();
        assert_eq!(hashes.len(), 200);
    }
}
