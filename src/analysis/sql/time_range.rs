//! The test that a time lies in a span, to which every comparison of times comes down.
//!
//! For one column of times or of seconds, that is a plain range. Anything else is added up in
//! seconds and nanoseconds, beside a looser range that an index can serve where there is one.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::column_type::{TextType, TimeType};
use super::expression::Expression;
use super::number::MAX_EXACT;
use super::refusal::Written;
use super::terms::{
    Addend, DAY, FAR, NumberTerm, SECOND, Span, Stored, TextTerm, TimeSource, TimeTerm,
};
use super::time_text::TimeParts;
use super::writer::Writer;
use crate::expr::TIMES;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::value::{Time, Value, ValueRef};

/// The years 1 to 9999.
pub const ALL_TIMES: Span = Span::new(TIMES.start, TIMES.end - 1);
/// The finest that a column of times can be, in nanoseconds.
const MICROSECOND: i128 = 1_000;

/// A time on a wall clock in UTC, if it is in [`ALL_TIMES`].
fn civil(nanos: i128) -> Option<DateTime> {
    if !TIMES.contains(&nanos) {
        return None;
    }
    let seconds = nanos.div_euclid(SECOND).try_into().ok()?;
    let since = SignedDuration::new(seconds, nanos.rem_euclid(SECOND) as i32);
    Time(since).at(Offset::UTC)
}

