//! Numbers. To Check each is a double: the one nearest to the decimal that the database prints.

use super::column_type::NumberType::{self, Decimal, Double, Integer, Real};
use super::dialect::listed;
use super::expression::Expression;
use super::value::{Cases, Form};
use super::{Writer, Written};
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::expr::Function;
use crate::model::value::{Value, ValueRef};

/// The largest number that Check trusts, and the least decimal that rounds to the next.
pub const MAX_EXACT: f64 = 9_007_199_254_740_991.0;
pub const PAST_EXACT: &str = "9007199254740991.5";
/// So many values are looked up one by one where a list of them could not use an index.
pub const FEW_VALUES: usize = 32;

#[derive(Clone, Default)]
pub struct Number {
    /// `None` for MySQL's `float`, which it cannot print in full.
    pub double: Option<String>,
    pub column: Option<(String, NumberType)>,
    /// One of CEL's integers, which divide as such.
    pub is_int: bool,
    pub may_be_boolean: bool,
    /// It is in a column of SQLite whose type was not given.
    pub is_untyped: bool,
}

impl Number {
    pub fn computed(double: String) -> Self {
        Self {
            double: Some(double),
            ..Self::default()
        }
    }

    pub fn len(&self) -> usize {
        self.double.as_ref().map_or(0, String::len)
    }

    pub fn double(&self) -> Written<&str> {
        self.double.as_deref().ok_or_else(|| {
            "MySQL cannot compute exactly with a `float`; make the column `double`".to_owned()
        })
    }
}

/// What a `real` is to Check.
fn printed(real: f32) -> f64 {
    real.to_string().parse().unwrap_or(f64::NAN)
}

/// The least value of the column's type that Check reads as `bound` or more.
fn ceiling(bound: f64, kind: NumberType) -> f64 {
    match kind {
        Integer(_) => bound.ceil() + 0.0,
        Real => {
            let near = bound as f32;
            [near.next_down(), near]
                .into_iter()
                .find(|real| printed(*real) >= bound)
                .unwrap_or(near.next_up())
                .into()
        }
        Decimal { .. } | Double => bound,
    }
}

fn floor(bound: f64, kind: NumberType) -> f64 {
    0.0 - ceiling(-bound, kind)
}

