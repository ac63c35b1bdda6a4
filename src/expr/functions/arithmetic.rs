//! Arithmetic on numbers, times and durations.
//!
//! Unlike in standard CEL, an integer and a double mix, and give a double. That is because a
//! request carries every number as a double. A result that is too large to be exact is unknown.

use super::times::{NEEDS_TIMESTAMP, checked_duration, checked_time};
use crate::expr::arguments::{Arguments, Computed};
use crate::expr::fault::Fault;
use crate::model::value::{Kind, Value, ValueRef};

const BY_ZERO: Fault = Fault::Undefined("divides by zero");

/// A computed number, if it is small enough to be exact. `None` is an overflow.
pub fn exact<'a>(number: Option<ValueRef<'a>>) -> Computed<'a> {
    number
        .filter(|number| number.is_exact())
        .ok_or(Fault::Undefined("is not a number below 2^53"))
}

/// Applies `on_integers` if both arguments are integers, and otherwise `on_doubles`.
fn numeric<'a>(
    arguments: &Arguments<'a>,
    on_integers: fn(i64, i64) -> Option<i64>,
    on_doubles: fn(f64, f64) -> f64,
) -> Computed<'a> {
    let left = arguments.number(0)?;
    let right = arguments.number(1)?;
    let result = match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Int(left), ValueRef::Int(right)) => on_integers(left, right).map(ValueRef::Int),
        _ => Some(ValueRef::Number(on_doubles(left, right))),
    };
    exact(result)
}

/// `a + b`, which also joins strings and lists.
pub fn add<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Text(a), ValueRef::Text(b)) => {
            arguments.new_text(a.len() + b.len(), || [a, b].concat())
        }
        (left @ ValueRef::List(a), right @ ValueRef::List(b)) => {
            arguments.scratch.check_budget()?;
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

/// `a - b`.
pub fn subtract<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Time(a), ValueRef::Time(b)) => checked_duration(a.0.checked_sub(b.0)),
        (ValueRef::Time(time), ValueRef::Duration(by)) => checked_time(time.0.checked_sub(by)),
        (ValueRef::Duration(a), ValueRef::Duration(b)) => checked_duration(a.checked_sub(b)),
        (ValueRef::Time(_), _) => Err(Fault::Unfit(1, NEEDS_TIMESTAMP)),
        (_, ValueRef::Time(_) | ValueRef::Duration(_)) => Err(Fault::Unfit(0, NEEDS_TIMESTAMP)),
        _ => numeric(arguments, i64::checked_sub, |a, b| a - b),
    }
}

/// `a * b`.
pub fn multiply<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    numeric(arguments, i64::checked_mul, |a, b| a * b)
}

/// `a / b`. Of two integers, it drops the fraction.
pub fn divide<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    if arguments.number(1)? == 0.0 {
        Err(BY_ZERO)
    } else {
        numeric(arguments, i64::checked_div, |a, b| a / b)
    }
}

/// `a % b`, of whole numbers only.
pub fn remainder<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    arguments.whole(0)?;
    if arguments.whole(1)? == 0 {
        Err(BY_ZERO)
    } else {
        numeric(arguments, i64::checked_rem, |a, b| a % b)
    }
}

/// `-a`.
pub fn negate<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let number = arguments.number(0)?;
    match arguments.get(0) {
        ValueRef::Int(integer) => Ok(ValueRef::Int(-integer)),
        _ => Ok(ValueRef::Number(-number)),
    }
}
