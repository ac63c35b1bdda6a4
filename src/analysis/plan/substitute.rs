//! Substitution: an expression with its known parts put in, and its shape kept.
//!
//! This is for what cannot be split into cases, above all a comprehension over a field. With Ana as
//! the subject, `resource.attrs.acl.exists(e, e.user == subject.id)` becomes
//! `resource.attrs.acl.exists(e, e.user == "ana")`.

use super::cases::Residual;
use super::fields::{is_checked, read_of};
use super::planner::{Planner, TooLarge};
use super::presence::Assumed;
use super::spelling;
use crate::expr::Environment;
use crate::model::expr::{Expr, Op, Path};
use crate::model::value::ValueRef;

impl<'a> Planner<'a> {
    /// `expr` with each known part as a literal, and each open def written out.
    pub(super) fn substituted(
        &mut self,
        expr: &'a Expr,
        assumed: Assumed<'_, 'a>,
    ) -> Result<Expr, TooLarge> {
        self.spend(1)?;
        if let Some(field) = self.as_field(expr) {
            return self.substituted_field(expr, field, assumed);
        }
        if !self.is_open(expr) {
            return match self.evaluator.value(expr) {
                Some(value) => self.literal_for(expr, value),
                None => Ok(spelling::unknown(expr.at)),
            };
        }
        let args: Result<Vec<Expr>, TooLarge> = match (&expr.op, &*expr.args) {
            (Op::Def(_, number), _) => {
                let body = self.evaluator.facts.def(*number).ok_or(TooLarge)?;
                return self.within_def(|planner| planner.substituted(body, assumed));
            }
            (Op::Comprehension(..), [range, parts @ ..]) => {
                let mut args = vec![self.substituted(range, assumed)];
                self.with_open_local(|planner| {
                    for part in parts {
                        args.push(planner.substituted(part, assumed));
                    }
                });
                args.into_iter().collect()
            }
            (_, args) => args
                .iter()
                .map(|arg| self.substituted(arg, assumed))
                .collect(),
        };
        Ok(expr.with_args(args?))
    }

    fn substituted_field(
        &mut self,
        expr: &'a Expr,
        field: Path,
        assumed: Assumed<'_, 'a>,
    ) -> Result<Expr, TooLarge> {
        let Some(value) = assumed(&field) else {
            return Ok(read_of(field, expr));
        };
        if is_checked(expr) && self.evaluator.wrong_kind(&field, value).is_some() {
            return Ok(spelling::unknown(expr.at));
        }
        // Whether it is absent or unknown depends on the maps around it, which the row may have.
        if value.is_absent() && field.keys.len() > 1 {
            return Ok(read_of(field, expr));
        }
        self.literal_for(expr, value)
    }

    /// What stands in place of `expr`, whose value is known.
    fn literal_for(&self, expr: &Expr, value: ValueRef<'a>) -> Result<Expr, TooLarge> {
        if value.is_absent() && !expr.is_null() {
            return Ok(spelling::absent(expr.at));
        }
        self.spend_on(value)?;
        Ok(Residual::Known(value).into_expr(expr))
    }
}
