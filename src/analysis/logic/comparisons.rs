//! Building the atoms for sorts, equality and order.
//!
//! Each is put in a normal form first, so that two ways to write one test give one literal, and
//! the SAT solver needs no theory to see that they agree.

use std::cmp::Ordering;

use super::apply::compare;
use super::circuit::Circuit;
use super::sort::{Sort, Sorts};
use super::term::{Atom, Lit, Operation, Shape, Term, value_of};
use crate::model::expr::Function;
use crate::model::value::Value;

/// Below this size, rounding a double and adding one to it are exact.
const MAX_ROUNDED_BOUND: f64 = 1e15;

impl Circuit<'_> {
    /// Whether the term is of one of `sorts`.
    pub fn is(&self, term: Term, sorts: impl Into<Sorts>) -> Lit {
        let possible = self.sorts(term);
        let sorts = sorts.into();
        let inside = possible & sorts;
        let outside = possible & !sorts;
        // "One of these" is also "none of the others". The shorter spelling is used, and in a tie
        // the half with the first sort is the negated one. So each set has just one spelling.
        let is_negated = match inside.len().cmp(&outside.len()) {
            Ordering::Less => false,
            Ordering::Equal => possible
                .iter()
                .next()
                .is_some_and(|first| inside.has(first)),
            Ordering::Greater => true,
        };
        let listed = if is_negated { outside } else { inside };
        let is_listed = self.any(listed.iter().map(|sort| self.atom(Atom::Is(term, sort))));
        is_listed.signed(!is_negated)
    }

    /// Whether a function that gives a boolean, and never fails on its own kinds, gives true.
    pub fn is_true_of(&self, function: Function, args: &[Term]) -> Lit {
        let result = self.computed(Operation::Total(function), args, Sorts::BOOL);
        self.is(result, Sort::True)
    }

    /// Whether two terms have the same value. Values of different sorts are just unequal.
    pub fn equal(&self, a: Term, b: Term) -> Lit {
        let mut a = self.canonical(a);
        let mut b = self.canonical(b);
        // A constant comes second. Otherwise the older term does.
        if (self.is_constant(a), b) > (self.is_constant(b), a) {
            std::mem::swap(&mut a, &mut b);
        }
        if a == b {
            return Lit::TRUE;
        }
        // If `a` is a constant then both are, and canonical constants that differ are unequal.
        if self.is_constant(a) || !self.sorts(a).meets(self.sorts(b)) {
            return Lit::FALSE;
        }
        match self.as_constant(b) {
            Some(constant) => self.equal_to_constant(a, b, value_of(&constant)),
            None => self.atom(Atom::Equal(a, b)),
        }
    }

    fn equal_to_constant(&self, term: Term, constant: Term, value: Option<&Value>) -> Lit {
        let sorts = self.sorts(constant);
        let expected = if sorts.meets(Sorts::BOOL) {
            Sorts::BOOL
        } else {
            sorts
        };
        self.expect(term, expected);
        match value {
            // Each of these is the only value of its sort.
            None | Some(Value::Null | Value::Bool(_)) => self.is(term, sorts),
            // For an integer, `x == 3` is `3 <= x < 4`, which uses the atoms that its bounds do.
            Some(Value::Number(number)) if self.can_round_bound(term, *number) => {
                let is_below = |bound: f64| self.less(term, self.constant(Value::Number(bound)));
                let is_integer = number.fract() == 0.0;
                self.all([
                    is_integer.into(),
                    !is_below(*number),
                    is_below(number + 1.0),
                ])
            }
            Some(Value::Text(text)) => {
                self.suggest(term, text);
                self.atom(Atom::Equal(term, constant))
            }
            Some(_) => self.atom(Atom::Equal(term, constant)),
        }
    }

    /// Whether two terms are of the same ordered sort, and `a` is the lesser.
    pub fn less(&self, a: Term, b: Term) -> Lit {
        let a = self.canonical(a);
        let b = self.canonical(b);
        if a == b || !(self.sorts(a) & self.sorts(b)).meets(Sorts::ORDERED) {
            return Lit::FALSE;
        }
        let low = self.as_constant(a).flatten();
        let high = self.as_constant(b).flatten();
        let number = |number: f64| self.constant(Value::Number(number));
        match (value_of(&low), value_of(&high)) {
            (Some(low), Some(high)) => (compare(low, high) == Some(Ordering::Less)).into(),
            // The theory of order knows nothing of integers. So each bound on one is written as
            // `x < n` or its negation, with an integer n: `2.5 < x` becomes `!(x < 3)`.
            (Some(Value::Number(low)), _) if self.can_round_bound(b, *low) => self.all([
                self.is(b, Sort::Number),
                !self.less(b, number(low.floor() + 1.0)),
            ]),
            (_, Some(Value::Number(high))) if self.can_round_bound(a, *high) => {
                self.atom(Atom::Less(a, number(high.ceil())))
            }
            _ => {
                for (term, other) in [(a, b), (b, a)] {
                    if let Some(sort) = self.sorts(other).only() {
                        self.expect(term, sort);
                    }
                }
                self.atom(Atom::Less(a, b))
            }
        }
    }

    /// Whether a bound on the term can be moved to an integer without changing its meaning.
    fn can_round_bound(&self, term: Term, bound: f64) -> bool {
        bound.abs() < MAX_ROUNDED_BOUND && self.has_no_fraction(term)
    }

    /// Whether the term is an integer, if it is a number at all.
    fn has_no_fraction(&self, term: Term) -> bool {
        let Shape::Computed(operation, args) = self.shape(term) else {
            return false;
        };
        match operation.function() {
            Some(function) if function.definition().gives_integer => true,
            Some(Function::Double) => {
                !self.sorts(args[0]).has(Sort::Text) && self.has_no_fraction(args[0])
            }
            _ => false,
        }
    }
}
