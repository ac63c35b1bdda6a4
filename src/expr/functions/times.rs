//! Timestamps, durations and windows.

use super::{Arguments, Computed, Fault};
use crate::model::{Prepared, Time, Value, ValueRef};

fn read(arguments: &Arguments<'_>, value: ValueRef<'_>, strict: bool) -> Result<Time, Fault> {
    arguments.scratch.spend(4)?;
    arguments.scratch.visit(value)?;
    Time::read(value, strict).ok_or(Fault::Unfit(0, Fault::NOT_A_TIME))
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
    let end = |end| read(arguments, ValueRef::of(end), arguments.get(1) == ValueRef::Bool(true)).map(Value::Time);
    Ok(arguments.scratch.keep(Value::List(vec![end(from)?, end(to)?])))
}

pub fn between(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Time(time), ValueRef::List([Value::Time(from), Value::Time(to)])) => {
            Ok((*from..=*to).contains(&time))
        }
        _ => Err(Fault::Unfit(0, Fault::NOT_A_TIME)),
    }
}

pub fn during(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    match (arguments.get(0), arguments.prepared(1)) {
        (ValueRef::Time(time), Prepared::Window(window)) => Ok(window.contains(time.nearest_timestamp())),
        _ => Err(Fault::Unfit(0, Fault::NOT_A_TIME)),
    }
}
