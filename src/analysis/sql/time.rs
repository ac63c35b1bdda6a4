//! Times and durations, in nanoseconds. Sums with known ones are moved to the other side, so a column stays bare.

use jiff::SignedDuration;
use jiff::tz::Offset;

use super::column_type::{TextType, TimeType};
use super::expression::Expression;
use super::number::{MAX_EXACT, Number};
use super::text::{Stored, UNTYPED, Words};
use super::value::{Cases, Form};
use super::{Writer, Written};
use crate::expr::TIMES;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::value::{Kind, Time, Value, ValueRef};

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;
/// Beyond every time and duration, and every difference of two.
pub const FAR: i128 = 10_000_000 * DAY;

/// Both ends are included.
pub type Span = [i128; 2];

#[derive(Clone)]
pub enum Source {
    Column(String, TimeType),
    /// Seconds since 1970.
    Epoch(Number),
    Text(Words),
}

/// The sum of some sources, each added or taken away, and an offset.
#[derive(Clone)]
pub struct Instant {
    terms: Vec<(i128, Source)>,
    offset: i128,
    /// Outside of this it is unknown, since a step on the way overflows.
    defined: Span,
}

impl Instant {
    pub fn of(form: &Form) -> Option<Self> {
        match form {
            Form::Time(instant) | Form::Duration(instant) => Some(instant.clone()),
            Form::Known(Value::Time(Time(since)) | Value::Duration(since)) => Some(Self {
                terms: Vec::new(),
                offset: since.as_nanos(),
                defined: [-FAR, FAR],
            }),
            _ => None,
        }
    }

    pub fn len(&self) -> usize {
        let length = |(_, source): &(i128, Source)| match source {
            Source::Column(column, _) => column.len(),
            Source::Epoch(number) => number.len(),
            Source::Text(words) => words.sql.len(),
        };
        self.terms.iter().map(length).sum()
    }

    fn negated(mut self) -> Self {
        self.terms.iter_mut().for_each(|(sign, _)| *sign = -*sign);
        Self {
            offset: -self.offset,
            defined: [-self.defined[1], -self.defined[0]],
            ..self
        }
    }
}

fn overlap(a: Span, b: Span) -> Span {
    [a[0].max(b[0]), a[1].min(b[1])]
}

/// A span with no bound on one side keeps it so.
fn shifted(span: Span, by: i128) -> Span {
    span.map(|end| if end.abs() >= FAR { end } else { end + by })
}

/// On a wall clock in UTC, for the years 1 to 9999.
fn civil(nanos: i128) -> Option<jiff::civil::DateTime> {
    let since = SignedDuration::new(
        nanos.div_euclid(SECOND).try_into().ok()?,
        nanos.rem_euclid(SECOND) as i32,
    );
    Time(since)
        .at(Offset::UTC)
        .filter(|_| TIMES.contains(&nanos))
}

/// The least number of seconds of which `is_reached` holds, as it does of all greater ones.
fn least_epoch(is_reached: impl Fn(f64) -> bool) -> f64 {
    let number = |place: i64| f64::from_bits(place.unsigned_abs()).copysign(place as f64);
    let (mut low, mut high) = (-(MAX_EXACT.to_bits() as i64), MAX_EXACT.to_bits() as i64);
    while low < high {
        let middle = (i128::from(low) + i128::from(high)).div_euclid(2) as i64;
        if is_reached(number(middle)) {
            high = middle
        } else {
            low = middle + 1
        }
    }
    number(low)
}

