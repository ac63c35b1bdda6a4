//! Checking that a constant is the time, duration, network, zone or regex that its function needs.
//!
//! `timestamp("tomorrow")` has the right types, and would still be unknown for every request.

use crate::expr::arguments::Arguments;
use crate::expr::functions::parse_zone;
use crate::expr::regex::{Flavour, compile_regex};
use crate::expr::scratch::Scratch;
use crate::model::expr::{Expr, Function};
use crate::model::value::{Value, ValueRef, parse_address, parse_network};

/// Why a function could never use a constant.
pub struct Objection {
    pub message: String,
    pub hint: String,
}

/// Checks `value`, which is the last argument of `call`.
pub fn check_last_argument(
    function: Function,
    call: &Expr,
    value: &Value,
) -> Result<(), Objection> {
    let is_zone = function.definition().takes_zone() && call.args.len() == 2;
    let (wanted, hint) = match (function, value) {
        (Function::Timestamp, _) if !converts(function, call, value) => (
            "a time",
            "write RFC 3339 with an offset, such as 2026-03-01T09:00:00Z",
        ),
        (Function::Duration, _) if !converts(function, call, value) => (
            "a duration",
            "write hours, minutes and seconds, such as 1h30m; a week is 168h",
        ),
        (Function::Cidr, _) if !converts(function, call, value) => (
            "a network",
            "write a network such as 10.0.0.0/8 or 2001:db8::/32",
        ),
        (Function::InCidr, Value::Text(text)) if parse_network(text).is_none() => {
            ("a network", "write one such as 10.0.0.0/8")
        }
        (Function::ContainsIp | Function::IpAddress, Value::Text(text))
            if parse_address(text).is_none() =>
        {
            ("an IP address", "write one such as 10.1.2.3")
        }
        (_, Value::Text(name)) if is_zone && parse_zone(name).is_none() => (
            "a time zone",
            "write an IANA name such as Europe/Berlin, or an offset such as +02:00",
        ),
        (Function::Matches, Value::Text(source)) => {
            return match compile_regex(source, Flavour::Re2) {
                Ok(_) => Ok(()),
                Err((message, hint)) => Err(Objection { message, hint }),
            };
        }
        _ => return Ok(()),
    };
    Err(Objection {
        message: format!("{} is not {wanted}", ValueRef::of(value).brief()),
        hint: hint.to_owned(),
    })
}

/// Whether a function of one argument gives a result for `value`.
fn converts(function: Function, call: &Expr, value: &Value) -> bool {
    let scratch = Scratch::default();
    let arguments = Arguments::of(call, [ValueRef::of(value)], &scratch);
    function.apply(&arguments).is_ok()
}
