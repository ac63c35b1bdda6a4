//! The walk over an expression tree.
//!
//! A tree is read in two ways, which call each other: [`Writer::test`] gives the rows in which it
//! is true or false, and [`Writer::value`] gives its cases. Once the arguments of a call have their
//! cases, `predicates` or `functions` writes the call itself.

use super::expression::Expression;
use super::refusal::{Written, no_sql};
use super::value::{Cases, booleans, known, only_where, where_form};
use super::writer::Writer;
use crate::model::answer::Connective;
use crate::model::expr::{Expr, Function, Macro, Op};
use crate::model::text::Text;
use crate::model::value::ValueRef;

/// Whether a call of `function` is written as a test. `bool(…)` gives a boolean, but is a
/// conversion.
fn is_test(function: Function) -> bool {
    function != Function::Bool && function.definition().gives_bool()
}

impl Writer<'_> {
    /// The rows in which `expr` is exactly `want`, and so not unknown.
    pub(super) fn test(&mut self, expr: &Expr, want: bool) -> Written {
        let test = match (&expr.op, &*expr.args) {
            (Op::All, parts) => self.joined(Connective::And, parts, want)?,
            (Op::Any, parts) => self.joined(Connective::Or, parts, want)?,
            (Op::Not, [inner]) => self.test(inner, !want)?,
            (Op::Comprehension(Macro::All, variable), [range, body]) => {
                self.quantified(Connective::And, variable, [range, body], want)?
            }
            (Op::Comprehension(Macro::Exists, variable), [range, body]) => {
                self.quantified(Connective::Or, variable, [range, body], want)?
            }
            // A value that equals itself is known, whatever its kind.
            (Op::Call(Function::Equal), [left, right]) if left == right && want => {
                let cases = self.present_value(left)?;
                self.by_case(&cases, Self::is_exact)?
            }
            (Op::Call(function), args) if is_test(*function) => {
                let args = self.arguments(*function, args)?;
                self.call_test(*function, expr, &args, want)?
            }
            _ => where_form(&self.value(expr)?, |form| form.is_bool(want)),
        };
        self.charged(test)
    }

    fn joined(&mut self, connective: Connective, parts: &[Expr], want: bool) -> Written {
        let parts = parts.iter().map(|part| self.test(part, want));
        Expression::try_join(connective.for_outcome(want), parts)
    }

    /// `range.all(variable, body)` or `range.exists(variable, body)`.
    fn quantified(
        &mut self,
        connective: Connective,
        variable: &Text,
        [range, body]: [&Expr; 2],
        want: bool,
    ) -> Written {
        let mut test_item = |writer: &mut Self, item: &Cases| {
            writer.locals.push((variable.clone(), item.clone()));
            let test = writer.test(body, want);
            writer.locals.pop();
            test
        };
        let range = self.value(range)?;
        self.by_case(&range, |writer, range| {
            writer.over_items(range, connective.for_outcome(want), &mut test_item)
        })
    }

    /// The cases of `expr`, with those in which it is absent.
    fn value(&mut self, expr: &Expr) -> Written<Cases> {
        self.spend(0)?;
        if let Some(value) = expr.as_value() {
            self.spend(ValueRef::of(value).footprint())?;
            return Ok(known(value.clone()));
        }
        match (&expr.op, &*expr.args) {
            (Op::Attr { path, is_checked }, _) if *is_checked => self.checked_field(path),
            (Op::Attr { path, .. }, _) => self.field(path),
            (Op::Local(variable, _), _) => self.local(variable).ok_or_else(|| no_sql(expr)),
            (Op::OrElse, [first, default]) => self.with_default(first, default),
            (Op::If, [condition, then, otherwise]) => {
                let condition = self.truth(condition)?;
                self.map_cases(&condition, |writer, holds| {
                    writer.value(if holds.is_bool(true) { then } else { otherwise })
                })
            }
            (Op::List, items) => self.list(items),
            (Op::All | Op::Any | Op::Not | Op::Comprehension(Macro::All | Macro::Exists, _), _) => {
                self.test_as_value(expr)
            }
            (Op::Call(function), _) if is_test(*function) => self.test_as_value(expr),
            (Op::Call(function), _) => self.call_value(*function, expr),
            _ => Err(no_sql(expr)),
        }
    }

    /// The cases of `expr` where its absence would make what is around it unknown.
    fn present_value(&mut self, expr: &Expr) -> Written<Cases> {
        let mut cases = self.value(expr)?;
        cases.retain(|case| !case.form.is_absent());
        Ok(cases)
    }

    fn local(&self, variable: &Text) -> Option<Cases> {
        let (_, item) = self.locals.iter().rfind(|(name, _)| name == variable)?;
        Some(item.clone())
    }

    fn with_default(&mut self, first: &Expr, default: &Expr) -> Written<Cases> {
        let first = self.value(first)?;
        self.map_cases(&first, |writer, form| {
            if form.is_absent() {
                writer.value(default)
            } else {
                Ok(form.clone().always())
            }
        })
    }

    /// The two cases of a test: true, and false.
    fn truth(&mut self, test: &Expr) -> Written<Cases> {
        Ok(booleans(self.test(test, true)?, self.test(test, false)?))
    }

    /// As [`Self::truth`], without a case that no row falls under.
    fn test_as_value(&mut self, test: &Expr) -> Written<Cases> {
        Ok(only_where(&true.into(), self.truth(test)?).collect())
    }

    /// A list may hold a literal `null`, but an item that is absent makes it unknown.
    fn list(&mut self, items: &[Expr]) -> Written<Cases> {
        let mut values = Vec::new();
        for item in items {
            values.push(if item.is_null() {
                self.value(item)?
            } else {
                self.present_value(item)?
            });
        }
        self.list_of(values)
    }

    fn call_value(&mut self, function: Function, expr: &Expr) -> Written<Cases> {
        match &self.arguments(function, &expr.args)?[..] {
            [only] => self.map_cases(only, |writer, only| writer.call(function, expr, &[only])),
            [left, right] => self.map_pairs([left, right], |writer, pair| {
                writer.call(function, expr, &pair)
            }),
            _ => Err(no_sql(expr)),
        }
    }

    /// The cases of each argument for which the call may have a value.
    fn arguments(&mut self, function: Function, args: &[Expr]) -> Written<Vec<Cases>> {
        let mut values = Vec::new();
        for (index, arg) in args.iter().enumerate() {
            values.push(if index == 0 && function.definition().takes_absence {
                self.value(arg)?
            } else {
                self.present_value(arg)?
            });
        }
        Ok(values)
    }
}
