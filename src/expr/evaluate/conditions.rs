//! Evaluating an expression to true, false or unknown.
//!
//! Most conditions are a few tests joined by `&&`, each of which compares an attribute of the
//! request with a literal or reads a flag. Those have fast paths, which look at the values where
//! they lie and set up no call. A fast path that is in any doubt leaves the test to the general
//! one, and a trace takes only the general one.
//!
//! INVARIANT: a fast path gives the answer that the general path would.

use super::evaluator::{Environment, Evaluator};
use crate::expr::fault::Fault;
use crate::expr::functions::compare_scalars;
use crate::expr::tracer::Tracer;
use crate::model::answer::StepKind;
use crate::model::expr::{Expr, Function, Op};
use crate::model::value::{Kind, Truth, Value, ValueRef};

impl<'a, E: Environment<'a>, T: Tracer> Evaluator<'a, E, T> {
    /// Evaluates a condition as one step of the trace.
    #[inline(always)]
    pub fn test(&mut self, expr: &'a Expr) -> Truth {
        match expr.op {
            Op::Call(function) if !T::THOROUGH && function.is_comparison() => {
                self.fast_comparison(function, expr)
            }
            Op::All if !T::THOROUGH => self.conjunction(&expr.args),
            Op::Attr { .. } if !T::THOROUGH => self.fast_flag(expr),
            _ => self.general_test(expr),
        }
    }

    /// The fast path for an attribute that is a condition by itself.
    #[inline(never)]
    fn fast_flag(&mut self, expr: &'a Expr) -> Truth {
        if let Some(Value::Bool(flag)) = self.peek(expr) {
            (*flag).into()
        } else {
            self.general_test(expr)
        }
    }

    /// The fast path for `==`, `<` and the like between two scalars.
    #[inline(never)]
    fn fast_comparison(&mut self, function: Function, expr: &'a Expr) -> Truth {
        if let [left, right] = &*expr.args
            && let Some(left) = self.peek(left)
            && let Some(right) = self.peek(right)
            && let Some(holds) = compare_scalars(function, left, right)
        {
            return holds.into();
        }
        self.general_test(expr)
    }

    /// The value of `expr`, if it can be had without evaluating or checking anything.
    #[inline(always)]
    fn peek(&self, expr: &'a Expr) -> Option<&'a Value> {
        match &expr.op {
            Op::Attr {
                path,
                is_checked: false,
            } => self.facts.given(path),
            Op::Literal(value) => Some(value),
            Op::Constant(constant) => Some(&constant.value),
            Op::Call(Function::AsNumber) => {
                let Op::Attr {
                    path,
                    is_checked: false,
                } = &expr.args.first()?.op
                else {
                    return None;
                };
                self.facts
                    .given(path)
                    .filter(|value| matches!(value, Value::Number(_)))
            }
            _ => None,
        }
    }

    /// `a && b && …`.
    #[inline(never)]
    fn conjunction(&mut self, parts: &'a [Expr]) -> Truth {
        self.all(
            parts,
            #[inline(always)]
            |evaluator, part| evaluator.test(part),
        )
    }

    /// Evaluates any condition. It is never inlined, so that the fast paths do not pay for its
    /// stack frame.
    #[inline(never)]
    fn general_test(&mut self, expr: &'a Expr) -> Truth {
        match expr.as_relation() {
            Some(call) => E::related(self, call),
            None => self.step(
                StepKind::Test,
                || expr.to_string(),
                |evaluator| evaluator.truth(expr),
            ),
        }
    }

    /// Evaluates a condition within the step of the trace that is open.
    fn truth(&mut self, expr: &'a Expr) -> Truth {
        match (&expr.op, &*expr.args) {
            (Op::All | Op::Any, [guard, test])
                if T::THOROUGH && is_presence_test(guard) && test.as_call().is_some() =>
            {
                self.guarded_test(&expr.op, guard, test)
            }
            (Op::All, parts) => self.conjunction(parts),
            // De Morgan's law holds in Kleene's logic too.
            (Op::Any, parts) => !self.all(parts, |evaluator, part| !evaluator.test(part)),
            // A trace shows `!f(x)` as one step.
            (Op::Not, [inner]) if T::THOROUGH && inner.as_call().is_some() => !self.truth(inner),
            (Op::Not, [inner]) => !self.test(inner),
            // A nested pattern. `IsMap` is never false, so there is no other branch to take.
            (Op::If, [is_map, keys, _]) if is_map.is_call_of(Function::IsMap) => {
                match self.truth(is_map) {
                    Truth::Unknown => Truth::Unknown,
                    Truth::True | Truth::False => self.truth(keys),
                }
            }
            (Op::If, [condition, then, otherwise]) => {
                let branch = match self.test(condition) {
                    Truth::Unknown => return Truth::Unknown,
                    Truth::True => then,
                    Truth::False => otherwise,
                };
                self.test(branch)
            }
            (Op::Related(_), _) => self.test(expr),
            _ => match self.present(expr) {
                Some(ValueRef::Bool(holds)) => holds.into(),
                Some(other) => {
                    let fault = Fault::Mistyped(0, Kind::Bool);
                    self.tracer.fault(|| fault.about(expr.bare(), other.kind()));
                    Truth::Unknown
                }
                None => Truth::Unknown,
            },
        }
    }

    /// Traces `has(x) && x == 1`, or `!has(x) || x == 1`, as the one test that it reads as. If the
    /// guard settles it, the second half has nothing to show and is left out.
    fn guarded_test(&mut self, connective: &Op, guard: &'a Expr, test: &'a Expr) -> Truth {
        match (connective, self.truth(guard)) {
            (Op::All, Truth::False) => Truth::False,
            (Op::All, guard) => guard.min(self.truth(test)),
            (_, Truth::True) => Truth::True,
            (_, guard) => guard.max(self.truth(test)),
        }
    }
}

/// Whether `expr` is `has(x)`, its negation, or a comparison of two such tests.
fn is_presence_test(expr: &Expr) -> bool {
    match expr.op {
        Op::Call(Function::Exists) => true,
        Op::Not | Op::Call(Function::Equal | Function::NotEqual) => {
            expr.args.iter().all(is_presence_test)
        }
        _ => false,
    }
}
