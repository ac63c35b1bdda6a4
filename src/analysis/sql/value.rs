//! A value in a row, case by case. A row that falls under no case leaves it unknown.

use super::expression::Expression;
use super::json::Json;
use super::number::Number;
use super::text::Words;
use super::time::{Instant, Source};
use super::{Writer, Written};
use crate::model::value::{Kind, Value};

#[derive(Clone)]
pub struct Case {
    pub when: Expression,
    pub form: Form,
}

pub type Cases = Vec<Case>;

/// Its SQL may be evaluated for any row, so it raises no error outside its case.
#[derive(Clone)]
pub enum Form {
    /// Null is absent. A boolean in a column is two cases of this.
    Known(Value),
    Number(Number),
    Text(Words),
    /// To Check it is text, in a spelling that only the caller knows.
    TimeColumn(Source),
    Time(Instant),
    Duration(Instant),
    List(Json),
    /// A list that is written out.
    Items(Vec<Cases>),
    Map(Json),
}

impl Form {
    pub const ABSENT: Self = Self::Known(Value::Null);

    pub fn kind(&self) -> Kind {
        match self {
            Self::Known(value) => value.kind(),
            Self::Number(_) => Kind::Number,
            Self::Text(_) | Self::TimeColumn(_) => Kind::Text,
            Self::Time(_) => Kind::Time,
            Self::Duration(_) => Kind::Duration,
            Self::List(_) | Self::Items(_) => Kind::List,
            Self::Map(_) => Kind::Map,
        }
    }

    pub fn as_known(&self) -> Option<&Value> {
        if let Self::Known(value) = self {
            Some(value)
        } else {
            None
        }
    }

    pub fn when(self, when: impl Into<Expression>) -> Case {
        Case {
            when: when.into(),
            form: self,
        }
    }

    /// About how long its SQL is.
    pub fn len(&self) -> usize {
        match self {
            Self::Known(value) => crate::model::value::ValueRef::of(value).footprint(),
            Self::Number(number) => number.len(),
            Self::Text(words) => words.sql.len(),
            Self::TimeColumn(_) => 0,
            Self::Time(instant) | Self::Duration(instant) => instant.len(),
            Self::List(json) | Self::Map(json) => json.whole.len(),
            Self::Items(items) => items
                .iter()
                .flatten()
                .map(|case| case.when.len() + case.form.len())
                .sum(),
        }
    }
}

pub fn known(value: impl Into<Value>) -> Cases {
    vec![Form::Known(value.into()).when(true)]
}

pub fn booleans(is_true: impl Into<Expression>, is_false: impl Into<Expression>) -> Cases {
    vec![
        Form::Known(Value::Bool(true)).when(is_true),
        Form::Known(Value::Bool(false)).when(is_false),
    ]
}

/// The same cases, for only some rows.
pub fn only_where(when: &Expression, cases: Cases) -> impl Iterator<Item = Case> {
    let narrowed = cases
        .into_iter()
        .map(|case| case.form.when(Expression::all([when.clone(), case.when])));
    narrowed.filter(|case| !case.when.is_never())
}

pub fn where_form(cases: &Cases, wanted: impl Fn(&Form) -> bool) -> Expression {
    Expression::any(
        cases
            .iter()
            .filter(|case| wanted(&case.form))
            .map(|case| case.when.clone()),
    )
}

/// Whether a 1 may stand for true as well as for the number, so that two cases overlap.
pub fn has_twins(cases: &Cases) -> bool {
    cases
        .iter()
        .any(|case| matches!(&case.form, Form::Number(number) if number.may_be_boolean))
}

impl Writer<'_> {
    /// The rows in which `test` holds of the value.
    pub(super) fn by_case(
        &mut self,
        cases: &[Case],
        mut test: impl FnMut(&mut Self, &Form) -> Written,
    ) -> Written {
        let mut parts = Vec::new();
        for case in cases {
            let holds = test(self, &case.form)?;
            if !holds.is_never() {
                parts.push(self.paid(Expression::all([case.when.clone(), holds]))?);
            }
        }
        Ok(Expression::any(parts))
    }

    /// The value that `then` makes of each case.
    pub(super) fn map_cases(
        &mut self,
        cases: &[Case],
        mut then: impl FnMut(&mut Self, &Form) -> Written<Cases>,
    ) -> Written<Cases> {
        let mut made = Vec::new();
        for case in cases {
            for case in only_where(&case.when, then(self, &case.form)?) {
                self.spend(case.when.len() + case.form.len())?;
                made.push(case);
            }
        }
        Ok(made)
    }
}
