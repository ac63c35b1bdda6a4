//! Small sets of roles, groups or subjects, as sorted lists of their numbers.

use smallvec::SmallVec;

use crate::model::data::{Symbol, Symbols};
use crate::model::source::Name;

/// INVARIANT: sorted and without repeats, since [`intersection`] does a binary search.
pub type SymbolSet = SmallVec<[Symbol; 4]>;

/// The set of these names. One that `symbols` lacks is added to it.
pub fn symbol_set(symbols: &mut Symbols, names: &[Name]) -> SymbolSet {
    sorted_set(names.iter().map(|name| symbols.intern(name)))
}

pub fn sorted_set(symbols: impl Iterator<Item = Symbol>) -> SymbolSet {
    let mut set: SymbolSet = symbols.collect();
    set.sort_unstable();
    set.dedup();
    set
}

/// The members that two sorted sets share.
#[inline]
pub fn intersection<'a>(a: &'a [Symbol], b: &'a [Symbol]) -> impl Iterator<Item = Symbol> + 'a {
    let (few, many) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    few.iter()
        .copied()
        .filter(move |symbol| many.binary_search(symbol).is_ok())
}

/// Whether two sorted sets share a member.
#[inline]
pub fn overlap(a: &[Symbol], b: &[Symbol]) -> bool {
    if let ([a], [b]) = (a, b) {
        a == b
    } else {
        intersection(a, b).next().is_some()
    }
}
