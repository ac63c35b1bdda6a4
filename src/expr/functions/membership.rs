//! Looking for values in lists, in linear time however long both sides are.
//!
//! The list that is searched is the *haystack*, and what is sought is a *needle*. A short haystack
//! is scanned. A long one gets a hash table, from the linker if it is a constant and otherwise
//! from the scratch.
//!
//! Not finding a needle is not always false. `3 in ["3"]` is unknown, as `3 == "3"` is, since the
//! list has nothing of the needle's kind. A number that is too large to be exact makes it unknown
//! too.

use super::strings;
use crate::expr::arguments::Arguments;
use crate::expr::cost;
use crate::expr::fault::Fault;
use crate::expr::long_lists::{LONG_LIST, ListId};
use crate::expr::scratch::ListSearch;
use crate::model::expr::Prepared;
use crate::model::value::{Kind, Kinds, Lookup, Quantifier, Value, ValueRef};

/// A list to look in.
#[derive(Clone, Copy)]
struct Haystack<'a> {
    items: &'a [Value],
    lookup: Option<&'a Lookup>,
    /// Which of the call's two arguments it is, for errors.
    side: u8,
}

/// What a haystack has of one needle's kind.
#[derive(Default)]
struct Probe {
    has_needle: bool,
    has_same_kind: bool,
    /// Some item of that kind is, or holds, a number that is not exact.
    has_inexact: bool,
}

/// The index of the other of a call's two arguments.
#[inline]
fn opposite(side: u8) -> u8 {
    1 - side
}

impl Haystack<'_> {
    /// Whether it holds `needle`.
    #[inline]
    fn holds(self, needle: ValueRef<'_>) -> Result<bool, Fault> {
        if !needle.is_exact() {
            return Err(Fault::Inexact(opposite(self.side)));
        }
        let kind = needle.kind();
        let probe = match self.lookup {
            Some(lookup) => Probe {
                has_needle: lookup.finds(self.items, needle),
                has_same_kind: lookup.kinds.has(kind),
                has_inexact: lookup.inexact_kinds.has(kind),
            },
            None => self.scan(needle, kind),
        };
        if probe.has_needle {
            Ok(true)
        } else if probe.has_inexact {
            Err(Fault::Inexact(self.side))
        } else if !probe.has_same_kind && !self.items.is_empty() {
            Err(Fault::NotAlike(kind))
        } else {
            Ok(false)
        }
    }

    /// Compares `needle`, which is of this `kind`, with the items until one is equal.
    #[inline]
    fn scan(self, needle: ValueRef<'_>, kind: Kind) -> Probe {
        let mut probe = Probe::default();
        for item in self.items {
            let item = ValueRef::of(item);
            if item.kind() != kind {
                continue;
            }
            probe.has_same_kind = true;
            if item == needle {
                probe.has_needle = true;
                break;
            }
            probe.has_inexact = probe.has_inexact || !item.is_exact();
        }
        probe
    }

    /// Whether this short list holds any of many `needles`, found by looking for its own items in
    /// their hash table. `None` if the answer might be unknown, which takes the full search.
    fn holds_any_of_many(self, needles: Haystack<'_>) -> Option<bool> {
        let lookup = needles.lookup?;
        let mut own_kinds = Kinds::default();
        for item in self.items.iter().map(ValueRef::of) {
            if !item.is_exact() {
                return None;
            }
            if lookup.finds(needles.items, item) {
                return Some(true);
            }
            own_kinds.add(item.kind());
        }
        let has_every_kind = self.items.is_empty() || lookup.kinds.is_subset_of(own_kinds);
        if has_every_kind && lookup.inexact_kinds.is_empty() {
            Some(false)
        } else {
            None
        }
    }

    /// Whether this short list lacks one of the first few of many `needles`. Lists and maps among
    /// them are passed over.
    fn lacks_early_needle(self, needles: &[Value]) -> bool {
        needles
            .iter()
            .take(LONG_LIST + 1)
            .filter(|needle| !matches!(needle, Value::List(_) | Value::Map(_)))
            .any(|needle| self.holds(ValueRef::of(needle)) == Ok(false))
    }
}

