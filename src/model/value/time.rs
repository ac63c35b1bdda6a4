//! Instants, and windows of time.

use std::fmt;
use std::hash::{Hash, Hasher};

use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::borrowed::ValueRef;
use super::owned::Value;

pub const DAY_NAMES: [&str; 7] = [
    "sunday",
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
];

pub const CALENDAR_CYCLE: SignedDuration = SignedDuration::from_hours(146_097 * 24);
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// An instant, as the time since 1970. jiff's own `Timestamp` lacks the last day of the year 9999.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Time(pub SignedDuration);

impl Time {
    /// `strict` is as for [`parse_time`], and refuses seconds since 1970 too.
    pub fn read(value: ValueRef<'_>, strict: bool) -> Option<Self> {
        match value {
            ValueRef::Time(time) => Some(time),
            ValueRef::Text(text) => parse_exactly(text, strict),
            other => {
                let time = Self(
                    SignedDuration::try_from_secs_f64(other.as_number().filter(|_| !strict)?)
                        .ok()?,
                );
                time.at(Offset::UTC).map(|_| time)
            }
        }
    }

    /// What a wall clock at this offset shows.
    pub fn at(self, offset: Offset) -> Option<DateTime> {
        EPOCH
            .checked_add(self.0.checked_add(offset.duration_since(Offset::UTC))?)
            .ok()
    }

    /// The same, but 400 years nearer if the year would be out of range. The calendar repeats after so many.
    pub fn wall_clock(self, offset: Offset) -> DateTime {
        let nearer = || Self(self.0 - CALENDAR_CYCLE * self.0.signum().into()).at(offset);
        self.at(offset).or_else(nearer).unwrap_or(EPOCH)
    }

    pub fn nearest_timestamp(self) -> Timestamp {
        Timestamp::from_duration(self.0).unwrap_or(if self.0.is_negative() {
            Timestamp::MIN
        } else {
            Timestamp::MAX
        })
    }
}

impl From<Timestamp> for Time {
    fn from(timestamp: Timestamp) -> Self {
        Self(timestamp.as_duration())
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.at(Offset::UTC) {
            Some(utc) => write!(f, "{utc}Z"),
            // The last hours of the year 9999 in the west are in no year that UTC can write.
            None => {
                write!(
                    f,
                    "{}-23:59",
                    self.at(Offset::from_seconds(-86_340).unwrap_or(Offset::MIN))
                        .unwrap_or(EPOCH)
                )
            }
        }
    }
}

/// A duration as CEL writes it, such as `90.5s`.
pub fn seconds_text(duration: SignedDuration) -> String {
    let (sign, size) = (
        if duration.is_negative() { "-" } else { "" },
        duration.unsigned_abs(),
    );
    let fraction = format!(".{:09}", size.subsec_nanos());
    format!(
        "{sign}{}{}s",
        size.as_secs(),
        fraction.trim_end_matches('0').trim_end_matches('.')
    )
}

/// RFC 3339 with optional seconds, and also the offsets `+0200` and `+02`. Unless `strict`, a time without an offset and a bare date are UTC.
pub fn parse_time(text: &str, strict: bool) -> Option<Timestamp> {
    parse_exactly(text, strict).map(Time::nearest_timestamp)
}

