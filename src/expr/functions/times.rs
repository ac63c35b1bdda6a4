//! Timestamps, durations and windows.

use std::ops::Range;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use super::arithmetic::NEEDS_TIMESTAMP;
use crate::expr::arguments::{Arguments, Computed};
use crate::expr::cost;
use crate::expr::fault::{Fault, Format};
use crate::model::expr::Prepared;
use crate::model::value::{Time, Value, ValueRef};

/// The years 1 to 9999, in nanoseconds since 1970.
pub const TIMES: Range<i128> = -62_135_596_800_000_000_000..253_402_300_800_000_000_000;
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

pub fn checked_time<'a>(since_1970: Option<SignedDuration>) -> Computed<'a> {
    let time = since_1970.filter(|time| TIMES.contains(&time.as_nanos()));
    time.map(|time| ValueRef::Time(Time(time)))
        .ok_or(Fault::Undefined("is outside the years 1 to 9999"))
}

/// CEL counts a duration's nanoseconds in 64 bits.
pub fn checked_duration<'a>(duration: Option<SignedDuration>) -> Computed<'a> {
    let duration = duration.filter(|duration| i64::try_from(duration.as_nanos()).is_ok());
    duration
        .map(ValueRef::Duration)
        .ok_or(Fault::Undefined("is longer than 292 years"))
}

/// Such as `1h30m` or `-1.5s`.
fn parse_duration(text: &str) -> Option<SignedDuration> {
    let (mut rest, mut nanos) = (text.strip_prefix(['+', '-']).unwrap_or(text), 0_i128);
    if rest == "0" {
        return Some(SignedDuration::ZERO);
    }
    loop {
        let (number, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let (name, unit) = UNITS
            .into_iter()
            .find(|(name, _)| after.starts_with(name))?;
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let fraction = &fraction[..fraction.len().min(18)];
        let digits: i128 = [whole, fraction].concat().parse().ok()?;
        nanos =
            nanos.checked_add(digits.checked_mul(unit)? / 10_i128.pow(fraction.len() as u32))?;
        rest = &after[name.len()..];
        if rest.is_empty() {
            return i64::try_from(if text.starts_with('-') { -nanos } else { nanos })
                .ok()
                .map(SignedDuration::from_nanos);
        }
    }
}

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

/// An IANA name, or an offset such as `+02:00`.
pub fn parse_zone(text: &str) -> Option<TimeZone> {
    let Some((hours, minutes)) = text.split_once(':') else {
        return TimeZone::get(text).ok().filter(|zone| !zone.is_unknown());
    };
    let (hours, minutes) = (
        i32::from(hours.parse::<i8>().ok()?),
        i32::from(minutes.parse::<u8>().ok()?),
    );
    let seconds = (hours.abs() * 60 + minutes) * if text.starts_with('-') { -60 } else { 60 };
    Offset::from_seconds(seconds)
        .ok()
        .filter(|_| minutes < 60)
        .map(TimeZone::fixed)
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

pub fn year(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    let (time, offset) = zoned(arguments)?;
    time.at(offset)
        .map(|at| at.year().into())
        .ok_or(Fault::Undefined("is outside the years 1 to 9999"))
}

/// What a clock on the wall shows at the time, in the zone.
fn wall_clock(arguments: &Arguments<'_>) -> Result<DateTime, Fault> {
    let (time, offset) = zoned(arguments)?;
    Ok(time.wall_clock(offset))
}

pub fn month(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(i64::from(wall_clock(arguments)?.month()) - 1)
}

pub fn date(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(wall_clock(arguments)?.day().into())
}

pub fn day_of_month(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(date(arguments)? - 1)
}

pub fn day_of_week(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(wall_clock(arguments)?
        .weekday()
        .to_sunday_zero_offset()
        .into())
}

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

pub fn hours(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    match seconds_of_duration(arguments) {
        Some(seconds) => Ok(seconds / 3600),
        None => Ok(wall_clock(arguments)?.hour().into()),
    }
}

pub fn minutes(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    match seconds_of_duration(arguments) {
        Some(seconds) => Ok(seconds / 60),
        None => Ok(wall_clock(arguments)?.minute().into()),
    }
}

pub fn seconds(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    match seconds_of_duration(arguments) {
        Some(seconds) => Ok(seconds),
        None => Ok(wall_clock(arguments)?.second().into()),
    }
}

fn read(arguments: &Arguments<'_>, value: ValueRef<'_>, strict: bool) -> Result<Time, Fault> {
    arguments.scratch.spend(cost::STEPS_TO_PARSE_TIME)?;
    arguments.scratch.visit(value)?;
    Time::read(value, strict).ok_or(Fault::Unreadable(0, Format::Time))
}

pub fn timestamp<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    read(arguments, arguments.get(0), false).map(ValueRef::Time)
}

pub fn strict_timestamp<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    read(arguments, arguments.get(0), true).map(ValueRef::Time)
}

/// A list of two times. The second argument says whether they are read strictly.
pub fn period<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let ValueRef::List([from, to]) = arguments.get(0) else {
        return Err(Fault::Unfit(0, "is not a list of two times"));
    };
    let end = |end| {
        read(
            arguments,
            ValueRef::of(end),
            arguments.get(1) == ValueRef::Bool(true),
        )
        .map(Value::Time)
    };
    Ok(arguments
        .scratch
        .keep(Value::List(vec![end(from)?, end(to)?])))
}

pub fn between(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Time(time), ValueRef::List([Value::Time(from), Value::Time(to)])) => {
            Ok((*from..=*to).contains(&time))
        }
        _ => Err(Fault::Unreadable(0, Format::Time)),
    }
}

pub fn during(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    match (arguments.get(0), arguments.prepared(1)) {
        (ValueRef::Time(time), Prepared::Window(window)) => Ok(window.contains(time)),
        _ => Err(Fault::Unreadable(0, Format::Time)),
    }
}
