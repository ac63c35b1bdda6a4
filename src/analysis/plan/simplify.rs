//! Making a filter shorter, while it selects the same rows. There are two passes.
//!
//! The first is contextual simplification. In `a && b`, the part `b` only matters where `a` is
//! true, and in `a || b` where it is false. So each part is simplified on that assumption about the
//! parts before it: `x == 1 && has(x) && (x == 1 || y == 2)` becomes `x == 1`.
//!
//! The second is a bounded DPLL search, which finds that a small filter selects every row, or none.
//! An `||` of all four combinations of `has(x)` and `has(y)` is one that the first pass misses.
//!
//! Here an atom is "true" for the rows that it selects, and "false" for all others.

use crate::model::answer::{Atom, Connective, Filter, Predicate};
use crate::model::value::settle;

/// Only this many assumptions are compared with each part, which keeps the work linear.
const MAX_ASSUMPTIONS: usize = 64;
/// The most tests that a filter may have for the search to be tried.
const MAX_SEARCHED_SIZE: usize = 64;
/// How long to look for a proof that a filter selects everything, or nothing.
const SEARCH_STEPS: usize = 256;

/// A part of the filter that is taken to be true, or to be false.
struct Assumption<T> {
    part: T,
    is_true: bool,
}

pub fn simplify(filter: Filter) -> Filter {
    let filter = simplify_given(filter, &mut Vec::new());
    if filter.size() > MAX_SEARCHED_SIZE || !has_opposites(&filter) {
        return filter;
    }
    if !Search::new().can_be(&filter, true) {
        return Filter::Never;
    }
    if !Search::new().can_be(&filter, false) {
        return Filter::Always;
    }
    filter
}

/// Simplifies `filter` for the rows of which `assumptions` hold.
fn simplify_given(filter: Filter, assumptions: &mut Vec<Assumption<Filter>>) -> Filter {
    if let Some(value) = settled_by(&filter, assumptions) {
        return value.into();
    }
    let (connective, mut parts) = match filter {
        Filter::All(parts) => (Connective::And, parts),
        Filter::Any(parts) => (Connective::Or, parts),
        Filter::Always | Filter::Never | Filter::Atom(_) => return filter,
    };
    parts.sort_by_key(rank);

    let outer_assumptions = assumptions.len();
    let count = parts.len();
    let simplified = parts.into_iter().enumerate().map(|(index, part)| {
        let part = simplify_given(part, assumptions);
        if index + 1 < count && part.as_constant().is_none() {
            assumptions.push(Assumption {
                part: part.clone(),
                is_true: connective.identity(),
            });
        }
        part
    });
    let joined = Filter::join(connective, simplified);
    assumptions.truncate(outer_assumptions);

    match settled_by(&joined, assumptions) {
        Some(value) => value.into(),
        None => joined,
    }
}

/// The order of the parts of an `&&` or an `||`. A part can only be dropped thanks to those before
/// it, so the atoms that say most go first, and compound parts last.
fn rank(part: &Filter) -> u8 {
    match part.as_atom().map(|atom| &atom.predicate) {
        None => 3,
        Some(Predicate::Exists(_)) => 2,
        Some(Predicate::OfKind { .. }) => 1,
        Some(_) => 0,
    }
}

/// The value of `filter`, if one of the latest assumptions settles it.
fn settled_by(filter: &Filter, assumptions: &[Assumption<Filter>]) -> Option<bool> {
    let mut latest = assumptions.iter().rev().take(MAX_ASSUMPTIONS);
    latest.find_map(|assumed| match (filter, &assumed.part) {
        (Filter::Atom(atom), Filter::Atom(other)) => follows(atom, other, assumed.is_true),
        (_, other) if filter == other => Some(assumed.is_true),
        _ => None,
    })
}

/// The value of `atom`, if it follows from that of `other`.
fn follows(atom: &Atom, other: &Atom, other_is_true: bool) -> Option<bool> {
    if atom.predicate == other.predicate {
        return if atom.holds == other.holds {
            Some(other_is_true)
        } else if other_is_true || matches!(atom.predicate, Predicate::Exists(_)) {
            Some(!other_is_true)
        } else {
            // A test that is not one way may still be unknown, and so not the other way either.
            None
        };
    }
    // A test that has an outcome shows that its fields are present, and may show their kinds.
    if other_is_true {
        match &atom.predicate {
            Predicate::OfKind { field, kind, .. } => {
                if let Some(needed) = other.predicate.needed_kind(field) {
                    return Some(needed == *kind);
                }
            }
            Predicate::Exists(field) if other.predicate.needs(field) => return Some(atom.holds),
            _ => {}
        }
    }
    // Without a field that it needs, a test has no outcome.
    if let Predicate::Exists(field) = &other.predicate {
        let is_absent = other.holds != other_is_true;
        if is_absent && atom.predicate.needs(field) {
            return Some(false);
        }
    }
    None
}

/// Whether some predicate is wanted true in one place and false in another. Only then can a filter
/// cancel itself.
fn has_opposites(filter: &Filter) -> bool {
    filter.any_atom(|atom| {
        filter.any_atom(|other| other.holds != atom.holds && other.predicate == atom.predicate)
    })
}

/// A search for values of the atoms that give a filter a certain value.
struct Search<'a> {
    chosen: Vec<Assumption<&'a Atom>>,
    steps_left: usize,
}

impl<'a> Search<'a> {
    fn new() -> Self {
        Self {
            chosen: Vec::new(),
            steps_left: SEARCH_STEPS,
        }
    }

    /// Whether the filter may be `wanted`. Out of steps it says so, which leaves the filter as it
    /// is.
    fn can_be(&mut self, filter: &'a Filter, wanted: bool) -> bool {
        let undecided = match self.value(filter) {
            Ok(value) => return value == wanted,
            Err(atom) => atom,
        };
        if self.steps_left == 0 {
            return true;
        }
        self.steps_left -= 1;
        for is_true in [wanted, !wanted] {
            self.chosen.push(Assumption {
                part: undecided,
                is_true,
            });
            let is_possible = self.can_be(filter, wanted);
            self.chosen.pop();
            if is_possible {
                return true;
            }
        }
        false
    }

    /// The filter's value under the choices so far, or else an atom that it still depends on.
    fn value(&self, filter: &'a Filter) -> Result<bool, &'a Atom> {
        match filter {
            Filter::Always => Ok(true),
            Filter::Never => Ok(false),
            Filter::All(parts) => settle(parts.iter().map(|part| self.value(part)), false),
            Filter::Any(parts) => settle(parts.iter().map(|part| self.value(part)), true),
            Filter::Atom(atom) => self
                .chosen
                .iter()
                .find_map(|chosen| follows(atom, chosen.part, chosen.is_true))
                .ok_or(&**atom),
        }
    }
}
