//! Comparing numbers with known ones.
//!
//! To Check a number is a double: the one nearest to the decimal that the database prints. Casting
//! the column would keep its index from being used, so the bounds are rounded to the column's type
//! instead. On an integer, `total > 2.5` becomes `total >= 3`.

use super::column_type::IntegerSize;
use super::column_type::NumberType::{self, Double, Integer, LongDecimal, Real, ShortDecimal};
use super::dialect::is_in;
use super::expression::Expression;
use super::refusal::Written;
use super::terms::NumberTerm;
use super::value::Form;
use super::writer::Writer;
use crate::model::answer::Connective;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::value::Value;

/// The largest number that Check trusts: 2^53 - 1.
pub const MAX_EXACT: f64 = 9_007_199_254_740_991.0;
/// The least decimal that rounds to a double past [`MAX_EXACT`].
pub const PAST_EXACT: &str = "9007199254740991.5";
/// A round number that is safely past [`MAX_EXACT`].
const WELL_PAST_EXACT: f64 = 1e16;
/// Up to so many values are looked up one by one, where a list of them could not use an index.
pub const FEW_VALUES: usize = 32;

/// One end of a range.
#[derive(Clone, Copy)]
enum End {
    Low,
    High,
}

/// The least value of the column's type that Check reads as `bound` or more.
fn ceiling(bound: f64, number_type: NumberType) -> f64 {
    match number_type {
        // Adding zero turns -0 into 0.
        Integer(_) => bound.ceil() + 0.0,
        Real => {
            let near = bound as f32;
            let least = [near.next_down(), near]
                .into_iter()
                .find(|real| as_check_reads(*real) >= bound);
            least.unwrap_or(near.next_up()).into()
        }
        ShortDecimal | LongDecimal | Double => bound,
    }
}

/// The greatest value of the column's type that Check reads as `bound` or less.
fn floor(bound: f64, number_type: NumberType) -> f64 {
    // Unlike a minus sign, this never gives -0.
    0.0 - ceiling(-bound, number_type)
}

/// A `real` reaches Check as the shortest decimal that stands for it.
fn as_check_reads(real: f32) -> f64 {
    real.to_string().parse().unwrap_or(f64::NAN)
}

/// The SQL to compare, and the type that it has. That is the bare column, unless several of its
/// values are one double.
fn comparable(number: &NumberTerm) -> Written<(&str, NumberType)> {
    match &number.column {
        Some((_, LongDecimal)) | None => Ok((number.double()?, Double)),
        Some((column, number_type)) => Ok((column, *number_type)),
    }
}

