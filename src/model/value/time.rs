//! Instants: reading them from text, and writing them and durations as CEL does.

use std::fmt;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

/// 400 years, after which the Gregorian calendar repeats, with its days of the week.
pub const CALENDAR_CYCLE: SignedDuration = SignedDuration::from_hours(146_097 * 24);

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// `-23:59`, the westernmost offset that RFC 3339 can write.
const WESTERNMOST_SECONDS: i32 = -(23 * 60 + 59) * 60;

/// The length of a date and a time down to the nanosecond. Further digits are dropped.
const MAX_LOCAL_BYTES: usize = "0000-00-00T00:00:00.000000000".len();

/// An instant, as the time since 1970. jiff's own `Timestamp` lacks the last day of the year 9999.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Time(pub SignedDuration);

impl Time {
    /// Reads the forms that [`parse_time`] lists.
    pub(super) fn parse(text: &str, strict: bool) -> Option<Self> {
        // jiff also takes ISO 8601's other forms and zone annotations, so the shape is settled
        // first.
        let offset = strip_date_and_time(text)?;
        let offset_minutes = match offset {
            "" if strict => return None,
            "" | "Z" | "z" => 0,
            _ => parse_offset_minutes(offset)?,
        };
        let local_end = (text.len() - offset.len()).min(MAX_LOCAL_BYTES);
        let local: DateTime = text[..local_end].parse().ok()?;
        let offset = SignedDuration::from_mins(offset_minutes.into());
        Some(Self(local.duration_since(EPOCH) - offset))
    }

    /// The time this many seconds after 1970, unless its year is out of range.
    pub(super) fn from_seconds(seconds: f64) -> Option<Self> {
        let time = Self(SignedDuration::try_from_secs_f64(seconds).ok()?);
        time.at(Offset::UTC)?;
        Some(time)
    }

    /// What a wall clock at this offset shows. `None` if the year is out of range.
    pub fn at(self, offset: Offset) -> Option<DateTime> {
        let local = self.0.checked_add(offset.duration_since(Offset::UTC))?;
        EPOCH.checked_add(local).ok()
    }

    /// As [`Self::at`], for a caller that does not need the year. A year that is out of range is
    /// moved by one [`CALENDAR_CYCLE`], which changes no other field.
    pub fn wall_clock(self, offset: Offset) -> DateTime {
        if let Some(local) = self.at(offset) {
            return local;
        }
        let nearer = Self(self.0 - CALENDAR_CYCLE * self.0.signum().into());
        nearer.at(offset).unwrap_or(EPOCH)
    }

    /// This instant as a [`Timestamp`], or the first or last one if it is out of their range.
    pub fn nearest_timestamp(self) -> Timestamp {
        match Timestamp::from_duration(self.0) {
            Ok(timestamp) => timestamp,
            Err(_) if self.0.is_negative() => Timestamp::MIN,
            Err(_) => Timestamp::MAX,
        }
    }
}

impl From<Timestamp> for Time {
    fn from(timestamp: Timestamp) -> Self {
        Self(timestamp.as_duration())
    }
}

/// As RFC 3339, in UTC if that is possible.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(utc) = self.at(Offset::UTC) {
            return write!(f, "{utc}Z");
        }
        // The last hours of the year 9999 in the west are in no year that UTC can write.
        let westernmost = Offset::from_seconds(WESTERNMOST_SECONDS).unwrap_or(Offset::MIN);
        write!(f, "{}-23:59", self.at(westernmost).unwrap_or(EPOCH))
    }
}

/// A duration as CEL writes it, such as `90.5s`.
pub fn seconds_text(duration: SignedDuration) -> String {
    let sign = if duration.is_negative() { "-" } else { "" };
    let length = duration.unsigned_abs();
    let fraction = format!(".{:09}", length.subsec_nanos());
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{}{fraction}s", length.as_secs())
}

/// Reads RFC 3339 with optional seconds, and also the offsets `+0200` and `+02`. Unless `strict`,
/// a time without an offset and a bare date are read too, as UTC.
pub fn parse_time(text: &str, strict: bool) -> Option<Timestamp> {
    Time::parse(text, strict).map(Time::nearest_timestamp)
}

/// What follows the date and the time of day, which should be an offset or nothing.
fn strip_date_and_time(text: &str) -> Option<&str> {
    let after_date = strip_shape(text, "0000-00-00")?;
    if after_date.is_empty() {
        return Some(after_date);
    }
    let after_minutes = strip_shape(after_date.strip_prefix(['T', 't', ' '])?, "00:00")?;
    let Some(after_seconds) = strip_shape(after_minutes, ":00") else {
        return Some(after_minutes);
    };
    match after_seconds.strip_prefix('.') {
        Some(fraction) => Some(fraction.trim_start_matches(|c: char| c.is_ascii_digit())),
        None => Some(after_seconds),
    }
}

/// Reads `+02:00`, `+0200` or `+02` as minutes east of UTC.
fn parse_offset_minutes(offset: &str) -> Option<i32> {
    let digits = offset.strip_prefix(['+', '-'])?;
    let minutes = match strip_shape(digits, "00")? {
        "" => "00",
        rest => rest.strip_prefix(':').unwrap_or(rest),
    };
    if strip_shape(minutes, "00") != Some("") {
        return None;
    }
    let hours: i32 = digits[..2].parse().ok()?;
    let minutes: i32 = minutes.parse().ok()?;
    if hours >= 24 || minutes >= 60 {
        return None;
    }
    let sign = if offset.starts_with('-') { -1 } else { 1 };
    Some(sign * (hours * 60 + minutes))
}

/// What follows `shape` at the start of `text`. A `0` in the shape stands for any digit.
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
