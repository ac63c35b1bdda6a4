//! `int`, `double`, `string` and `bool`, which convert a value from one kind to another.

use super::arithmetic::exact;
use super::patterns::scalar_text;
use crate::expr::arguments::{Arguments, Computed};
use crate::expr::cost;
use crate::expr::fault::Fault;
use crate::model::value::{Kind, ValueRef};

/// `int(a)`. A number loses its fraction, and a time gives its seconds since 1970, rounded down.
pub fn int<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let whole = match arguments.get(0) {
        ValueRef::Text(_) => arguments
            .text(0)?
            .parse()
            .map_err(|_| Fault::Unfit(0, "is not a whole number"))?,
        ValueRef::Time(time) => time.0.as_secs() - i64::from(time.0.subsec_nanos() < 0),
        _ => arguments.number(0)? as i64,
    };
    exact(Some(ValueRef::Int(whole)))
}

/// `double(a)`.
pub fn double<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let number = match arguments.get(0) {
        ValueRef::Text(_) => arguments
            .text(0)?
            .parse()
            .map_err(|_| Fault::Unfit(0, "is not a number"))?,
        _ => arguments.number(0)?,
    };
    exact(Some(ValueRef::Number(number)))
}

/// `string(a)`. A time, a duration or a network is written as it would be in JSON.
pub fn string<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    match arguments.get(0) {
        text @ ValueRef::Text(_) => Ok(text),
        ValueRef::List(_) | ValueRef::Map(_) => Err(Fault::Mistyped(0, Kind::Text)),
        scalar => {
            let plain = scalar.to_plain();
            let text = scalar_text(ValueRef::of(&plain), 0)?;
            arguments.scratch.spend(cost::STEPS_TO_FORMAT_SCALAR)?;
            arguments.new_text(text.len(), || &*text)
        }
    }
}

/// `bool(a)`.
pub fn boolean(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    match arguments.get(0) {
        ValueRef::Bool(flag) => Ok(flag),
        ValueRef::Text("true" | "True" | "TRUE" | "t" | "T" | "1") => Ok(true),
        ValueRef::Text("false" | "False" | "FALSE" | "f" | "F" | "0") => Ok(false),
        _ => Err(Fault::Unfit(0, "is neither true nor false")),
    }
}
