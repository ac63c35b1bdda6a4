//! A symbolic test in Kleene's three-valued logic, as a pair of formulas.

use std::ops::Not;

use super::cases::Cases;
use crate::analysis::logic::{Circuit, Lit, Term};
use crate::model::value::Value;

/// Where a test is true, and where it is false. Elsewhere it is unknown.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Truths {
    pub yes: Lit,
    pub no: Lit,
}

impl Truths {
    pub const UNKNOWN: Self = Self {
        yes: Lit::FALSE,
        no: Lit::FALSE,
    };

    /// Where the test is exactly `want`.
    pub fn get(self, want: bool) -> Lit {
        if want { self.yes } else { self.no }
    }

    /// A test that is known where `is_known` is true, and there is what `holds` builds.
    pub fn where_known(circuit: &Circuit<'_>, is_known: Lit, holds: impl FnOnce() -> Lit) -> Self {
        if is_known == Lit::FALSE {
            return Self::UNKNOWN;
        }
        let holds = holds();
        Self {
            yes: circuit.all([is_known, holds]),
            no: circuit.all([is_known, !holds]),
        }
    }

    /// `then` where `condition` is true, and `otherwise` elsewhere. A branch that cannot be taken
    /// is not built.
    pub fn if_else(
        circuit: &Circuit<'_>,
        condition: Lit,
        then: impl FnOnce() -> Self,
        otherwise: impl FnOnce() -> Self,
    ) -> Self {
        if condition == Lit::TRUE {
            return then();
        }
        if condition == Lit::FALSE {
            return otherwise();
        }
        let then = then();
        let otherwise = otherwise();
        let pick = |then: Lit, otherwise: Lit| {
            circuit.any([
                circuit.all([condition, then]),
                circuit.all([!condition, otherwise]),
            ])
        };
        Self {
            yes: pick(then.yes, otherwise.yes),
            no: pick(then.no, otherwise.no),
        }
    }

    /// `test` where `condition` is true, and unknown elsewhere.
    pub fn only_if(circuit: &Circuit<'_>, condition: Lit, test: impl FnOnce() -> Self) -> Self {
        Self::if_else(circuit, condition, test, || Self::UNKNOWN)
    }

    /// Kleene's `and`: true if all parts are true, and false if any is false.
    pub fn all(circuit: &Circuit<'_>, parts: impl IntoIterator<Item = Self>) -> Self {
        let (yes, no): (Vec<Lit>, Vec<Lit>) =
            parts.into_iter().map(|part| (part.yes, part.no)).unzip();
        Self {
            yes: circuit.all(yes),
            no: circuit.any(no),
        }
    }

    /// Kleene's `and` over the items of a list.
    pub fn all_items(circuit: &Circuit<'_>, list: Term, test: &dyn Fn(Term) -> Self) -> Self {
        Self {
            yes: !circuit.any_item(list, &|item| !test(item).yes),
            no: circuit.any_item(list, &|item| test(item).no),
        }
    }

    /// The test as a boolean value.
    pub fn into_cases(self, circuit: &Circuit<'_>) -> Cases {
        vec![
            (self.yes, circuit.constant(Value::Bool(true))),
            (self.no, circuit.constant(Value::Bool(false))),
        ]
    }
}

impl Not for Truths {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            yes: self.no,
            no: self.yes,
        }
    }
}
