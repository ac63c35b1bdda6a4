//! Holds each test of a file to the checks of [`crate::expr::suspect`], in whichever form it was written.

use crate::expr::Notation;
use crate::expr::suspect::{Comparison, is_constant, is_made_of_literals};
use crate::model::expr::{Expr, Function, Op, Root};
use crate::model::slips::{Slip, SlipCode};
use crate::read::reader::Reader;

/// How far back to look for an earlier slip about the same text.
const RECENT_SLIPS: usize = 64;

impl Reader<'_> {
    pub fn check_tests(&mut self, expr: &Expr) {
        self.check_tests_within(expr, &mut Vec::new());
    }

    /// `ranges` are those of the comprehensions around `expr`, the outermost first.
    fn check_tests_within<'e>(&mut self, expr: &'e Expr, ranges: &mut Vec<&'e Expr>) {
        if let (Op::Comprehension(..), [range, body @ ..]) = (&expr.op, &*expr.args) {
            self.check_tests_within(range, ranges);
            ranges.push(range);
            for part in body {
                self.check_tests_within(part, ranges);
            }
            ranges.pop();
            return;
        }
        // In `vars.l.exists(x, resource.id.endsWith(x))`, each item of the list is what is compared.
        let range_of = |arg: &Expr| match arg.op {
            Op::Local(_, depth) => ranges
                .get(depth as usize)
                .copied()
                .filter(|range| is_constant(range)),
            _ => None,
        };
        match &*expr.args {
            [left, right] if let Some(range) = range_of(right) => {
                self.check_test(&expr.with_args([left.clone(), range.clone()]))
            }
            [left, right] if let Some(range) = range_of(left) => {
                self.check_test(&expr.with_args([range.clone(), right.clone()]))
            }
            _ => self.check_test(expr),
        }
        self.check_sides(expr);
        for arg in &expr.args {
            self.check_tests_within(arg, ranges);
        }
    }

    fn check_test(&mut self, test: &Expr) {
        let Some(comparison) = Comparison::of(test) else {
            return;
        };
        if comparison
            .constant
            .as_path()
            .is_some_and(|path| path.root == Root::Vars)
        {
            self.variable_tests.push(test.clone());
        }
        for item in comparison.constant.items() {
            for slip in item
                .as_value()
                .map(|value| comparison.slips(value, item))
                .unwrap_or_default()
            {
                self.slip_unless_reported(slip);
            }
        }
    }

    /// A test whose two sides are literals, or are the same, does not depend on the request.
    fn check_sides(&mut self, test: &Expr) {
        let Some((function, [left, right])) = test.as_call() else {
            return;
        };
        let definition = function.definition();
        if !definition.gives_bool() || function == Function::HasKey {
            return;
        }
        let (fault, hint) = if test.is_typed && is_made_of_literals(test) {
            (
                "has only literals",
                "a path stands without quotes, as in resource.attrs.KEY; \
                 for a constant, write true or false",
            )
        } else if matches!(definition.notation, Notation::Infix(_))
            && left == right
            && left.as_path().is_some()
        {
            (
                "compares a value with itself",
                "one side was probably meant to be another path",
            )
        } else {
            return;
        };
        let message = format!(
            "`{}` {fault}, so it is the same for every request",
            test.printed(80)
        );
        self.slip_unless_reported(
            Slip::new(SlipCode::ConstantTest, left.at, message, hint).since_edition(3),
        );
    }

    /// The checks of one form of condition may have said the same already, or something nearer to the cause.
    pub fn slip_unless_reported(&mut self, slip: Slip) {
        let is_alike = |earlier: &Slip| {
            let is_same_text = !slip.name.is_empty() && earlier.name == slip.name;
            let is_near = earlier.at.line == slip.at.line
                && (slip.name.is_empty() || earlier.name.is_empty());
            is_near || is_same_text && earlier.at.line >= slip.at.line
        };
        if !self.slips.iter().rev().take(RECENT_SLIPS).any(is_alike) {
            self.slip(slip);
        }
    }
}
