//! Reading times, and adding them up.
//!
//! A sum is not written as SQL. It is kept as a [`TimeTerm`], with its known parts in one offset,
//! until it is compared. Then the offset moves to the other side, so that the column stays bare and
//! its index can be used: `now - timestamp(paid) < duration("1h")` becomes a range of `paid`.

use super::column_type::{PlainText, TextType, TimeType};
use super::expression::Expression;
use super::refusal::Written;
use super::terms::{Span, Stored, TimeSource, TimeTerm};
use super::time_range::ALL_TIMES;
use super::time_text::Strictness;
use super::value::{Cases, Form, unknown};
use super::writer::Writer;
use crate::model::answer::Connective;
use crate::model::answer::Dialect::Postgres;
use crate::model::value::Kind;

/// A duration is a number of nanoseconds that fits in 64 bits.
const ALL_DURATIONS: Span = Span::new(i64::MIN as i128, i64::MAX as i128);

#[derive(Clone, Copy)]
pub enum TimeOperation {
    Add,
    Subtract,
}

/// A sum of two times or durations.
struct Sum {
    term: TimeTerm,
    /// The rows in which neither side has overflowed, where the term cannot say that itself.
    when: Expression,
}

/// Whether it is in a column of SQLite whose type was not given.
fn is_untyped(form: &Form) -> bool {
    match form {
        Form::Number(number) => number.is_untyped,
        Form::Text(text) => matches!(
            text.stored,
            Stored::Text(_, TextType::Plain(PlainText::Untyped))
        ),
        _ => false,
    }
}

impl Writer<'_> {
    /// `timestamp(form)`.
    pub(super) fn read_time(&mut self, form: &Form, strictness: Strictness) -> Written<Cases> {
        if is_untyped(form) {
            let why = "SQLite keeps times in several ways; give the column's type, `text` or \
                       `integer`";
            return Err(why.to_owned());
        }
        let source = match form {
            Form::Time(_) => return Ok(form.clone().always()),
            Form::TimeColumn(source) => source.clone(),
            Form::Number(number) => TimeSource::Epoch(number.clone()),
            Form::Text(text) => TimeSource::Text(text.clone()),
            _ => return Ok(unknown()),
        };
        let is_readable = match &source {
            TimeSource::Text(text) => self.is_time(&text.sql, strictness),
            TimeSource::Epoch(_) | TimeSource::Column(_, TimeType::Date) => {
                (strictness == Strictness::Lenient).into()
            }
            TimeSource::Column(..) => true.into(),
        };
        Ok(vec![
            Form::Time(TimeTerm::of_source(source)).when(is_readable),
        ])
    }

    /// A column of times as the text that Check is sent. Only for a date is that spelling known.
    pub(super) fn date_as_text(&self, source: &TimeSource) -> Written<String> {
        let TimeSource::Column(column, TimeType::Date) = source else {
            let why = "it reads a column of times as text; compare it with timestamp(…), `before` \
                       or `after`";
            return Err(why.to_owned());
        };
        if self.dialect == Postgres {
            Ok(self.json_of(column).scalar)
        } else {
            Ok(self.as_text(column))
        }
    }

    /// A sum or a difference of times and durations.
    pub(super) fn time_arithmetic(
        &mut self,
        operation: TimeOperation,
        [left, right]: [&Form; 2],
    ) -> Written<Cases> {
        use TimeOperation::{Add, Subtract};
        let gives_time = match (left.kind(), operation, right.kind()) {
            (Kind::Time, _, Kind::Duration) | (Kind::Duration, Add, Kind::Time) => true,
            (Kind::Time, Subtract, Kind::Time) | (Kind::Duration, _, Kind::Duration) => false,
            _ => return Ok(unknown()),
        };
        let Sum { mut term, when } = self.sum(operation, [left, right])?;
        let form = if gives_time {
            term.defined = term.defined.intersection(ALL_TIMES);
            Form::Time(term)
        } else {
            term.defined = term.defined.intersection(ALL_DURATIONS);
            Form::Duration(term)
        };
        Ok(vec![form.when(when)])
    }

    /// The rows in which the first side less the second lies in one of these spans.
    pub(super) fn differ_by(&mut self, sides: [&Form; 2], spans: &[Span]) -> Written {
        let Sum { term, when } = self.sum(TimeOperation::Subtract, sides)?;
        let each = spans.iter().map(|span| self.time_within(&term, *span));
        let is_within = Expression::try_join(Connective::Or, each)?;
        Ok(Expression::all([when, is_within]))
    }

    fn sum(&mut self, operation: TimeOperation, sides: [&Form; 2]) -> Written<Sum> {
        let [Some(left), Some(right)] = sides.map(Form::to_time_term) else {
            return Err("one of its times cannot be read".to_owned());
        };
        let right = match operation {
            TimeOperation::Add => right,
            TimeOperation::Subtract => right.negated(),
        };
        // With one side known, the range in which the other is defined only moves. With neither,
        // each side has to be tested for itself.
        let mut when = Expression::from(true);
        let defined = if right.addends.is_empty() {
            left.defined.shifted(right.offset)
        } else if left.addends.is_empty() {
            right.defined.shifted(left.offset)
        } else {
            when = Expression::all([
                self.time_within(&left, Span::UNBOUNDED)?,
                self.time_within(&right, Span::UNBOUNDED)?,
            ]);
            Span::UNBOUNDED
        };
        let term = TimeTerm {
            offset: left.offset + right.offset,
            addends: [left.addends, right.addends].concat(),
            defined,
        };
        Ok(Sum { term, when })
    }
}
