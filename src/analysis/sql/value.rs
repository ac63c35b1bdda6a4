//! A value in a row, as guarded cases: in these rows it is this text, and in those that number.
//!
//! A row that falls under no case leaves the value unknown, so a value with no cases is unknown in
//! every row.

use super::expression::Expression;
use super::terms::{JsonTerm, NumberTerm, TextTerm, TimeSource, TimeTerm};
use crate::model::value::{Kind, Time, Value, ValueRef};

/// What a value is in the rows that `when` selects.
#[derive(Clone)]
pub struct Case {
    pub when: Expression,
    pub form: Form,
}

pub type Cases = Vec<Case>;

/// A value of one kind.
///
/// INVARIANT: a database may evaluate its SQL for any row, so it raises no error outside its case.
#[derive(Clone)]
pub enum Form {
    /// It does not vary within its case. Null is absent. A boolean in a column is two cases of
    /// this.
    Known(Value),
    Number(NumberTerm),
    Text(TextTerm),
    /// A column of times. To Check it is text, in a spelling that only the caller knows.
    TimeColumn(TimeSource),
    Time(TimeTerm),
    Duration(TimeTerm),
    /// A list that the row holds.
    List(JsonTerm),
    /// A list that the rule writes out, with the cases of each item.
    Items(Vec<Cases>),
    Map(JsonTerm),
}

/// A field of a row, or a value inside one, which may be absent.
pub struct Cell {
    /// SQL that is NULL where it is absent.
    pub nullable: String,
    /// Its cases where it is present.
    pub cases: Cases,
}

impl Case {
    /// About how long its SQL is.
    pub fn len(&self) -> usize {
        self.when.len() + self.form.len()
    }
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

    pub fn is_absent(&self) -> bool {
        self.kind() == Kind::Null
    }

    pub fn is_bool(&self, wanted: bool) -> bool {
        matches!(self, Self::Known(Value::Bool(own)) if *own == wanted)
    }

    pub fn as_known(&self) -> Option<&Value> {
        match self {
            Self::Known(value) => Some(value),
            _ => None,
        }
    }

    /// As a sum, if it is a time or a duration.
    pub fn to_time_term(&self) -> Option<TimeTerm> {
        match self {
            Self::Time(term) | Self::Duration(term) => Some(term.clone()),
            Self::Known(Value::Time(Time(since)) | Value::Duration(since)) => {
                Some(TimeTerm::known(since.as_nanos()))
            }
            _ => None,
        }
    }

    /// As the case for the rows that `when` selects.
    pub fn when(self, when: impl Into<Expression>) -> Case {
        Case {
            when: when.into(),
            form: self,
        }
    }

    /// As the only case, which holds for every row.
    pub fn always(self) -> Cases {
        vec![self.when(true)]
    }

    fn len(&self) -> usize {
        match self {
            Self::Known(value) => ValueRef::of(value).footprint(),
            Self::Number(number) => number.len(),
            Self::Text(text) => text.sql.len(),
            Self::TimeColumn(_) => 0,
            Self::Time(term) | Self::Duration(term) => term.len(),
            Self::List(json) | Self::Map(json) => json.whole.len(),
            Self::Items(items) => items.iter().flatten().map(Case::len).sum(),
        }
    }
}

impl Cell {
    /// A column that has these cases, and is absent where it is NULL.
    pub fn new(column: &str, cases: Cases) -> Self {
        Self {
            nullable: column.to_owned(),
            cases,
        }
    }

    /// A column that has this one form wherever it is not NULL.
    pub fn of(column: &str, form: Form) -> Self {
        Self::new(column, vec![form.when(format!("{column} IS NOT NULL"))])
    }

    /// The rows in which it is present, or with `want` false is absent.
    pub fn is_present(&self, want: bool) -> Expression {
        let test = if want { "IS NOT NULL" } else { "IS NULL" };
        format!("{} {test}", self.nullable).into()
    }

    /// All of its cases, with one for its absence.
    pub fn with_absence(mut self) -> Cases {
        self.cases.push(Form::ABSENT.when(self.is_present(false)));
        self.cases
    }
}

/// A value that is the same in every row.
pub fn known(value: impl Into<Value>) -> Cases {
    Form::Known(value.into()).always()
}

/// A value that is unknown in every row.
pub fn unknown() -> Cases {
    Vec::new()
}

/// A boolean, from the rows where it is true and those where it is false.
pub fn booleans(is_true: impl Into<Expression>, is_false: impl Into<Expression>) -> Cases {
    vec![
        Form::Known(Value::Bool(true)).when(is_true),
        Form::Known(Value::Bool(false)).when(is_false),
    ]
}

/// Narrows each case to the rows that `when` selects, and drops those that are left with none.
pub fn only_where(when: &Expression, cases: Cases) -> impl Iterator<Item = Case> {
    cases
        .into_iter()
        .map(|case| case.form.when(Expression::all([when.clone(), case.when])))
        .filter(|case| !case.when.is_never())
}

/// The rows in which a value has a form that is `wanted`.
pub fn where_form(cases: &Cases, wanted: impl Fn(&Form) -> bool) -> Expression {
    let matching = cases.iter().filter(|case| wanted(&case.form));
    Expression::any(matching.map(|case| case.when.clone()))
}

/// Whether a row may fall under two cases, since a 1 may stand for true as well as for the number.
pub fn has_overlap(cases: &Cases) -> bool {
    cases
        .iter()
        .any(|case| matches!(&case.form, Form::Number(number) if number.may_be_boolean))
}
