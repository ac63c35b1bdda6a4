//! The value of an expression as SQL, with one arm for each function that a database can compute exactly.

use super::expression::Expression;
use super::json::Step;
use super::predicates::is_test;
use super::text::Words;
use super::time::FAR;
use super::value::{Cases, Form, booleans, known, only_where};
use super::{Writer, Written};
use crate::analysis::plan::lookup_cases;
use crate::expr::{Arguments, Scratch};
use crate::model::expr::{Expr, Function, Macro, Op};
use crate::model::value::{Kind, Value, ValueRef};

pub fn no_sql(expr: &Expr) -> String {
    let cure = match expr.as_call().map(|(function, _)| function) {
        Some(Function::Matches) => {
            "a database's regular expressions differ from those of `matches`; use startsWith, endsWith or contains"
        }
        Some(Function::InNetworks) => {
            "`inCidr` on a column has no exact SQL; keep the networks in `vars` or the context"
        }
        _ => {
            return format!(
                "`{}` has no exact SQL; keep its value in a column of its own",
                expr.printed(120)
            );
        }
    };
    cure.to_owned()
}

/// The function's own body, where every argument is known.
pub fn folded(function: Function, expr: &Expr, forms: &[&Form]) -> Option<Cases> {
    let values: Vec<&Value> = forms
        .iter()
        .map(|form| form.as_known())
        .collect::<Option<_>>()?;
    let scratch = Scratch::default();
    let result = function.apply(&Arguments::of(
        expr,
        values.into_iter().map(ValueRef::of),
        &scratch,
    ));
    Some(result.map_or(Vec::new(), |value| known(value.to_value())))
}

