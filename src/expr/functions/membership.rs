//! Looking for values in lists, in linear time however long both sides are.

use crate::expr::arguments::Arguments;
use crate::expr::cost;
use crate::expr::fault::Fault;
use crate::expr::scratch::LONG_LIST;
use crate::model::expr::Prepared;
use crate::model::value::{Kind, Kinds, Lookup, Value, ValueRef, settle};

/// A list to look in. `side` is the argument that it is.
#[derive(Clone, Copy)]
struct Haystack<'a> {
    items: &'a [Value],
    lookup: Option<&'a Lookup>,
    side: u8,
}

impl Haystack<'_> {
    /// Unknown where the list has items, but none of the needle's kind.
    #[inline]
    fn holds(self, needle: ValueRef<'_>) -> Result<bool, Fault> {
        if !needle.is_exact() {
            return Err(Fault::Inexact(1 - self.side));
        }
        let kind = needle.kind();
        let (found, alike, inexact) = match self.lookup {
            Some(lookup) => (
                lookup.finds(self.items, needle),
                lookup.kinds.has(kind),
                lookup.inexact_kinds.has(kind),
            ),
            None => (self
                .items
                .iter()
                .map(ValueRef::of)
                .filter(|item| item.kind() == kind))
            .fold((false, false, false), |so_far, item| {
                (
                    so_far.0 || item == needle,
                    true,
                    so_far.2 || !item.is_exact(),
                )
            }),
        };
        match (found, alike, inexact) {
            (true, ..) => Ok(true),
            (_, _, true) => Err(Fault::Inexact(self.side)),
            (_, false, _) if !self.items.is_empty() => Err(Fault::NotAlike(kind)),
            _ => Ok(false),
        }
    }

    /// Whether a short list holds any of a long one, found by searching the other way round. `None` if that is in doubt.
    fn holds_any_of_many(self, needles: Haystack<'_>) -> Option<bool> {
        let (lookup, mut kinds) = (needles.lookup?, Kinds::default());
        for item in self.items.iter().map(ValueRef::of) {
            if !item.is_exact() {
                return None;
            } else if lookup.finds(needles.items, item) {
                return Some(true);
            }
            kinds.add(item.kind());
        }
        let are_alike = self.items.is_empty() || lookup.kinds.is_subset_of(kinds);
        (are_alike && lookup.inexact_kinds == Kinds::default()).then_some(false)
    }
}

/// Gives `search` an argument as a haystack, and pays for `needles` searches of it.
#[inline]
fn searching<R>(
    arguments: &Arguments<'_>,
    side: u8,
    needles: usize,
    search: impl FnOnce(Haystack<'_>) -> R,
) -> Result<R, Fault> {
    let (items, scratch) = (arguments.list(side)?, arguments.scratch);
    let search = |lookup: Option<&Lookup>| {
        if lookup.is_none() {
            scratch.spend(0)?;
            scratch.read(
                ValueRef::List(items).footprint().saturating_mul(needles)
                    / cost::LIST_SCAN_DISCOUNT,
            )?;
        }
        Ok(search(Haystack {
            items,
            lookup,
            side,
        }))
    };
    match arguments.prepared(side) {
        Prepared::Lookup(lookup) => search(Some(lookup)),
        _ if items.len() > LONG_LIST => scratch.with_lookup(items, needles > 4, search)?,
        _ => search(None),
    }
}

/// Whether the list at `side` holds the other argument.
fn holds(arguments: &Arguments<'_>, side: u8) -> Result<bool, Fault> {
    let needle = arguments.get(1 - side);
    arguments.scratch.visit(needle)?;
    searching(arguments, side, 1, |haystack| haystack.holds(needle))?
}

/// Whether the list at `side` holds any, or all, of the other.
fn holds_some(arguments: &Arguments<'_>, side: u8, any: bool) -> Result<bool, Fault> {
    let (items, needles) = (arguments.list(side)?, arguments.list(1 - side)?);
    let search = || {
        arguments.scratch.visit(ValueRef::List(needles))?;
        searching(arguments, side, needles.len(), |haystack| {
            settle(
                needles
                    .iter()
                    .map(|needle| haystack.holds(ValueRef::of(needle))),
                any,
            )
        })?
    };
    if needles.len() <= LONG_LIST {
        return search();
    }
    let few = Haystack {
        items,
        lookup: None,
        side,
    };
    if any && items.len() <= LONG_LIST {
        arguments.scratch.visit(ValueRef::List(items))?;
        if let Some(found) = searching(arguments, 1 - side, usize::MAX, |many| {
            few.holds_any_of_many(many)
        })? {
            return Ok(found);
        }
    }
    // The first needle that a short list lacks settles it, and that is usually the first of all.
    if !any && items.len() <= LONG_LIST {
        arguments.scratch.visit(ValueRef::List(items))?;
        let mut first = needles
            .iter()
            .take(LONG_LIST + 1)
            .filter(|needle| needle.kind() != Kind::List && needle.kind() != Kind::Map);
        if first.any(|needle| few.holds(ValueRef::of(needle)) == Ok(false)) {
            return Ok(false);
        }
    }
    arguments.scratch.once([items, needles], any, search)
}

pub fn has_any(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    holds_some(arguments, 0, true)
}

pub fn has_all(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    holds_some(arguments, 0, false)
}

pub fn is_in(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    match arguments.get(1) {
        ValueRef::Map(map) => Ok(map
            .get(arguments.text(0)?)
            .is_some_and(|value| !matches!(value, Value::Null))),
        _ => holds(arguments, 1),
    }
}

/// The JSON form's `in`, to which a list on the left means any of its items.
pub fn listed(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    if let ValueRef::List(_) = arguments.get(0) {
        holds_some(arguments, 1, true)
    } else {
        holds(arguments, 1)
    }
}

pub fn list_contains(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    holds(arguments, 0)
}

pub fn list_or_text_contains(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    if let ValueRef::Text(_) = arguments.get(0) {
        super::strings::contains(arguments)
    } else {
        holds(arguments, 0)
    }
}