impl Writer<'_> {
    /// `timestamp(…)`.
    pub(super) fn read_time(&mut self, form: &Form, strict: bool) -> Written<Cases> {
        let (source, is_readable) = match form {
            Form::Time(_) => return Ok(vec![form.clone().when(true)]),
            Form::Number(Number {
                is_untyped: true, ..
            })
            | Form::Text(Words {
                stored: Stored::Text(_, TextType::Plain(UNTYPED)),
                ..
            }) => {
                return Err(
                    "SQLite keeps times in several ways; give the column's type, `text` or `integer`".to_owned()
                );
            }
            Form::TimeColumn(source) => (
                source.clone(),
                (!strict || !matches!(source, Source::Column(_, TimeType::Date))).into(),
            ),
            Form::Number(number) => (Source::Epoch(number.clone()), (!strict).into()),
            Form::Text(words) => (
                Source::Text(words.clone()),
                self.is_time(&words.sql, strict),
            ),
            _ => return Ok(Vec::new()),
        };
        Ok(vec![
            Form::Time(Instant {
                terms: vec![(1, source)],
                offset: 0,
                defined: [-FAR, FAR],
            })
            .when(is_readable),
        ])
    }

    pub(super) fn date_as_text(&self, source: &Source) -> Written<String> {
        match source {
            Source::Column(column, TimeType::Date) if self.dialect == Postgres => Ok(self.json_of(column).scalar),
            Source::Column(column, TimeType::Date) => Ok(self.as_text(column)),
            _ => {
                Err("it reads a column of times as text; compare it with timestamp(…), `before` or `after`".to_owned())
            }
        }
    }

    /// A sum or a difference of times and durations.
    pub(super) fn time_sum(
        &mut self,
        [left, right]: [&Form; 2],
        subtracts: bool,
    ) -> Written<Cases> {
        let is_time = match (left.kind(), right.kind(), subtracts) {
            (Kind::Time, Kind::Duration, _) | (Kind::Duration, Kind::Time, false) => true,
            (Kind::Time, Kind::Time, true) | (Kind::Duration, Kind::Duration, _) => false,
            _ => return Ok(Vec::new()),
        };
        let (mut sum, when) = self.sum([left, right], subtracts)?;
        sum.defined = overlap(
            sum.defined,
            if is_time {
                [TIMES.start, TIMES.end - 1]
            } else {
                [i64::MIN.into(), i64::MAX.into()]
            },
        );
        Ok(vec![
            if is_time {
                Form::Time(sum)
            } else {
                Form::Duration(sum)
            }
            .when(when),
        ])
    }

    fn sum(&mut self, sides: [&Form; 2], subtracts: bool) -> Written<(Instant, Expression)> {
        let [Some(left), Some(right)] = sides.map(Instant::of) else {
            return Err("one of its times cannot be read".to_owned());
        };
        let right = if subtracts { right.negated() } else { right };
        let (defined, when) = match (left.terms.is_empty(), right.terms.is_empty()) {
            (_, true) => (shifted(left.defined, right.offset), true.into()),
            (true, _) => (shifted(right.defined, left.offset), true.into()),
            _ => {
                let both = [
                    self.time_within(&left, [-FAR, FAR])?,
                    self.time_within(&right, [-FAR, FAR])?,
                ];
                ([-FAR, FAR], Expression::all(both))
            }
        };
        Ok((
            Instant {
                offset: left.offset + right.offset,
                terms: [left.terms, right.terms].concat(),
                defined,
            },
            when,
        ))
    }

    /// Whether the first less the second lies in one of these spans.
    pub(super) fn differ_by(&mut self, sides: [&Form; 2], spans: &[Span]) -> Written {
        let (difference, when) = self.sum(sides, true)?;
        let each = spans
            .iter()
            .map(|span| self.time_within(&difference, *span))
            .collect::<Written<Vec<_>>>()?;
        Ok(Expression::all([when, Expression::any(each)]))
    }

    pub(super) fn time_within(&mut self, instant: &Instant, span: Span) -> Written {
        let [low, high] = shifted(overlap(span, instant.defined), -instant.offset);
        match &instant.terms[..] {
            _ if low > high => Ok(false.into()),
            [] => Ok((low..=high).contains(&0).into()),
            [(1, source)] => self.source_within(source, [low, high]),
            [(_, source)] => self.source_within(source, [-high, -low]),
            terms => self.sum_within(terms, [low, high]),
        }
    }

    fn source_within(&mut self, source: &Source, span: Span) -> Written {
        match source {
            Source::Epoch(number) => {
                let read = |seconds: f64| {
                    Time::read(ValueRef::Number(seconds), false).map(|time| time.0.as_nanos())
                };
                let low = least_epoch(|seconds| {
                    read(seconds).map_or(seconds > 0.0, |time| time >= span[0])
                });
                let past = least_epoch(|seconds| {
                    read(seconds).map_or(seconds > 0.0, |time| time > span[1])
                });
                self.number_within(number, [low, past.next_down()])
            }
            Source::Column(column, kind @ (TimeType::Instant | TimeType::Utc | TimeType::Date)) => {
                Ok(self.column_within(column, *kind, span))
            }
            // An offset, or the session's zone, moves a time by less than a day.
            Source::Column(column, kind) => {
                let near = self.column_within(column, *kind, [span[0] - DAY, span[1] + DAY]);
                Ok(Expression::all([
                    near,
                    self.sum_within(&[(1, source.clone())], span)?,
                ]))
            }
            Source::Text(words) => {
                let sql = match &words.stored {
                    Stored::Text(column, TextType::Plain(_)) | Stored::Jsonb(.., column) => {
                        column.clone()
                    }
                    _ => self.bytewise(&words.sql),
                };
                let near =
                    [(">=", span[0] - DAY), ("<", span[1] + 2 * DAY)].map(|(sign, bound)| {
                        match civil(bound) {
                            Some(bound) => format!(
                                "{sql} {sign} {}",
                                self.text_parameter(&bound.date().to_string())
                            )
                            .into(),
                            None => Expression::from(true),
                        }
                    });
                Ok(Expression::all(
                    near.into_iter()
                        .chain([self.sum_within(&[(1, source.clone())], span)?]),
                ))
            }
        }
    }

    fn column_within(&mut self, column: &str, kind: TimeType, span: Span) -> Expression {
        let (unit, [low, high]) = (
            if kind == TimeType::Date { DAY } else { 1000 },
            overlap(span, [TIMES.start, TIMES.end - 1]),
        );
        let ends = [low + (-low).rem_euclid(unit), high - high.rem_euclid(unit)];
        let (Some(first), Some(last), true) = (civil(ends[0]), civil(ends[1]), ends[0] <= ends[1])
        else {
            return false.into();
        };
        let [first, last] = [first, last].map(|end| {
            let (text, name) = match kind {
                TimeType::Date => (end.date().to_string(), "date"),
                TimeType::Instant => (format!("{end}Z"), "timestamptz"),
                _ => (
                    format!("{} {}", end.date(), end.time()),
                    self.pick("timestamp", "", "DATETIME(6)"),
                ),
            };
            self.cast_parameter(&text, name)
        });
        Expression::all([
            format!("{column} BETWEEN {first} AND {last}").into(),
            self.is_real_date(column),
        ])
    }

    /// MySQL may keep a date whose month or day is 0.
    fn is_real_date(&self, column: &str) -> Expression {
        if self.dialect == Mysql {
            format!("MONTH({column}) * DAYOFMONTH({column}) > 0").into()
        } else {
            true.into()
        }
    }

    /// Its seconds and its nanoseconds, which SQLite's integers could not hold as one number.
    fn parts(&mut self, source: &Source) -> Written<[String; 2]> {
        let seconds = match source {
            Source::Text(words) => return Ok(self.time_parts(&words.sql)),
            Source::Epoch(number) => {
                let (double, whole) = (number.double()?, self.truncated(number.double()?));
                return Ok([
                    whole.clone(),
                    self.as_integer(&format!("round(({double} - {whole}) * 1e9)")),
                ]);
            }
            Source::Column(column, _) if self.dialect == Postgres => {
                format!("extract(epoch FROM {column})")
            }
            Source::Column(column, TimeType::SessionZone) => {
                format!("NULLIF(UNIX_TIMESTAMP({column}), 0)")
            }
            Source::Column(column, _) => {
                format!("TIMESTAMPDIFF(MICROSECOND, '1970-01-01', {column}) * 0.000001")
            }
        };
        Ok([seconds, "0".to_owned()])
    }

    fn sum_within(&mut self, terms: &[(i128, Source)], [low, high]: Span) -> Written {
        let (mut seconds, mut nanos) = (String::new(), String::new());
        for (sign, source) in terms {
            let ([whole, part], sign) = (self.parts(source)?, if *sign > 0 { '+' } else { '-' });
            seconds += &format!(" {sign} {whole}");
            nanos += &format!(" {sign} {part}");
            self.spend(whole.len() + part.len())?;
        }
        let bounds = [(low, ">="), (high, "<=")]
            .into_iter()
            .filter(|(bound, _)| bound.abs() < FAR / 2);
        let tests = bounds.map(|(bound, sign)| {
            let [whole, part] = [bound.div_euclid(SECOND), bound.rem_euclid(SECOND)]
                .map(|it| Value::Number(it as f64));
            let [whole, part] = [whole, part].map(|it| self.parameter(it, "bigint"));
            let ahead = format!("0{seconds} - {whole}");
            // Far from the bound the sign is all that counts, and the product would overflow.
            let ahead = if self.dialect == Sqlite {
                format!("max(min({ahead}, 1000), -1000) * 1000000000")
            } else {
                format!("({ahead}) * 1000000000.0")
            };
            Expression::from(format!("{ahead}{nanos} {sign} {part}"))
        });
        Ok(Expression::all(tests.collect::<Vec<_>>()))
    }
}