impl Writer<'_> {
    pub(super) fn arguments(&mut self, function: Function, args: &[Expr]) -> Written<Vec<Cases>> {
        let mut values = args
            .iter()
            .map(|arg| self.value(arg))
            .collect::<Written<Vec<_>>>()?;
        let needed = values
            .iter_mut()
            .skip(function.definition().takes_absence.into());
        needed.for_each(|cases| cases.retain(|case| case.form.kind() != Kind::Null));
        Ok(values)
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Written<Cases> {
        self.spend(0)?;
        match (&expr.op, &*expr.args) {
            _ if let Some(value) = expr.as_value() => self
                .spend(ValueRef::of(value).footprint())
                .map(|()| known(value.clone())),
            (
                Op::Attr {
                    path,
                    is_checked: true,
                },
                _,
            ) => self.checked_field(path),
            (Op::Attr { path, .. }, _) => self.field(path),
            (Op::Local(name, _), _) => self
                .locals
                .iter()
                .rfind(|(own, _)| own == name)
                .map(|(_, item)| item.clone())
                .ok_or_else(|| no_sql(expr)),
            (Op::OrElse, [first, second]) => {
                let first = self.value(first)?;
                self.map_cases(&first, |writer, form| {
                    if form.kind() == Kind::Null {
                        writer.value(second)
                    } else {
                        Ok(vec![form.clone().when(true)])
                    }
                })
            }
            (Op::If, [condition, then, otherwise]) => {
                let condition = booleans(self.test(condition, true)?, self.test(condition, false)?);
                self.map_cases(&condition, |writer, holds| {
                    writer.value(if holds.as_known() == Some(&Value::Bool(true)) {
                        then
                    } else {
                        otherwise
                    })
                })
            }
            (Op::List, items) => {
                let mut values = Vec::new();
                for item in items {
                    values.push(
                        self.value(item)?
                            .into_iter()
                            .filter(|case| item.is_null() || case.form.kind() != Kind::Null)
                            .collect(),
                    );
                }
                self.list_of(values)
            }
            (Op::All | Op::Any | Op::Not | Op::Comprehension(Macro::All | Macro::Exists, _), _) => {
                self.as_value(expr)
            }
            (Op::Call(function), _) if is_test(*function) => self.as_value(expr),
            (Op::Call(function), args) => match &self.arguments(*function, args)?[..] {
                [only] => {
                    self.map_cases(only, |writer, only| writer.call(*function, expr, &[only]))
                }
                [left, right] => self.map_cases(left, |writer, left| {
                    writer.map_cases(right, |writer, right| {
                        writer.call(*function, expr, &[left, right])
                    })
                }),
                _ => Err(no_sql(expr)),
            },
            _ => Err(no_sql(expr)),
        }
    }

    fn as_value(&mut self, test: &Expr) -> Written<Cases> {
        Ok(only_where(
            &true.into(),
            booleans(self.test(test, true)?, self.test(test, false)?),
        )
        .collect())
    }

    /// A list is unknown if one of its items is.
    fn list_of(&mut self, items: Vec<Cases>) -> Written<Cases> {
        let is_known = |writer: &mut Self, form: &Form| match form {
            Form::Time(instant) | Form::Duration(instant) => {
                writer.time_within(instant, [-FAR, FAR])
            }
            _ => Ok(true.into()),
        };
        let each = items
            .iter()
            .map(|item| self.by_case(item, is_known))
            .collect::<Written<Vec<_>>>()?;
        Ok(only_where(&Expression::all(each), vec![Form::Items(items).when(true)]).collect())
    }

    pub(super) fn call(
        &mut self,
        function: Function,
        expr: &Expr,
        forms: &[&Form],
    ) -> Written<Cases> {
        if let Some(cases) = folded(function, expr, forms) {
            return Ok(cases);
        }
        let (one, kind) = (|form: Form| Ok(vec![form.when(true)]), forms[0].kind());
        let text = |sql: String| one(Form::Text(Words::computed(sql)));
        match (function, forms) {
            (Function::AsNumber, [form]) => {
                if kind == Kind::Number {
                    one((*form).clone())
                } else {
                    Ok(Vec::new())
                }
            }
            (Function::Add | Function::Subtract, [a, b])
                if matches!(kind, Kind::Time | Kind::Duration) =>
            {
                self.time_sum([a, b], function == Function::Subtract)
            }
            (Function::Add, [_, b]) if kind != b.kind() => Ok(Vec::new()),
            (Function::Add, [a, b]) if kind == Kind::Text => {
                match (self.text_operand(a)?, self.text_operand(b)?) {
                    (Some(a), Some(b))
                        if self.dialect == crate::model::answer::Dialect::Postgres =>
                    {
                        text(self.concat(&self.bytewise(&a), &b))
                    }
                    (a, b) => a
                        .zip(b)
                        .map_or(Ok(Vec::new()), |(a, b)| text(self.concat(&a, &b))),
                }
            }
            (Function::Add, _) if kind == Kind::List => Err(no_sql(expr)),
            (Function::Int | Function::Double, _) if matches!(kind, Kind::Text | Kind::Time) => {
                Err(format!(
                    "`{}` may have to read text or a time, as an id always is; use an attribute whose column's type is a number",
                    expr.printed(120)
                ))
            }
            (
                Function::Add
                | Function::Subtract
                | Function::Multiply
                | Function::Divide
                | Function::Remainder
                | Function::Negate
                | Function::Int
                | Function::Double,
                _,
            ) => self.arithmetic(function, forms),
            (Function::LowerAscii | Function::UpperAscii, [form]) => {
                self.text_operand(form)?.map_or(Ok(Vec::new()), |sql| {
                    text(self.recased(&sql, function == Function::LowerAscii))
                })
            }
            (Function::Size, [Form::Items(items)]) => Ok(known(Value::Int(items.len() as i64))),
            (Function::Size, [Form::List(list)]) => one(self.count(&self.length(list))),
            (Function::Size, [Form::Map(map)]) => {
                let keys = self.keys(map)?;
                one(self.count(&keys.select("count(*)", true.into())))
            }
            (Function::Size, [form]) => self.text_operand(form)?.map_or(Ok(Vec::new()), |sql| {
                one(self.count(&self.characters(&sql)))
            }),
            (Function::Timestamp | Function::StrictTimestamp, [form]) => {
                self.read_time(form, function == Function::StrictTimestamp)
            }
            (Function::Period, [Form::Items(ends), strictly]) => {
                let function = if strictly.as_known() == Some(&Value::Bool(true)) {
                    Function::StrictTimestamp
                } else {
                    Function::Timestamp
                };
                let read = Expr::call(function, [expr.clone()]);
                let ends = ends.iter().map(|end| {
                    self.map_cases(end, |writer, end| writer.call(function, &read, &[end]))
                });
                let ends = ends.collect::<Written<Vec<_>>>()?;
                self.list_of(ends)
            }
            (Function::Index | Function::OptionalIndex | Function::ChainedIndex, [whole, key]) => {
                self.index(function, expr, [whole, key])
            }
            _ => Err(no_sql(expr)),
        }
    }

    fn index(
        &mut self,
        function: Function,
        expr: &Expr,
        [whole, key]: [&Form; 2],
    ) -> Written<Cases> {
        match (whole, key) {
            (Form::Known(Value::Null), _) => Ok(known(Value::Null)),
            _ if ![(Kind::Map, Kind::Text), (Kind::List, Kind::Number)]
                .contains(&(whole.kind(), key.kind())) =>
            {
                Ok(Vec::new())
            }
            (Form::Known(Value::Map(map)), _) => {
                let mut cases = Vec::new();
                for case in lookup_cases(map) {
                    let keys: Vec<&Value> = case.keys.iter().collect();
                    let is_found = self.among(key, &keys, case.is_among)?;
                    cases.push(Form::Known(case.value.clone()).when(is_found));
                }
                Ok(cases)
            }
            (Form::Map(map), Form::Known(Value::Text(key))) => {
                let inner = self.descend(map, &[Step::Key(key)])?;
                Ok(self.json_cell(&inner).with_absence())
            }

            (Form::List(list), Form::Known(place)) => {
                let place = ValueRef::of(place)
                    .as_number()
                    .filter(|it| it.fract() == 0.0 && (0.0..1e9).contains(it));
                let place = place.ok_or_else(|| no_sql(expr))? as u32;
                let item = self.descend(list, &[Step::Place(place)])?;
                let is_inside = if function == Function::Index {
                    format!("{} > {place}", self.length(list)).into()
                } else {
                    true.into()
                };
                Ok(only_where(&is_inside, self.json_cell(&item).with_absence()).collect())
            }
            _ => Err(no_sql(expr)),
        }
    }
}