/// Runs `search` on argument `side` as a haystack. If that has no hash table, this pays for
/// scanning it `needle_count` times.
#[inline]
fn with_haystack<R>(
    arguments: &Arguments<'_>,
    side: u8,
    needle_count: usize,
    search: impl FnOnce(Haystack<'_>) -> R,
) -> Result<R, Fault> {
    let items = arguments.list(side)?;
    let scratch = arguments.scratch;
    let pay_and_search = |lookup: Option<&Lookup>| {
        if lookup.is_none() {
            scratch.check_budget()?;
            let bytes = ValueRef::List(items).footprint();
            scratch.read(bytes.saturating_mul(needle_count) / cost::LIST_SCAN_DISCOUNT)?;
        }
        Ok(search(Haystack {
            items,
            lookup,
            side,
        }))
    };
    match arguments.prepared(side) {
        Prepared::Lookup(lookup) => pay_and_search(Some(lookup)),
        _ if items.len() > LONG_LIST => scratch.with_lookup(items, needle_count, pay_and_search)?,
        _ => pay_and_search(None),
    }
}

/// Whether the list at `side` holds the other argument.
fn holds(arguments: &Arguments<'_>, side: u8) -> Result<bool, Fault> {
    let needle = arguments.get(opposite(side));
    arguments.scratch.visit(needle)?;
    with_haystack(arguments, side, 1, |haystack| haystack.holds(needle))?
}

/// Whether the list at `side` holds any, or all, of the items of the other argument.
fn holds_items(arguments: &Arguments<'_>, side: u8, quantifier: Quantifier) -> Result<bool, Fault> {
    let items = arguments.list(side)?;
    let needles = arguments.list(opposite(side))?;
    let search = || {
        arguments.scratch.visit(ValueRef::List(needles))?;
        with_haystack(arguments, side, needles.len(), |haystack| {
            let results = needles
                .iter()
                .map(|needle| haystack.holds(ValueRef::of(needle)));
            quantifier.settle(results)
        })?
    };
    if needles.len() <= LONG_LIST {
        return search();
    }

    // With many needles and few items, the answer can mostly be had without trying each needle.
    if items.len() <= LONG_LIST {
        arguments.scratch.visit(ValueRef::List(items))?;
        let few = Haystack {
            items,
            lookup: None,
            side,
        };
        let shortcut = match quantifier {
            // The huge count makes sure that the needles get a hash table.
            Quantifier::Any => with_haystack(arguments, opposite(side), usize::MAX, |many| {
                few.holds_any_of_many(many)
            })?,
            Quantifier::All if few.lacks_early_needle(needles) => Some(false),
            Quantifier::All => None,
        };
        if let Some(answer) = shortcut {
            return Ok(answer);
        }
    }
    let question = ListSearch {
        haystack: ListId::of(items),
        needles: ListId::of(needles),
        quantifier,
    };
    arguments.scratch.search_once(question, search)
}

/// `sets.intersects(a, b)`.
pub fn has_any(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    holds_items(arguments, 0, Quantifier::Any)
}

/// `sets.contains(list, wanted)`.
pub fn has_all(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    holds_items(arguments, 0, Quantifier::All)
}

/// CEL's `item in list`, or `key in map`.
pub fn is_in(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let ValueRef::Map(map) = arguments.get(1) else {
        return holds(arguments, 1);
    };
    let value = map.get(arguments.text(0)?);
    Ok(!matches!(value, None | Some(Value::Null)))
}

/// The JSON form's `in`, to which a list on the left means any of its items.
pub fn listed(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    if let ValueRef::List(_) = arguments.get(0) {
        holds_items(arguments, 1, Quantifier::Any)
    } else {
        holds(arguments, 1)
    }
}

/// The JSON form's `contains`, where it may look only in a list.
pub fn list_contains(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    holds(arguments, 0)
}

/// The JSON form's `contains`, where it may look in a string too.
pub fn list_or_text_contains(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    if let ValueRef::Text(_) = arguments.get(0) {
        strings::contains(arguments)
    } else {
        holds(arguments, 0)
    }
}