impl Writer<'_> {
    pub(super) fn number_column(&self, column: &str, kind: NumberType) -> Number {
        // A huge value would make a cast or a product an error.
        let tamed =
            |sql: String| format!("CASE WHEN {column} BETWEEN -1e16 AND 1e16 THEN {sql} END");
        let double = match (kind, self.dialect) {
            (_, Sqlite) | (Integer(_) | Decimal { is_short: true }, _) => {
                Some(self.as_double(column))
            }
            (Real, Mysql) => None,
            (Real, _) => Some(tamed(self.as_double(&self.as_text(column)))),
            (Decimal { .. }, _) => Some(tamed(self.as_double(column))),
            (Double, _) => Some(tamed(column.to_owned())),
        };
        Number {
            double,
            column: Some((column.to_owned(), kind)),
            ..Number::default()
        }
    }

    pub(super) fn count(&self, sql: &str) -> Form {
        Form::Number(Number {
            is_int: true,
            ..Number::computed(self.as_double(sql))
        })
    }

    fn number_parameter(&mut self, number: f64, kind: NumberType) -> String {
        match (kind, self.dialect) {
            _ if number.abs() == MAX_EXACT => number.to_string(),
            (Integer(_), _) | (_, Sqlite) => self.parameter(Value::Number(number), "bigint"),
            (Decimal { .. }, _) => self.cast_parameter(
                &number.to_string(),
                self.pick("numeric", "", "DECIMAL(65, 30)"),
            ),
            (_, Postgres) => self.parameter(Value::Number(number), "double precision"),
            (_, Mysql) => {
                let parameter = self.parameter(Value::Number(number), "");
                self.as_double(&parameter)
            }
        }
    }

    /// The SQL to compare, and the type that it has.
    fn compared<'n>(&self, number: &'n Number) -> Written<(&'n str, NumberType)> {
        match &number.column {
            Some((_, Decimal { is_short: false })) | None => Ok((number.double()?, Double)),
            Some((column, kind)) => Ok((column, *kind)),
        }
    }

    /// Whether it is exact and lies between two bounds, which are included.
    pub(super) fn number_within(&mut self, number: &Number, [low, high]: [f64; 2]) -> Written {
        let ((sql, kind), low, high) = (
            self.compared(number)?,
            low.max(-MAX_EXACT),
            high.min(MAX_EXACT),
        );
        let exact = self.range(sql, kind, [ceiling(low, kind), floor(high, kind)]);
        Ok(match &number.column {
            Some((column, kind @ Decimal { is_short: false })) if low <= high => {
                let wider = |bound: f64, wider: f64| {
                    if bound.abs() == MAX_EXACT {
                        bound.signum() * 1e16
                    } else {
                        wider
                    }
                };
                let [low, high] = [wider(low, low.next_down()), wider(high, high.next_up())]
                    .map(|it| self.number_parameter(it, *kind));
                Expression::all([format!("{column} BETWEEN {low} AND {high}").into(), exact])
            }
            _ => exact,
        })
    }

    fn range(&mut self, sql: &str, kind: NumberType, [low, high]: [f64; 2]) -> Expression {
        if low >= high {
            return if low > high {
                false.into()
            } else {
                format!("{sql} = {}", self.number_parameter(low, kind)).into()
            };
        }
        let is_always_exact = matches!(kind, Integer("smallint" | "integer"));
        let mut bound = |bound: f64, beyond: f64, sign: &str| match bound.abs() == MAX_EXACT {
            true if is_always_exact && beyond.abs() > MAX_EXACT => true.into(),
            // `> 0.5` reads better than `>= 0.5000000000000001`.
            false
                if matches!(kind, Double | Decimal { .. })
                    && beyond.to_string().len() < bound.to_string().len() =>
            {
                Expression::from(format!(
                    "{sql} {sign} {}",
                    self.number_parameter(beyond, kind)
                ))
            }
            _ => format!("{sql} {sign}= {}", self.number_parameter(bound, kind)).into(),
        };
        Expression::all([
            bound(low, low.next_down(), ">"),
            bound(high, high.next_up(), "<"),
        ])
    }

    pub(super) fn is_exact_number(&mut self, number: &Number) -> Written {
        let (sql, kind) = self.compared(number)?;
        Ok(self.range(
            sql,
            kind,
            [ceiling(-MAX_EXACT, kind), floor(MAX_EXACT, kind)],
        ))
    }

    pub(super) fn number_among(&mut self, number: &Number, values: &[f64], want: bool) -> Written {
        if want
            && values.len() <= FEW_VALUES
            && matches!(number.column, Some((_, Decimal { is_short: false })))
        {
            let each = values
                .iter()
                .map(|value| self.number_within(number, [*value; 2]));
            return Ok(Expression::any(each.collect::<Written<Vec<_>>>()?));
        }
        let (sql, kind) = self.compared(number)?;
        let held = values
            .iter()
            .filter(|value| ceiling(**value, kind) == floor(**value, kind));
        let held: Vec<String> = held
            .map(|value| self.number_parameter(ceiling(*value, kind), kind))
            .collect();
        let test = if held.is_empty() {
            (!want).into()
        } else {
            listed(sql, &held, want).into()
        };
        Ok(if want {
            test
        } else {
            Expression::all([test, self.is_exact_number(number)?])
        })
    }

    /// A number as a double, whether it is an integer, and where it is exact. `None` if it is no number.
    pub(super) fn number_operand(
        &mut self,
        form: &Form,
    ) -> Written<Option<(String, bool, Expression)>> {
        Ok(match form {
            Form::Number(number) => Some((
                number.double()?.to_owned(),
                number.is_int,
                self.is_exact_number(number)?,
            )),
            Form::Known(value) => ValueRef::of(value)
                .as_number()
                .filter(|it| it.abs() <= MAX_EXACT)
                .map(|number| {
                    let parameter = self.parameter(Value::Number(number), "double precision");
                    let double = if self.dialect == Postgres {
                        parameter
                    } else {
                        self.as_double(&parameter)
                    };
                    (double, matches!(value, Value::Int(_)), true.into())
                }),
            _ => None,
        })
    }

    /// A double as an integer, rounded towards zero.
    pub(super) fn truncated(&self, double: &str) -> String {
        match self.dialect {
            Postgres => {
                format!("CASE WHEN abs({double}) < 1e16 THEN CAST(trunc({double}) AS bigint) END")
            }
            Sqlite => self.as_integer(double),
            Mysql => self.as_integer(&format!("TRUNCATE({double}, 0)")),
        }
    }

    pub(super) fn arithmetic(&mut self, function: Function, forms: &[&Form]) -> Written<Cases> {
        let operands = forms
            .iter()
            .map(|form| self.number_operand(form))
            .collect::<Written<Option<Vec<_>>>>()?;
        let Some(operands) = operands else {
            return Ok(Vec::new());
        };
        let mut when: Vec<Expression> = operands
            .iter()
            .map(|(.., is_exact)| is_exact.clone())
            .collect();
        let mut is_int = operands.iter().all(|(_, is_int, _)| *is_int);
        let double = match (function, &operands[..]) {
            (Function::Negate, [(a, ..)]) => format!("(0 - {a})"),
            (Function::Int | Function::Double, [(a, ..)]) => {
                is_int = function == Function::Int;
                if is_int {
                    self.as_double(&self.truncated(a))
                } else {
                    a.clone()
                }
            }
            (Function::Divide | Function::Remainder, [(a, ..), (b, ..)])
                if is_int || function == Function::Remainder =>
            {
                let [whole, by] = [a, b].map(|it| self.truncated(it));
                when.extend(
                    [(a, &whole), (b, &by)]
                        .map(|(double, whole)| format!("{double} = {whole}").into()),
                );
                let by = format!("NULLIF({by}, 0)");
                self.as_double(&if function == Function::Divide {
                    self.quotient(&whole, &by)
                } else {
                    format!("{whole} % {by}")
                })
            }
            (Function::Divide, [(a, ..), (b, ..)]) => format!("({a} / NULLIF({b}, 0))"),
            (_, [(a, ..), (b, ..)]) => format!("({a} {} {b})", function.definition().name),
            _ => return Ok(Vec::new()),
        };
        let result = Number {
            is_int,
            ..Number::computed(double)
        };
        when.push(self.is_exact_number(&result)?);
        Ok(vec![Form::Number(result).when(Expression::all(when))])
    }
}
