//! Holds each test of a file to the checks of [`crate::expr::suspect`].
//!
//! It works on the expression tree, so it serves CEL, the JSON form and patterns alike.

use crate::expr::Notation;
use crate::expr::suspect::{Comparison, is_constant, is_made_of_literals};
use crate::model::expr::{Expr, Function, Op, Root};
use crate::model::slips::{Slip, SlipCode};
use crate::read::reader::{PRINTED_LENGTH, Reader};

/// How far back to look for an earlier slip about the same text.
const RECENT_SLIPS: usize = 64;

impl Reader<'_> {
    /// Checks every test in `expr`.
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
        // In `vars.l.exists(x, resource.id.endsWith(x))`, each item of the list is what is
        // compared.
        match &*expr.args {
            [left, right] if let Some(range) = constant_range(right, ranges) => {
                self.check_test(&expr.with_args([left.clone(), range.clone()]))
            }
            [left, right] if let Some(range) = constant_range(left, ranges) => {
                self.check_test(&expr.with_args([range.clone(), right.clone()]))
            }
            _ => self.check_test(expr),
        }
        self.check_sides(expr);
        for arg in &expr.args {
            self.check_tests_within(arg, ranges);
        }
    }

    /// Checks the constant that a test compares with. If that is a variable, the test is kept for
    /// the compiler, which knows its value.
    fn check_test(&mut self, test: &Expr) {
        let Some(comparison) = Comparison::of(test) else {
            return;
        };
        let constant = comparison.constant;
        if constant
            .as_path()
            .is_some_and(|path| path.root == Root::Vars)
        {
            self.variable_tests.push(test.clone());
        }
        for item in constant.items() {
            let Some(value) = item.as_value() else {
                continue;
            };
            for slip in comparison.slips(value, item) {
                self.slip_unless_reported(slip);
            }
        }
    }

    /// Reports a test whose two sides are literals, or are the same. It does not depend on the
    /// request.
    fn check_sides(&mut self, test: &Expr) {
        let Some((function, [left, right])) = test.as_call() else {
            return;
        };
        let definition = function.definition();
        if !definition.gives_bool() || function == Function::HasKey {
            return;
        }
        let slip = |fault, hint| {
            let test = test.printed(PRINTED_LENGTH);
            let message = format!("`{test}` {fault}, so it is the same for every request");
            Slip::new(SlipCode::ConstantTest, left.at, message, hint).since_edition(3)
        };
        let is_infix = matches!(definition.notation, Notation::Infix(_));
        // Only CEL is typed. The JSON form has `check_constant`.
        if test.is_cel && is_made_of_literals(test) {
            let hint = "a path stands without quotes, as in resource.attrs.KEY; \
                for a constant, write true or false";
            self.slip_unless_reported(slip("has only literals", hint));
        } else if is_infix && left == right && left.as_path().is_some() {
            let hint = "one side was probably meant to be another path";
            self.slip_unless_reported(slip("compares a value with itself", hint));
        }
    }

    /// Notes a slip, unless the checks of one form of condition have said the same already, or
    /// something nearer to the cause.
    pub fn slip_unless_reported(&mut self, slip: Slip) {
        let mut recent = self.slips.iter().rev().take(RECENT_SLIPS);
        if !recent.any(|earlier| covers(earlier, &slip)) {
            self.slip(slip);
        }
    }
}

/// What `arg` ranges over, if it is the variable of a comprehension over a constant.
fn constant_range<'e>(arg: &Expr, ranges: &[&'e Expr]) -> Option<&'e Expr> {
    let Op::Local(_, depth) = arg.op else {
        return None;
    };
    ranges
        .get(depth as usize)
        .copied()
        .filter(|range| is_constant(range))
}

/// Whether two slips seem to have one cause. They go by the text that they are about if both have
/// one, and otherwise by their line.
fn covers(earlier: &Slip, later: &Slip) -> bool {
    if earlier.name.is_empty() || later.name.is_empty() {
        return earlier.at.line == later.at.line;
    }
    earlier.name == later.name && earlier.at.line >= later.at.line
}
