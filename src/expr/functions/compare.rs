//! Equality and order.
//!
//! Two values of different kinds are neither equal nor unequal: comparing them is unknown.
//! Otherwise a caller could make `level != 3` true by sending `"3"`.

use std::cmp::Ordering;

use super::times::NEEDS_TIMESTAMP;
use crate::expr::arguments::{Arguments, Computed};
use crate::expr::fault::Fault;
use crate::model::expr::Function;
use crate::model::text::same_text;
use crate::model::value::{Kind, Value, ValueRef, is_exact};

/// The fast path charges no steps, so it takes only strings that are shorter than this.
const FREE_TEXT_BYTES: usize = 1024;

/// The evaluator's fast path for the commonest tests, those of two exact scalars of one kind.
/// `None` leaves the test to the function's body.
///
/// INVARIANT: where it gives an answer, the body would give the same.
#[inline(always)]
pub fn compare_scalars(function: Function, left: &Value, right: &Value) -> Option<bool> {
    let is_equal = match (left, right) {
        (Value::Text(a), Value::Text(b)) if a.len() < FREE_TEXT_BYTES => same_text(a, b),
        (Value::Bool(a), Value::Bool(b)) => a == b,
        (Value::Number(a), Value::Number(b)) if is_exact(*a) && is_exact(*b) => match function {
            Function::Less => return Some(a < b),
            Function::AtMost => return Some(a <= b),
            Function::Greater => return Some(a > b),
            Function::AtLeast => return Some(a >= b),
            _ => a == b,
        },
        _ => return None,
    };
    matches!(function, Function::Equal | Function::NotEqual)
        .then_some(is_equal == (function == Function::Equal))
}

/// Whether two values are equal. It is unknown if their kinds differ, or if either holds a number
/// that is not exact.
#[inline]
pub fn are_equal(left: ValueRef<'_>, right: ValueRef<'_>) -> Result<bool, Fault> {
    match (left, right) {
        (ValueRef::Text(a), ValueRef::Text(b)) => Ok(a == b),
        _ if left.kind() != right.kind() => Err(Fault::Mistyped(1, left.kind())),
        _ if !left.is_exact() => Err(Fault::Inexact(0)),
        _ if !right.is_exact() => Err(Fault::Inexact(1)),
        _ => Ok(left == right),
    }
}

/// `a == b`.
pub fn equal(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let [left, right, ..] = arguments.values;
    arguments.scratch.visit(left)?;
    arguments.scratch.visit(right)?;
    are_equal(left, right)
}

/// `a != b`.
pub fn not_equal(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    equal(arguments).map(|equal| !equal)
}

/// How the two arguments compare. Only numbers, strings, booleans, times and durations have an
/// order.
fn order(arguments: &Arguments<'_>) -> Result<Ordering, Fault> {
    match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Time(a), ValueRef::Time(b)) => Ok(a.cmp(&b)),
        (ValueRef::Duration(a), ValueRef::Duration(b)) => Ok(a.cmp(&b)),
        (ValueRef::Bool(a), ValueRef::Bool(b)) => Ok(a.cmp(&b)),
        // UTF-8 sorts as its code points do.
        (ValueRef::Text(_), ValueRef::Text(b)) => Ok(arguments.text(0)?.cmp(b)),
        // Either both are numbers, or it remains to say which of the two is at fault.
        (left, right) => match (left.kind(), right.kind()) {
            (Kind::Time, _) => Err(Fault::Unfit(1, NEEDS_TIMESTAMP)),
            (_, Kind::Time) => Err(Fault::Unfit(0, NEEDS_TIMESTAMP)),
            (Kind::Duration, _) => Err(Fault::Mistyped(1, Kind::Duration)),
            (_, Kind::Duration) => Err(Fault::Mistyped(0, Kind::Duration)),
            (_, Kind::Text) if left.as_number().is_none() => Err(Fault::Mistyped(0, Kind::Text)),
            _ => {
                let left = arguments.number(0)?;
                let right = arguments.number(1)?;
                // An exact number is never NaN, so there is always an order.
                Ok(left.partial_cmp(&right).unwrap_or(Ordering::Equal))
            }
        },
    }
}

pub fn less(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    order(arguments).map(Ordering::is_lt)
}

pub fn at_most(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    order(arguments).map(Ordering::is_le)
}

pub fn greater(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    order(arguments).map(Ordering::is_gt)
}

pub fn at_least(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    order(arguments).map(Ordering::is_ge)
}

/// Its argument, if that is an exact number. The JSON form orders only numbers.
pub fn as_number<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    arguments.number(0).map(|_| arguments.get(0))
}
