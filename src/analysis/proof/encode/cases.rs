//! A symbolic value, as a list of guarded terms.
//!
//! Keeping the cases apart lets a function be folded on each constant among them. A table of stored
//! levels that is compared with 3 then leaves the solver no arithmetic at all.

use crate::analysis::logic::{Circuit, Lit, Sorts, Term};

const STEPS_PER_CASE: usize = 2;

/// Pairs of a guard and a term. An expression has the term's value where the guard is true, and is
/// unknown where no guard is.
///
/// INVARIANT: no two guards are true of one request.
pub type Cases = Vec<(Lit, Term)>;

/// A value that is this term for every request.
pub fn always(term: Term) -> Cases {
    vec![(Lit::TRUE, term)]
}

/// Where the value is of one of `sorts`.
pub fn where_is(circuit: &Circuit<'_>, cases: &[(Lit, Term)], sorts: impl Into<Sorts>) -> Lit {
    let sorts = sorts.into();
    circuit.any(
        cases
            .iter()
            .map(|(guard, term)| circuit.all([*guard, circuit.is(*term, sorts)])),
    )
}

/// Where some guard is true.
pub fn where_covered(circuit: &Circuit<'_>, cases: &[(Lit, Term)]) -> Lit {
    circuit.any(cases.iter().map(|(guard, _)| *guard))
}

/// The value where `condition` is true, and unknown elsewhere.
pub fn within(circuit: &Circuit<'_>, condition: Lit, mut cases: Cases) -> Cases {
    for (guard, _) in &mut cases {
        *guard = circuit.all([condition, *guard]);
    }
    cases
}

/// Replaces each case with the cases that `then` makes of its term.
pub fn flat_map(
    circuit: &Circuit<'_>,
    cases: &[(Lit, Term)],
    then: impl Fn(Term) -> Cases,
) -> Cases {
    let mut results = Cases::new();
    for &(guard, term) in cases {
        if guard != Lit::FALSE && circuit.budget.try_spend(STEPS_PER_CASE) {
            results.extend(within(circuit, guard, then(term)));
        }
    }
    merge(circuit, results)
}

/// The value where it is not absent, and unknown elsewhere.
pub fn present(circuit: &Circuit<'_>, cases: &[(Lit, Term)]) -> Cases {
    flat_map(circuit, cases, |term| {
        vec![(circuit.is(term, Sorts::PRESENT), term)]
    })
}

/// Drops the impossible cases, and joins those that have the same term.
pub fn merge(circuit: &Circuit<'_>, mut cases: Cases) -> Cases {
    cases.retain(|(guard, _)| *guard != Lit::FALSE);
    cases.sort_unstable_by_key(|(_, term)| *term);
    cases
        .chunk_by(|(_, a), (_, b)| a == b)
        .map(|alike| (where_covered(circuit, alike), alike[0].1))
        .collect()
}
