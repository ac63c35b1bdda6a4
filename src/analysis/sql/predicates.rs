//! The rows in which an expression is true, or false.

use super::comparison::Outcomes;
use super::expression::Expression;
use super::functions::{folded, no_sql};
use super::value::{Cases, Form, known, where_form};
use super::{Writer, Written};

use crate::model::expr::{Expr, Function, Macro, Op};
use crate::model::value::{Kind, Value};

pub fn is_test(function: Function) -> bool {
    function != Function::Bool && function.definition().gives_bool()
}

fn is_bool(cases: &Cases, want: bool) -> Expression {
    where_form(cases, |form| form.as_known() == Some(&Value::Bool(want)))
}

impl Writer<'_> {
    /// The rows in which it is exactly `want`, and so not unknown.
    pub(super) fn test(&mut self, expr: &Expr, want: bool) -> Written {
        let test = match (&expr.op, &*expr.args) {
            (Op::All | Op::Any, parts) => {
                let parts = parts
                    .iter()
                    .map(|part| self.test(part, want))
                    .collect::<Written<Vec<_>>>()?;
                Expression::join(parts, (expr.op == Op::All) == want)
            }
            (Op::Not, [inner]) => self.test(inner, !want)?,
            (Op::Comprehension(kind @ (Macro::All | Macro::Exists), name), [range, body]) => {
                let range = self.value(range)?;
                self.by_case(&range, |writer, range| {
                    writer.over_items(range, (*kind == Macro::All) == want, &mut |writer, item| {
                        writer.locals.push((name.clone(), item.clone()));
                        let test = writer.test(body, want);
                        writer.locals.pop();
                        test
                    })
                })?
            }
            // A value that equals itself is known, whatever its kind.
            (Op::Call(Function::Equal), [left, right]) if left == right && want => {
                let cases = self.arguments(Function::Equal, &expr.args[..1])?.concat();
                self.by_case(&cases, Self::is_exact)?
            }
            (Op::Call(function), args) if is_test(*function) => {
                let args = self.arguments(*function, args)?;
                self.call_test(*function, expr, &args, want)?
            }
            _ => is_bool(&self.value(expr)?, want),
        };
        self.paid(test)
    }

    fn call_test(
        &mut self,
        function: Function,
        expr: &Expr,
        args: &[Cases],
        want: bool,
    ) -> Written {
        let (left, right) = match (function, args) {
            (Function::Exists, [value]) => {
                return Ok(where_form(value, |form| {
                    (form.kind() != Kind::Null) == want
                }));
            }
            (Function::HasKey, [whole, key]) => {
                let found = self.map_cases(whole, |writer, whole| {
                    writer.map_cases(key, |writer, key| {
                        writer.call(Function::OptionalIndex, expr, &[whole, key])
                    })
                })?;
                return Ok(where_form(&found, |form| {
                    (form.kind() != Kind::Null) == want
                }));
            }
            (Function::ListContains | Function::ListOrTextContains, [list, needle])
            | (Function::In | Function::Listed, [needle, list]) => {
                return self.by_case(list, |writer, list| {
                    writer.search(function, expr, list, needle, want)
                });
            }
            (_, [left, right]) => (left, right),
            _ => return Err(no_sql(expr)),
        };
        self.by_case(left, |writer, left| {
            writer.by_case(right, |writer, right| {
                writer.binary_test(function, expr, [left, right], want)
            })
        })
    }

    /// The four ways to ask whether something is in something else.
    fn search(
        &mut self,
        function: Function,
        expr: &Expr,
        whole: &Form,
        needle: &Cases,
        want: bool,
    ) -> Written {
        match (function, whole.kind()) {
            (Function::Listed, Kind::List) => {
                let (lists, scalars): (Cases, Cases) = needle
                    .iter()
                    .cloned()
                    .partition(|case| case.form.kind() == Kind::List);
                let overlaps = self.by_case(&lists, |writer, needles| {
                    writer.holds_some([whole, needles], true, want)
                })?;
                Ok(Expression::any([
                    self.holds(whole, &scalars, want)?,
                    overlaps,
                ]))
            }
            (_, Kind::List) => self.holds(whole, needle, want),
            (Function::In, Kind::Map) => {
                self.by_case(needle, |writer, key| match (whole, key.kind()) {
                    (Form::Map(_), Kind::Text) => {
                        writer.over_items(whole, !want, &mut |writer, own| {
                            writer.by_case(own, |writer, own| {
                                writer.compare([own, key], Outcomes::of(Function::Equal, want))
                            })
                        })
                    }
                    _ => Ok(where_form(
                        &writer.call(Function::OptionalIndex, expr, &[whole, key])?,
                        |form| (form.kind() != Kind::Null) == want,
                    )),
                })
            }
            (Function::ListOrTextContains, Kind::Text) => self.by_case(needle, |writer, part| {
                writer.binary_test(Function::Contains, expr, [whole, part], want)
            }),
            _ => Ok(false.into()),
        }
    }

    fn binary_test(
        &mut self,
        function: Function,
        expr: &Expr,
        sides: [&Form; 2],
        want: bool,
    ) -> Written {
        if let Some(cases) = folded(function, expr, &sides) {
            return Ok(is_bool(&cases, want));
        }
        match function {
            _ if function.is_comparison() => self.compare(sides, Outcomes::of(function, want)),
            Function::Contains | Function::StartsWith | Function::EndsWith => {
                self.has_part(function, sides, want)
            }
            Function::SetsIntersects | Function::SetsContains => {
                self.holds_some(sides, function == Function::SetsIntersects, want)
            }
            Function::Between => {
                let (from, to) = match sides[1] {
                    Form::Known(Value::List(ends)) if let [from, to] = &ends[..] => {
                        (known(from.clone()), known(to.clone()))
                    }
                    Form::Items(ends) if let [from, to] = &ends[..] => (from.clone(), to.clone()),
                    _ => return Ok(false.into()),
                };
                let mut within = |end: &Cases, function| {
                    self.by_case(end, |writer, end| {
                        writer.binary_test(function, expr, [sides[0], end], want)
                    })
                };
                Ok(Expression::join(
                    [
                        within(&from, Function::AtLeast)?,
                        within(&to, Function::AtMost)?,
                    ],
                    want,
                ))
            }
            _ => Err(no_sql(expr)),
        }
    }
}