/// The least number of seconds that Check reads as a time of `nanos` or later.
///
/// Reading a double as a time rounds it, so this is a binary search with Check's own reader. It
/// runs over the doubles' bits, which are in the same order as their magnitudes.
fn least_epoch(nanos: i128) -> f64 {
    let double_at = |rank: i64| f64::from_bits(rank.unsigned_abs()).copysign(rank as f64);
    let is_reached = |seconds: f64| match Time::read(ValueRef::Number(seconds), false) {
        Some(time) => time.0.as_nanos() >= nanos,
        // It is before all times, or after them.
        None => seconds > 0.0,
    };
    let mut high = MAX_EXACT.to_bits() as i64;
    let mut low = -high;
    while low < high {
        let middle = (i128::from(low) + i128::from(high)).div_euclid(2) as i64;
        if is_reached(double_at(middle)) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    double_at(low)
}

impl Writer<'_> {
    /// The rows in which a time or a duration is defined and lies in `span`.
    pub(super) fn time_within(&mut self, term: &TimeTerm, span: Span) -> Written {
        let span = span.intersection(term.defined).shifted(-term.offset);
        if span.low > span.high {
            return Ok(false.into());
        }
        match &term.addends[..] {
            [] => Ok((span.low..=span.high).contains(&0).into()),
            [only] if only.is_subtracted => self.source_within(&only.source, span.negated()),
            [only] => self.source_within(&only.source, span),
            several => self.sum_within(several, span),
        }
    }

    fn source_within(&mut self, source: &TimeSource, span: Span) -> Written {
        // An offset, or the session's zone, moves a time by less than a day.
        let wider = Span::new(span.low - DAY, span.high + DAY);
        let is_near = match source {
            TimeSource::Epoch(seconds) => return self.epoch_within(seconds, span),
            TimeSource::Column(column, TimeType::SessionZone) => {
                self.column_within(column, TimeType::SessionZone, wider)
            }
            TimeSource::Column(column, time_type) => {
                return Ok(self.column_within(column, *time_type, span));
            }
            TimeSource::Text(text) => self.text_date_within(text, wider),
        };
        let only = Addend {
            source: source.clone(),
            is_subtracted: false,
        };
        Ok(Expression::all([is_near, self.sum_within(&[only], span)?]))
    }

    fn epoch_within(&mut self, seconds: &NumberTerm, span: Span) -> Written {
        let first = least_epoch(span.low);
        let last = least_epoch(span.high + 1).next_down();
        self.number_within(seconds, [first, last])
    }

    /// The rows whose text starts with the date of a day that `span` touches. Dates sort as text,
    /// so an index can serve this.
    fn text_date_within(&mut self, text: &TextTerm, span: Span) -> Expression {
        let sql = match &text.stored {
            Stored::Text(sql, TextType::Plain(_)) | Stored::Jsonb { path: sql, .. } => sql.clone(),
            _ => self.bytewise(&text.sql),
        };
        let mut tests = Vec::new();
        for (sign, bound) in [(">=", span.low), ("<", span.high + DAY)] {
            if let Some(bound) = civil(bound) {
                let date = self.text_parameter(&bound.date().to_string());
                tests.push(format!("{sql} {sign} {date}").into());
            }
        }
        Expression::all(tests)
    }

    /// `column BETWEEN first AND last`, with the span rounded inwards to what the column can hold.
    fn column_within(&mut self, column: &str, time_type: TimeType, span: Span) -> Expression {
        let unit = if time_type == TimeType::Date {
            DAY
        } else {
            MICROSECOND
        };
        let Span { low, high } = span.intersection(ALL_TIMES);
        let first = low + (-low).rem_euclid(unit);
        let last = high - high.rem_euclid(unit);
        if first > last {
            return false.into();
        }
        let (Some(first), Some(last)) = (civil(first), civil(last)) else {
            return false.into();
        };
        let first = self.time_parameter(first, time_type);
        let last = self.time_parameter(last, time_type);
        Expression::all([
            format!("{column} BETWEEN {first} AND {last}").into(),
            self.is_real_date(column),
        ])
    }

    fn time_parameter(&mut self, time: DateTime, time_type: TimeType) -> String {
        match time_type {
            TimeType::Date => self.cast_parameter(&time.date().to_string(), "date"),
            TimeType::Instant => self.cast_parameter(&format!("{time}Z"), "timestamptz"),
            TimeType::Utc | TimeType::SessionZone => {
                // SQLite has no columns of times.
                let sql_type = self.pick("timestamp", "", "DATETIME(6)");
                self.cast_parameter(&format!("{} {}", time.date(), time.time()), sql_type)
            }
        }
    }

    /// MySQL may keep a date whose month or day is 0.
    fn is_real_date(&self, column: &str) -> Expression {
        match self.dialect {
            Mysql => format!("MONTH({column}) * DAYOFMONTH({column}) > 0").into(),
            Postgres | Sqlite => true.into(),
        }
    }

    fn parts(&mut self, source: &TimeSource) -> Written<TimeParts> {
        let seconds = match source {
            TimeSource::Text(text) => return Ok(self.time_parts(&text.sql)),
            TimeSource::Epoch(number) => {
                let double = number.double()?;
                let seconds = self.truncated(double);
                let nanos = self.as_integer(&format!("round(({double} - {seconds}) * 1e9)"));
                return Ok(TimeParts { seconds, nanos });
            }
            // These are decimals, and keep their fraction.
            TimeSource::Column(column, _) if self.dialect == Postgres => {
                format!("extract(epoch FROM {column})")
            }
            TimeSource::Column(column, TimeType::SessionZone) => {
                format!("NULLIF(UNIX_TIMESTAMP({column}), 0)")
            }
            TimeSource::Column(column, _) => {
                format!("TIMESTAMPDIFF(MICROSECOND, '1970-01-01', {column}) * 0.000001")
            }
        };
        Ok(TimeParts {
            seconds,
            nanos: "0".to_owned(),
        })
    }

    /// The exact test that a sum lies in `span`, which no index can serve.
    fn sum_within(&mut self, addends: &[Addend], span: Span) -> Written {
        // Each is a run of terms with their signs, such as ` + a - b`.
        let mut seconds = String::new();
        let mut nanos = String::new();
        for addend in addends {
            let parts = self.parts(&addend.source)?;
            let sign = if addend.is_subtracted { '-' } else { '+' };
            seconds += &format!(" {sign} {}", parts.seconds);
            nanos += &format!(" {sign} {}", parts.nanos);
            self.spend(parts.seconds.len() + parts.nanos.len())?;
        }

        let mut tests = Vec::new();
        for (sign, bound) in [(">=", span.low), ("<=", span.high)] {
            // An end this far out stands for none.
            if bound.abs() >= FAR / 2 {
                continue;
            }
            let bound_seconds = self.integer_parameter(bound.div_euclid(SECOND));
            let bound_nanos = self.integer_parameter(bound.rem_euclid(SECOND));
            let ahead = self.in_nanos(&format!("0{seconds} - {bound_seconds}"));
            tests.push(format!("{ahead}{nanos} {sign} {bound_nanos}").into());
        }
        Ok(Expression::all(tests))
    }

    fn integer_parameter(&mut self, integer: i128) -> String {
        self.parameter(Value::Number(integer as f64), "bigint")
    }

    /// The seconds by which a sum is ahead of a bound, as nanoseconds.
    fn in_nanos(&self, seconds: &str) -> String {
        match self.dialect {
            // Far from the bound the sign is all that counts, and the product would overflow.
            Sqlite => format!("max(min({seconds}, 1000), -1000) * 1000000000"),
            Postgres | Mysql => format!("({seconds}) * 1000000000.0"),
        }
    }
}
