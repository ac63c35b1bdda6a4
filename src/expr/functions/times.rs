//! Timestamps, durations and windows: reading them, taking them apart and testing them.

use std::ops::Range;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use crate::expr::arguments::{Arguments, Computed};
use crate::expr::cost;
use crate::expr::fault::{Fault, Format};
use crate::model::expr::Prepared;
use crate::model::value::{Time, Value, ValueRef};

/// The years 1 to 9999, in nanoseconds since 1970.
pub const TIMES: Range<i128> = -62_135_596_800_000_000_000..253_402_300_800_000_000_000;

/// What is wrong with an operand that should have been a time. A request carries times as strings,
/// so the cure lies with the rule.
pub const NEEDS_TIMESTAMP: &str = "is not a timestamp; in the rule, put it in timestamp(…)";

const OUT_OF_RANGE: Fault = Fault::Undefined("is outside the years 1 to 9999");

/// Later digits of a duration's fraction are dropped, so that the number fits an `i128`.
const MAX_FRACTION_DIGITS: usize = 18;

/// The units of a duration, in nanoseconds. `µs` is there with the micro sign and with a Greek mu.
///
/// INVARIANT: `ms` comes before `m`, since the first that matches is taken.
const UNITS: [(&str, i128); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("µs", 1_000),
    ("μs", 1_000),
    ("ms", 1_000_000),
    ("s", 1_000_000_000),
    ("m", 60_000_000_000),
    ("h", 3_600_000_000_000),
];

/// The result of arithmetic as a time, if it is in range. `None` is an overflow.
pub fn checked_time<'a>(since_1970: Option<SignedDuration>) -> Computed<'a> {
    match since_1970 {
        Some(time) if TIMES.contains(&time.as_nanos()) => Ok(ValueRef::Time(Time(time))),
        _ => Err(OUT_OF_RANGE),
    }
}

/// The result of arithmetic as a duration, if its nanoseconds fit in 64 bits, as CEL requires.
pub fn checked_duration<'a>(duration: Option<SignedDuration>) -> Computed<'a> {
    match duration {
        Some(duration) if i64::try_from(duration.as_nanos()).is_ok() => {
            Ok(ValueRef::Duration(duration))
        }
        _ => Err(Fault::Undefined("is longer than 292 years")),
    }
}

/// Reads a sign and then numbers with units, such as `1h30m` or `-1.5s`.
fn parse_duration(text: &str) -> Option<SignedDuration> {
    let mut rest = text.strip_prefix(['+', '-']).unwrap_or(text);
    if rest == "0" {
        return Some(SignedDuration::ZERO);
    }
    let mut nanos = 0_i128;
    loop {
        let number_end = rest.find(|c: char| !c.is_ascii_digit() && c != '.')?;
        let (number, after) = rest.split_at(number_end);
        let (unit_name, unit_nanos) = UNITS
            .into_iter()
            .find(|(name, _)| after.starts_with(name))?;
        nanos = nanos.checked_add(multiply_decimal(number, unit_nanos)?)?;
        rest = &after[unit_name.len()..];
        if rest.is_empty() {
            break;
        }
    }
    if text.starts_with('-') {
        nanos = -nanos;
    }
    i64::try_from(nanos).ok().map(SignedDuration::from_nanos)
}

/// A decimal such as `1.5` times `factor`, rounded down. It uses integers, so that it is exact.
fn multiply_decimal(decimal: &str, factor: i128) -> Option<i128> {
    let (whole, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
    let fraction = &fraction[..fraction.len().min(MAX_FRACTION_DIGITS)];
    let digits: i128 = [whole, fraction].concat().parse().ok()?;
    Some(digits.checked_mul(factor)? / 10_i128.pow(fraction.len() as u32))
}

/// `duration(a)`.
pub fn duration<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    if let duration @ ValueRef::Duration(_) = arguments.get(0) {
        return Ok(duration);
    }
    let text = arguments.text(0)?;
    arguments
        .scratch
        .spend(text.len() * cost::STEPS_PER_DURATION_BYTE)?;
    parse_duration(text)
        .map(ValueRef::Duration)
        .ok_or(Fault::Unfit(0, "is not a duration, such as 90s or 1h30m"))
}

/// Reads an IANA name, or an offset such as `+02:00`.
pub fn parse_zone(text: &str) -> Option<TimeZone> {
    let Some((hours, minutes)) = text.split_once(':') else {
        return TimeZone::get(text).ok().filter(|zone| !zone.is_unknown());
    };
    let hours = i32::from(hours.parse::<i8>().ok()?);
    let minutes = i32::from(minutes.parse::<u8>().ok()?);
    if minutes >= 60 {
        return None;
    }
    // The sign is read from the text, since the hours of `-00:30` have none.
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let seconds = sign * (hours.abs() * 60 + minutes) * 60;
    Offset::from_seconds(seconds).ok().map(TimeZone::fixed)
}

