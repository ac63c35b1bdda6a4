//! Arithmetic on numbers, times and durations. An integer and a double mix, and give a double.

use jiff::SignedDuration;

use super::times::{checked_duration, checked_time};
use crate::expr::arguments::{Arguments, Computed};
use crate::expr::fault::Fault;
use crate::model::value::{Kind, Value, ValueRef};

const BY_ZERO: Fault = Fault::Undefined("divides by zero");

pub fn exact<'a>(number: Option<ValueRef<'a>>) -> Computed<'a> {
    number
        .filter(|number| number.is_exact())
        .ok_or(Fault::Undefined("is not a number below 2^53"))
}

fn numeric<'a>(
    arguments: &Arguments<'a>,
    whole: fn(i64, i64) -> Option<i64>,
    real: fn(f64, f64) -> f64,
) -> Computed<'a> {
    let (a, b) = (arguments.number(0)?, arguments.number(1)?);
    exact(match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Int(a), ValueRef::Int(b)) => whole(a, b).map(ValueRef::Int),
        _ => Some(ValueRef::Number(real(a, b))),
    })
}

pub fn add<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Text(a), ValueRef::Text(b)) => {
            arguments.new_text(a.len() + b.len(), || [a, b].concat())
        }
        (left @ ValueRef::List(a), right @ ValueRef::List(b)) => {
            arguments.scratch.spend(0)?;
            arguments
                .scratch
                .reserve(left.footprint() + right.footprint())?;
            Ok(arguments.scratch.keep(Value::List([a, b].concat())))
        }
        (ValueRef::Time(time), ValueRef::Duration(by))
        | (ValueRef::Duration(by), ValueRef::Time(time)) => checked_time(time.0.checked_add(by)),
        (ValueRef::Duration(a), ValueRef::Duration(b)) => checked_duration(a.checked_add(b)),
        (ValueRef::Time(_) | ValueRef::Duration(_), _) => Err(Fault::Mistyped(1, Kind::Duration)),
        (_, ValueRef::Duration(_)) => Err(Fault::Unfit(0, NEEDS_TIMESTAMP)),
        (left @ (ValueRef::Text(_) | ValueRef::List(_)), _) => Err(Fault::Mistyped(1, left.kind())),
        _ => numeric(arguments, i64::checked_add, |a, b| a + b),
    }
}

pub const NEEDS_TIMESTAMP: &str = "is not a timestamp; in the rule, put it in timestamp(…)";

pub fn subtract<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let less = SignedDuration::checked_sub;
    match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Time(a), ValueRef::Time(b)) => checked_duration(less(a.0, b.0)),
        (ValueRef::Time(time), ValueRef::Duration(by)) => checked_time(less(time.0, by)),
        (ValueRef::Duration(a), ValueRef::Duration(b)) => checked_duration(less(a, b)),
        (ValueRef::Time(_), _) => Err(Fault::Unfit(1, NEEDS_TIMESTAMP)),
        (_, ValueRef::Time(_) | ValueRef::Duration(_)) => Err(Fault::Unfit(0, NEEDS_TIMESTAMP)),
        _ => numeric(arguments, i64::checked_sub, |a, b| a - b),
    }
}

pub fn multiply<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    numeric(arguments, i64::checked_mul, |a, b| a * b)
}

pub fn divide<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    if arguments.number(1)? == 0.0 {
        Err(BY_ZERO)
    } else {
        numeric(arguments, i64::checked_div, |a, b| a / b)
    }
}

pub fn remainder<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    arguments.whole(0)?;
    if arguments.whole(1)? == 0 {
        Err(BY_ZERO)
    } else {
        numeric(arguments, i64::checked_rem, |a, b| a % b)
    }
}

pub fn negate<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let number = arguments.number(0)?;
    Ok(if let ValueRef::Int(number) = arguments.get(0) {
        ValueRef::Int(-number)
    } else {
        ValueRef::Number(-number)
    })
}