fn parse_exactly(text: &str, strict: bool) -> Option<Time> {
    // jiff also takes ISO 8601's other forms and zone annotations, so the shape is settled first.
    let rest = strip_shape(text, "0000-00-00")?;
    let mut zone = rest;
    if !rest.is_empty() {
        zone = strip_shape(rest.strip_prefix(['T', 't', ' '])?, "00:00")?;
        if let Some(rest) = strip_shape(zone, ":00") {
            zone = rest.strip_prefix('.').map_or(rest, |digits| {
                digits.trim_start_matches(|c: char| c.is_ascii_digit())
            });
        }
    }
    let offset_minutes = match zone {
        "" if strict => return None,
        "" | "Z" | "z" => 0,
        _ => {
            let digits = zone.strip_prefix(['+', '-'])?;
            let minutes = match strip_shape(digits, "00")? {
                "" => "00",
                rest => rest.strip_prefix(':').unwrap_or(rest),
            };
            strip_shape(minutes, "00").filter(|rest| rest.is_empty())?;
            let (hours, minutes): (i32, i32) = (digits[..2].parse().ok()?, minutes.parse().ok()?);
            (hours < 24 && minutes < 60).then_some(hours * 60 + minutes)?
                * if zone.starts_with('-') { -1 } else { 1 }
        }
    };
    // Digits past the nanosecond are dropped.
    let local: DateTime = text
        [..(text.len() - zone.len()).min("0000-00-00T00:00:00.000000000".len())]
        .parse()
        .ok()?;
    Some(Time(
        local.duration_since(EPOCH) - SignedDuration::from_mins(offset_minutes.into()),
    ))
}

/// What follows `shape` in `text`; a `0` in the shape stands for any digit.
fn strip_shape<'a>(text: &'a str, shape: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(shape.len())?;
    let fits = |(byte, wanted): (u8, u8)| {
        if wanted == b'0' {
            byte.is_ascii_digit()
        } else {
            byte == wanted
        }
    };
    head.bytes().zip(shape.bytes()).all(fits).then_some(rest)
}

pub fn time_from_value(value: &Value, strict: bool) -> Option<Timestamp> {
    Time::read(ValueRef::of(value), strict).map(Time::nearest_timestamp)
}

/// The start is inside a window and the end is not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Bounds {
    Instants {
        start: Option<Timestamp>,
        end: Option<Timestamp>,
    },
    /// Minutes after midnight on the zone's wall clock. An end before the start wraps into the next day.
    Daily { start: u16, end: u16 },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Window {
    pub bounds: Bounds,
    /// One bit a day, Sunday lowest.
    pub days: u8,
    pub zone: TimeZone,
}

impl Window {
    pub const EVERY_DAY: u8 = 0x7f;

    pub fn contains(&self, time: Time) -> bool {
        let now = time.nearest_timestamp();
        let local = time.wall_clock(self.zone.to_offset(now));
        let mut day = local.weekday();
        let inside = match self.bounds {
            Bounds::Instants { start, end } => {
                start.is_none_or(|start| start <= now) && end.is_none_or(|end| now < end)
            }
            Bounds::Daily { start, end } => {
                let minute = local.hour() as u16 * 60 + local.minute() as u16;
                if end < start && minute < end {
                    day = day.previous();
                }
                if start < end {
                    (start..end).contains(&minute)
                } else {
                    !(end..start).contains(&minute)
                }
            }
        };
        inside && self.days & (1 << day.to_sunday_zero_offset()) != 0
    }
}

impl Hash for Window {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.bounds, self.days, self.zone.iana_name()).hash(state);
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        match self.bounds {
            Bounds::Instants { start, end } => {
                parts.extend(start.map(|start| format!("from {start}")));
                parts.extend(end.map(|end| format!("until {end}")));
            }
            Bounds::Daily { start, end } => {
                parts.push(format!(
                    "{:02}:{:02} to {:02}:{:02}",
                    start / 60,
                    start % 60,
                    end / 60,
                    end % 60
                ));
            }
        }
        if self.days != Self::EVERY_DAY {
            let days = (1..=7)
                .map(|day| day % 7)
                .filter(|day| self.days & (1 << day) != 0);
            parts.push(format!(
                "on {}",
                days.map(|day| &DAY_NAMES[day][..3])
                    .collect::<Vec<_>>()
                    .join(", ")
            ));
        }
        write!(
            f,
            "{} ({})",
            parts.join(" "),
            self.zone.iana_name().unwrap_or("UTC")
        )
    }
}