impl Writer<'_> {
    pub(super) fn number_column(&self, column: &str, number_type: NumberType) -> NumberTerm {
        // A huge value would make a cast or a product an error.
        let unless_huge =
            |sql: &str| format!("CASE WHEN {column} BETWEEN -1e16 AND 1e16 THEN {sql} END");
        let double = match (number_type, self.dialect) {
            (_, Sqlite) | (Integer(_) | ShortDecimal, _) => Some(self.as_double(column)),
            (Real, Mysql) => None,
            (Real, Postgres) => Some(unless_huge(&self.as_double(&self.as_text(column)))),
            (LongDecimal, _) => Some(unless_huge(&self.as_double(column))),
            (Double, _) => Some(unless_huge(column)),
        };
        NumberTerm {
            double,
            column: Some((column.to_owned(), number_type)),
            ..NumberTerm::default()
        }
    }

    /// One of CEL's integers, such as a length.
    pub(super) fn integer(&self, sql: &str) -> Form {
        Form::Number(NumberTerm {
            is_int: true,
            ..NumberTerm::computed(self.as_double(sql))
        })
    }

    /// SQL for a known number, to compare with a column of this type.
    fn number_parameter(&mut self, number: f64, number_type: NumberType) -> String {
        // This bound comes from no rule or request, so it need not be a parameter.
        if number.abs() == MAX_EXACT {
            return number.to_string();
        }
        match (number_type, self.dialect) {
            (Integer(_), _) | (_, Sqlite) => self.parameter(Value::Number(number), "bigint"),
            (ShortDecimal | LongDecimal, Postgres) => {
                self.cast_parameter(&number.to_string(), "numeric")
            }
            (ShortDecimal | LongDecimal, Mysql) => {
                self.cast_parameter(&number.to_string(), "DECIMAL(65, 30)")
            }
            (Real | Double, Postgres) => self.parameter(Value::Number(number), "double precision"),
            (Real | Double, Mysql) => {
                let parameter = self.parameter(Value::Number(number), "");
                self.as_double(&parameter)
            }
        }
    }

    /// The rows in which a number is exact and lies between two bounds, which are included.
    pub(super) fn number_within(&mut self, number: &NumberTerm, [low, high]: [f64; 2]) -> Written {
        let low = low.max(-MAX_EXACT);
        let high = high.min(MAX_EXACT);
        let (sql, number_type) = comparable(number)?;
        let exact = self.range(sql, number_type, [low, high]);
        match &number.column {
            Some((column, LongDecimal)) if low <= high => Ok(Expression::all([
                self.decimal_near(column, [low, high]),
                exact,
            ])),
            _ => Ok(exact),
        }
    }

    /// A test that an index can serve, and that every decimal passes whose double is in the range.
    fn decimal_near(&mut self, column: &str, [low, high]: [f64; 2]) -> Expression {
        let mut widened = |bound: f64, next: f64| {
            let wider = if bound.abs() == MAX_EXACT {
                bound.signum() * WELL_PAST_EXACT
            } else {
                next
            };
            self.number_parameter(wider, LongDecimal)
        };
        let low = widened(low, low.next_down());
        let high = widened(high, high.next_up());
        format!("{column} BETWEEN {low} AND {high}").into()
    }

    /// The rows in which Check reads `sql` as lying between two bounds, which are included.
    fn range(&mut self, sql: &str, number_type: NumberType, [low, high]: [f64; 2]) -> Expression {
        let low = ceiling(low, number_type);
        let high = floor(high, number_type);
        if low > high {
            return false.into();
        }
        if low == high {
            return format!("{sql} = {}", self.number_parameter(low, number_type)).into();
        }
        Expression::all([
            self.bound(sql, number_type, End::Low, low),
            self.bound(sql, number_type, End::High, high),
        ])
    }

    /// `sql >= bound`, or `sql <= bound`.
    fn bound(&mut self, sql: &str, number_type: NumberType, end: End, bound: f64) -> Expression {
        let (sign, just_outside) = match end {
            End::Low => (">", bound.next_down()),
            End::High => ("<", bound.next_up()),
        };
        if bound.abs() == MAX_EXACT {
            let is_always_exact = matches!(
                number_type,
                Integer(IntegerSize::Small | IntegerSize::Medium)
            );
            if is_always_exact && just_outside.abs() > MAX_EXACT {
                return true.into();
            }
        } else if matches!(number_type, Double | ShortDecimal | LongDecimal)
            && just_outside.to_string().len() < bound.to_string().len()
        {
            // `> 0.5` reads better than `>= 0.5000000000000001`.
            let just_outside = self.number_parameter(just_outside, number_type);
            return format!("{sql} {sign} {just_outside}").into();
        }
        format!(
            "{sql} {sign}= {}",
            self.number_parameter(bound, number_type)
        )
        .into()
    }

    pub(super) fn is_exact_number(&mut self, number: &NumberTerm) -> Written {
        let (sql, number_type) = comparable(number)?;
        Ok(self.range(sql, number_type, [-MAX_EXACT, MAX_EXACT]))
    }

    /// The rows in which a number is one of `values`, or with `want` false is exact and none of
    /// them.
    pub(super) fn number_among(
        &mut self,
        number: &NumberTerm,
        values: &[f64],
        want: bool,
    ) -> Written {
        // A long decimal can use its index only by way of a range around each value.
        if want && values.len() <= FEW_VALUES && matches!(number.column, Some((_, LongDecimal))) {
            let each = values
                .iter()
                .map(|value| self.number_within(number, [*value, *value]));
            return Expression::try_join(Connective::Or, each);
        }

        let (sql, number_type) = comparable(number)?;
        let mut storable = Vec::new();
        for value in values {
            let stored = ceiling(*value, number_type);
            if stored == floor(*value, number_type) {
                storable.push(self.number_parameter(stored, number_type));
            }
        }
        let test = if storable.is_empty() {
            Expression::from(!want)
        } else {
            is_in(sql, &storable, want).into()
        };
        if want {
            return Ok(test);
        }
        Ok(Expression::all([test, self.is_exact_number(number)?]))
    }
}
