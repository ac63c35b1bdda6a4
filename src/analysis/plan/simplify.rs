//! Dropping the parts of a filter that its other parts already settle.

use crate::model::answer::{Atom, Filter, Predicate};
use crate::model::value::settle;

/// Only this many assumptions are compared with each part, which keeps the work linear.
const REMEMBERED: usize = 64;
/// How long to look for a proof that a filter selects everything, or nothing.
const SEARCH_STEPS: usize = 256;

pub fn simplify(filter: Filter) -> Filter {
    let filter = given(filter, &mut Vec::new());
    if !has_opposites(&filter) {
        return filter;
    }
    let is_never = |wanted| !can_be(&filter, wanted, &mut Vec::new(), &mut { SEARCH_STEPS });
    [true, false]
        .into_iter()
        .find(|wanted| is_never(*wanted))
        .map_or(filter, |impossible| (!impossible).into())
}

/// Whether a small filter wants some predicate true in one place and false in another. Only then can it cancel itself.
fn has_opposites(filter: &Filter) -> bool {
    let is_opposed = |atom: &Atom| {
        filter.find_map(&mut |other| {
            (other.holds != atom.holds && other.predicate == atom.predicate).then_some(())
        })
    };
    filter.size() <= REMEMBERED && filter.find_map(&mut |atom| is_opposed(atom)).is_some()
}

/// Whether some choice of true and false atoms makes the filter `wanted`. Out of steps, it supposes so.
fn can_be<'a>(
    filter: &'a Filter,
    wanted: bool,
    chosen: &mut Vec<(&'a Atom, bool)>,
    steps: &mut usize,
) -> bool {
    let open = match value(filter, chosen) {
        Ok(value) => return value == wanted,
        Err(_) if *steps == 0 => return true,
        Err(open) => open,
    };
    *steps -= 1;
    [wanted, !wanted].into_iter().any(|choice| {
        chosen.push((open, choice));
        let possible = can_be(filter, wanted, chosen, steps);
        chosen.pop();
        possible
    })
}

/// The filter's value, or an atom that it still depends on.
fn value<'a>(filter: &'a Filter, chosen: &[(&Atom, bool)]) -> Result<bool, &'a Atom> {
    let (parts, decisive) = match filter {
        Filter::Atom(atom) => {
            return chosen
                .iter()
                .find_map(|(other, is_true)| follows(atom, other, *is_true))
                .ok_or(&**atom);
        }
        Filter::All(parts) => (parts, false),
        Filter::Any(parts) => (parts, true),
        constant => return Ok(*constant == Filter::Always),
    };
    settle(parts.iter().map(|part| value(part, chosen)), decisive)
}

/// `filter`, where each of `known` is taken to be as it says.
fn given(filter: Filter, known: &mut Vec<(Filter, bool)>) -> Filter {
    if let Some(settled) = settled(&filter, known) {
        return settled.into();
    }
    let all = matches!(filter, Filter::All(_));
    let (Filter::All(mut parts) | Filter::Any(mut parts)) = filter else {
        return filter;
    };
    // A part only matters where those before it did not decide, so the simplest go first.
    parts.sort_by_key(|part| match part {
        Filter::Atom(atom) => match atom.predicate {
            Predicate::Exists(_) => 2,
            Predicate::OfKind { .. } => 1,
            _ => 0,
        },
        _ => 3,
    });
    let (outer, count) = (known.len(), parts.len());
    let simplified = parts.into_iter().enumerate().map(|(index, part)| {
        let part = given(part, known);
        if index + 1 < count && !matches!(part, Filter::Always | Filter::Never) {
            known.push((part.clone(), all));
        }
        part
    });
    let joined = Filter::join(simplified, all);
    known.truncate(outer);
    settled(&joined, known).map_or(joined, Filter::from)
}

fn settled(filter: &Filter, known: &[(Filter, bool)]) -> Option<bool> {
    known
        .iter()
        .rev()
        .take(REMEMBERED)
        .find_map(|(other, is_true)| match (filter, other) {
            (Filter::Atom(atom), Filter::Atom(other)) => follows(atom, other, *is_true),
            _ => (filter == other).then_some(*is_true),
        })
}

/// What `atom` is, given what `other` is.
fn follows(atom: &Atom, other: &Atom, other_is_true: bool) -> Option<bool> {
    let is_same = atom.predicate == other.predicate;
    match (&atom.predicate, &other.predicate) {
        _ if is_same && atom.holds == other.holds => Some(other_is_true),
        (Predicate::Exists(_), _) if is_same => Some(!other_is_true),
        _ if is_same && other_is_true => Some(false),
        (Predicate::OfKind { field, kind, .. }, predicate)
            if other_is_true && let Some(needed) = predicate.needed_kind(field) =>
        {
            Some(needed == *kind)
        }
        (Predicate::Exists(field), predicate)
            if other_is_true && predicate.any_needed(|needed| needed == field) =>
        {
            Some(atom.holds)
        }
        (predicate, Predicate::Exists(field))
            if other.holds != other_is_true && predicate.any_needed(|needed| needed == field) =>
        {
            Some(false)
        }
        _ => None,
    }
}