/// The time, and the offset of UTC or of the zone that the second argument names.
fn zoned(arguments: &Arguments<'_>) -> Result<(Time, Offset), Fault> {
    let ValueRef::Time(time) = arguments.get(0) else {
        return Err(Fault::Unfit(0, NEEDS_TIMESTAMP));
    };
    let offset = match arguments.prepared(1) {
        Prepared::Zone(zone) => zone.to_offset(time.nearest_timestamp()),
        _ if arguments.has(1) => {
            arguments.scratch.spend(cost::STEPS_TO_FIND_ZONE)?;
            let zone = parse_zone(arguments.text(1)?)
                .ok_or(Fault::Unfit(1, "is not a time zone, such as Europe/Berlin"))?;
            zone.to_offset(time.nearest_timestamp())
        }
        _ => Offset::UTC,
    };
    Ok((time, offset))
}

/// `getFullYear`. Alone among the parts of a time, it is unknown where the zone's offset takes the
/// time past the last year that can be written.
pub fn year(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    let (time, offset) = zoned(arguments)?;
    let local = time.at(offset).ok_or(OUT_OF_RANGE)?;
    Ok(local.year().into())
}

/// What a clock on the wall shows at the time, in the zone.
fn wall_clock(arguments: &Arguments<'_>) -> Result<DateTime, Fault> {
    let (time, offset) = zoned(arguments)?;
    Ok(time.wall_clock(offset))
}

/// `getMonth`, from 0.
pub fn month(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(i64::from(wall_clock(arguments)?.month()) - 1)
}

/// `getDate`: the day of the month, from 1.
pub fn date(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(wall_clock(arguments)?.day().into())
}

/// `getDayOfMonth`, from 0.
pub fn day_of_month(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(date(arguments)? - 1)
}

/// `getDayOfWeek`, from 0 for Sunday.
pub fn day_of_week(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(wall_clock(arguments)?
        .weekday()
        .to_sunday_zero_offset()
        .into())
}

/// `getDayOfYear`, from 0.
pub fn day_of_year(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(i64::from(wall_clock(arguments)?.day_of_year()) - 1)
}

/// The whole seconds of the receiver, if it is a duration and no zone is given.
fn seconds_of_duration(arguments: &Arguments<'_>) -> Option<i64> {
    match arguments.get(0) {
        ValueRef::Duration(duration) if !arguments.has(1) => Some(duration.as_secs()),
        _ => None,
    }
}

/// `getHours`: a time's hour of the day, or all the whole hours of a duration.
pub fn hours(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    match seconds_of_duration(arguments) {
        Some(seconds) => Ok(seconds / 3600),
        None => Ok(wall_clock(arguments)?.hour().into()),
    }
}

/// `getMinutes`: a time's minute of the hour, or all the whole minutes of a duration.
pub fn minutes(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    match seconds_of_duration(arguments) {
        Some(seconds) => Ok(seconds / 60),
        None => Ok(wall_clock(arguments)?.minute().into()),
    }
}

/// `getSeconds`: a time's second of the minute, or all the whole seconds of a duration.
pub fn seconds(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    match seconds_of_duration(arguments) {
        Some(seconds) => Ok(seconds),
        None => Ok(wall_clock(arguments)?.second().into()),
    }
}

/// Pays for reading `value` as a time, and does so. [`Time::read`] says what `strict` refuses.
fn read_time(arguments: &Arguments<'_>, value: ValueRef<'_>, strict: bool) -> Result<Time, Fault> {
    arguments.scratch.spend(cost::STEPS_TO_PARSE_TIME)?;
    arguments.scratch.visit(value)?;
    Time::read(value, strict).ok_or(Fault::Unreadable(0, Format::Time))
}

/// `timestamp(a)`.
pub fn timestamp<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    read_time(arguments, arguments.get(0), false).map(ValueRef::Time)
}

/// A time of the JSON form under `strict_types`.
pub fn strict_timestamp<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    read_time(arguments, arguments.get(0), true).map(ValueRef::Time)
}

/// Reads a list of two times. The second argument says whether they are read strictly.
pub fn period<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let ValueRef::List([from, to]) = arguments.get(0) else {
        return Err(Fault::Unfit(0, "is not a list of two times"));
    };
    let strict = matches!(arguments.get(1), ValueRef::Bool(true));
    let from = read_time(arguments, ValueRef::of(from), strict)?;
    let to = read_time(arguments, ValueRef::of(to), strict)?;
    let ends = vec![Value::Time(from), Value::Time(to)];
    Ok(arguments.scratch.keep(Value::List(ends)))
}

/// Whether a time lies in a [`period`], with both ends included.
pub fn between(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Time(time), ValueRef::List([Value::Time(from), Value::Time(to)])) => {
            Ok((*from..=*to).contains(&time))
        }
        _ => Err(Fault::Unreadable(0, Format::Time)),
    }
}

/// Whether a time lies in a window that was parsed at load.
pub fn during(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    match (arguments.get(0), arguments.prepared(1)) {
        (ValueRef::Time(time), Prepared::Window(window)) => Ok(window.contains(time)),
        _ => Err(Fault::Unreadable(0, Format::Time)),
    }
}
