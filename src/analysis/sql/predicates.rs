//! Calls that give a boolean: the rows in which such a call is exactly `want`.

use super::comparison::Orderings;
use super::expression::Expression;
use super::functions::folded;
use super::refusal::{Written, no_sql};
use super::value::{Cases, Form, known, where_form};
use super::writer::Writer;
use crate::model::answer::Connective;
use crate::model::expr::{Expr, Function};
use crate::model::value::{Kind, Value};

/// The rows in which a value is present, or with `want` false is absent.
fn where_present(cases: &Cases, want: bool) -> Expression {
    where_form(cases, |form| form.is_absent() != want)
}

impl Writer<'_> {
    /// A call of `function` on arguments with these cases. `expr` is what a refusal quotes.
    pub(super) fn call_test(
        &mut self,
        function: Function,
        expr: &Expr,
        args: &[Cases],
        want: bool,
    ) -> Written {
        match (function, args) {
            (Function::Exists, [value]) => Ok(where_present(value, want)),
            (Function::HasKey, [whole, key]) => {
                let found = self.map_pairs([whole, key], |writer, pair| {
                    writer.call(Function::OptionalIndex, expr, &pair)
                })?;
                Ok(where_present(&found, want))
            }
            (Function::ListContains | Function::ListOrTextContains, [whole, needle])
            | (Function::In | Function::Listed, [needle, whole]) => self
                .by_case(whole, |writer, whole| {
                    writer.search(function, expr, whole, needle, want)
                }),
            (_, [left, right]) => self.by_case(left, |writer, left| {
                writer.against_each(function, expr, left, right, want)
            }),
            _ => Err(no_sql(expr)),
        }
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
            (Function::Listed, Kind::List) => self.is_listed(whole, needle, want),
            (_, Kind::List) => self.holds(whole, needle, want),
            (Function::In, Kind::Map) => {
                self.by_case(needle, |writer, key| writer.has_key(expr, whole, key, want))
            }
            (Function::ListOrTextContains, Kind::Text) => {
                self.against_each(Function::Contains, expr, whole, needle, want)
            }
            _ => Ok(false.into()),
        }
    }

    /// The JSON form's `in`, for which a needle that is a list need only share an item.
    fn is_listed(&mut self, list: &Form, needle: &Cases, want: bool) -> Written {
        let (lists, others): (Cases, Cases) = needle
            .iter()
            .cloned()
            .partition(|case| case.form.kind() == Kind::List);
        let shares_item = self.by_case(&lists, |writer, needles| {
            writer.holds_several(Connective::Or, [list, needles], want)
        })?;
        let is_item = self.holds(list, &others, want)?;
        Ok(Expression::any([is_item, shares_item]))
    }

    /// `key in map`.
    fn has_key(&mut self, expr: &Expr, map: &Form, key: &Form, want: bool) -> Written {
        if !matches!(map, Form::Map(_)) || key.kind() != Kind::Text {
            let found = self.call(Function::OptionalIndex, expr, &[map, key])?;
            return Ok(where_present(&found, want));
        }
        let wanted = Orderings::of(Function::Equal, want);
        self.over_items(
            map,
            Connective::Or.for_outcome(want),
            &mut |writer, own_key| {
                writer.by_case(own_key, |writer, own_key| {
                    writer.compare([own_key, key], wanted)
                })
            },
        )
    }

    /// A test of one form against each case of the second argument.
    fn against_each(
        &mut self,
        function: Function,
        expr: &Expr,
        left: &Form,
        right: &Cases,
        want: bool,
    ) -> Written {
        self.by_case(right, |writer, right| {
            writer.binary_test(function, expr, [left, right], want)
        })
    }

    fn binary_test(
        &mut self,
        function: Function,
        expr: &Expr,
        sides: [&Form; 2],
        want: bool,
    ) -> Written {
        if let Some(cases) = folded(function, expr, &sides) {
            return Ok(where_form(&cases, |form| form.is_bool(want)));
        }
        match function {
            _ if function.is_comparison() => self.compare(sides, Orderings::of(function, want)),
            Function::Contains | Function::StartsWith | Function::EndsWith => {
                self.has_part(function, sides, want)
            }
            Function::SetsIntersects => self.holds_several(Connective::Or, sides, want),
            Function::SetsContains => self.holds_several(Connective::And, sides, want),
            Function::Between => self.between(expr, sides, want),
            _ => Err(no_sql(expr)),
        }
    }

    /// `time >= from && time <= to`.
    fn between(&mut self, expr: &Expr, [time, period]: [&Form; 2], want: bool) -> Written {
        let [from, to] = match period {
            Form::Known(Value::List(ends)) if let [from, to] = &ends[..] => {
                [known(from.clone()), known(to.clone())]
            }
            Form::Items(ends) if let [from, to] = &ends[..] => [from.clone(), to.clone()],
            _ => return Ok(false.into()),
        };
        let has_begun = self.against_each(Function::AtLeast, expr, time, &from, want)?;
        let has_not_ended = self.against_each(Function::AtMost, expr, time, &to, want)?;
        let connective = Connective::And.for_outcome(want);
        Ok(Expression::join(connective, [has_begun, has_not_ended]))
    }
}
