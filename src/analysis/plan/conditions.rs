//! The logical structure of a condition: `&&`, `||`, `!`, `? :`, defs, and `all` or `exists` over a
//! known list.
//!
//! These become the structure of the filter, with negation pushed down to the leaves. Each function
//! gives the rows for which its test is exactly `want`, and so not unknown.

use super::planner::Planner;
use crate::expr::{Environment, range_items};
use crate::model::answer::{Connective, Filter};
use crate::model::expr::{Expr, Function, Macro, Op};
use crate::model::value::{Truth, ValueRef};

/// What working out one open test counts against the budget.
const STEPS_PER_TEST: usize = 10;

impl<'a> Planner<'a> {
    /// The rows for which `test` is exactly `want`.
    pub(super) fn test(&mut self, test: &'a Expr, want: bool) -> Filter {
        if !self.is_open(test) {
            return self.known_test(test, want);
        }
        if self.spend(STEPS_PER_TEST).is_err() {
            return self.too_large();
        }
        match (&test.op, &*test.args) {
            (Op::All, parts) => self.joined(Connective::And, parts, want),
            (Op::Any, parts) => self.joined(Connective::Or, parts, want),
            (Op::Not, [inner]) => self.test(inner, !want),
            // A pattern on a map. A key that matches shows that there is a map.
            (Op::If, [shape, keys, _]) if want && shape.is_call_of(Function::IsMap) => {
                self.test(keys, true)
            }
            (Op::If, [condition, then, otherwise]) => {
                let by_then = self.branch(condition, true, then, want);
                let by_otherwise = self.branch(condition, false, otherwise, want);
                self.bounded(Filter::any([by_then, by_otherwise]))
            }
            (Op::Def(_, number), _) => self.def(*number, want),
            (Op::Call(Function::IsMap), _) => self.predicate(test.clone(), want),
            (Op::Comprehension(Macro::All, _), [range, body]) if !self.is_open(range) => {
                self.unrolled(Connective::And, range, body, want)
            }
            (Op::Comprehension(Macro::Exists, _), [range, body]) if !self.is_open(range) => {
                self.unrolled(Connective::Or, range, body, want)
            }
            _ => match test.as_relation() {
                Some(call) => self.related(call, want),
                None => self.leaf(test, want),
            },
        }
    }

    /// A test that does not read the resource selects every row, or none.
    fn known_test(&mut self, test: &'a Expr, want: bool) -> Filter {
        let truth = self.evaluator.test(test);
        if truth == Truth::Unknown {
            self.note_unknown(test);
        }
        if self.evaluator.facts.scratch.is_spent() {
            return self.too_large();
        }
        Filter::from(truth == Truth::from(want))
    }

    fn joined(&mut self, connective: Connective, parts: &'a [Expr], want: bool) -> Filter {
        let parts = parts.iter().map(|part| self.test(part, want));
        Filter::join(connective.for_outcome(want), parts)
    }

    /// One side of a `? :`: the rows for which `condition` is `holds` and `branch` is `want`.
    fn branch(&mut self, condition: &'a Expr, holds: bool, branch: &'a Expr, want: bool) -> Filter {
        match self.test(condition, holds) {
            Filter::Never => Filter::Never,
            taken => Filter::all([self.test(branch, want), taken]),
        }
    }

    fn def(&mut self, number: u32, want: bool) -> Filter {
        if let Some(known) = self.defs.get(&(number, want)) {
            return known.clone();
        }
        let Some(body) = self.evaluator.facts.def(number) else {
            return Filter::Never;
        };
        let filter = self.within_def(|planner| planner.test(body, want));
        let filter = self.bounded(filter);
        self.defs.insert((number, want), filter.clone());
        filter
    }

    /// `all` or `exists` over a known range is `&&` or `||` of its body for each item.
    fn unrolled(
        &mut self,
        connective: Connective,
        range: &'a Expr,
        body: &'a Expr,
        want: bool,
    ) -> Filter {
        let Some(items) = self.evaluator.value(range).and_then(range_items) else {
            self.note_unknown(range);
            return Filter::Never;
        };
        let each = items.map(|item| self.test_for_item(body, item, want));
        let joined = Filter::join(connective.for_outcome(want), each);
        self.bounded(joined)
    }

    fn test_for_item(&mut self, body: &'a Expr, item: ValueRef<'a>, want: bool) -> Filter {
        self.evaluator.locals.push(item);
        let filter = self.test(body, want);
        self.evaluator.locals.pop();
        filter
    }
}
