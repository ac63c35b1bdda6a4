//! Which fields of the resource a test reads, so that `presence` can try it with and without each.

use smallvec::SmallVec;

use super::planner::Planner;
use crate::expr::Environment;
use crate::model::expr::{Expr, Function, Op, Path, Root, Roots};
use crate::model::value::ValueRef;

/// Each field of a test may be present or absent, and every combination is worked out.
pub const MAX_FIELDS_IN_A_TEST: usize = 6;

pub type Fields = SmallVec<[Path; 2]>;

/// What to do about the tests inside an expression, as `a || b` is inside `(a || b) == c`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum InnerTests {
    /// They are planned on their own, and find their own fields.
    Skip,
    /// They stay a part of the residual, as they do in a comprehension.
    Include,
}

/// Whether an expression is planned as a test of its own, even where its value is an operand.
pub fn is_separate_test(expr: &Expr) -> bool {
    matches!(expr.op, Op::All | Op::Any | Op::Not | Op::Related(_))
        || expr.is_call_of(Function::Exists)
}

/// Whether a value of the wrong kind, in this attribute or on the way to it, makes it unknown.
pub fn is_checked(expr: &Expr) -> bool {
    matches!(expr.op, Op::Attr { is_checked, .. } if is_checked)
}

/// The expression that reads `field`, in place of `written`, which came to that field.
pub fn read_of(field: Path, written: &Expr) -> Expr {
    let op = Op::Attr {
        path: field,
        is_checked: is_checked(written),
    };
    Expr::new(op, [], written.at)
}

impl<'a> Planner<'a> {
    /// The open field that an expression is, if it is one.
    pub(super) fn as_field(&mut self, expr: &'a Expr) -> Option<Path> {
        if let Some((Function::Index | Function::OptionalIndex, [map, key])) = expr.as_call() {
            return self.as_tag(map, key);
        }
        let path = expr.as_path()?;
        let is_field = Roots::OF_RESOURCE.has(path.root) && self.open.has(path.root);
        is_field.then(|| path.clone())
    }

    /// The tag that `map[key]` is. In `resource.tags[context.key]` the key is known by now.
    fn as_tag(&mut self, map: &Expr, key: &'a Expr) -> Option<Path> {
        let map = map.as_path()?;
        let is_open_tags =
            map.root == Root::Tags && map.is_whole_map() && self.open.has(Root::Tags);
        if !is_open_tags || self.is_open(key) {
            return None;
        }
        match self.evaluator.value(key)? {
            ValueRef::Text(key) => Some(map.child(key)),
            _ => None,
        }
    }

    /// The fields that `expr` reads, each once. It stops at one more than the limit.
    pub(super) fn fields_of(&mut self, expr: &'a Expr) -> Fields {
        let mut fields = Fields::new();
        self.add_fields(expr, InnerTests::Skip, &mut fields);
        fields
    }

    fn add_fields(&mut self, expr: &'a Expr, inner_tests: InnerTests, fields: &mut Fields) {
        if self.spend(1).is_err() || !self.is_open(expr) {
            return;
        }
        if let Some(field) = self.as_field(expr) {
            if !fields.contains(&field) && fields.len() <= MAX_FIELDS_IN_A_TEST {
                fields.push(field);
            }
            return;
        }
        let counts = |part: &Expr| inner_tests == InnerTests::Include || !is_separate_test(part);
        let operands = match (&expr.op, &*expr.args) {
            (Op::Def(_, number), _) => {
                if let Some(body) = self.evaluator.facts.def(*number)
                    && counts(body)
                {
                    self.within_def(|planner| planner.add_fields(body, inner_tests, fields));
                }
                return;
            }
            (Op::Comprehension(..), [range, parts @ ..]) => {
                self.add_fields(range, InnerTests::Include, fields);
                self.with_open_local(|planner| {
                    for part in parts {
                        planner.add_fields(part, InnerTests::Include, fields);
                    }
                });
                return;
            }
            // The condition of a `? :` is a test of its own.
            (Op::If, [_, branches @ ..]) if inner_tests == InnerTests::Skip => branches,
            (_, args) => args,
        };
        for operand in operands {
            if counts(operand) {
                self.add_fields(operand, inner_tests, fields);
            }
        }
    }
}
