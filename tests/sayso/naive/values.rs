//! The operands of conditions and patterns, and how they compare. Null is absent.

use jiff::Timestamp;
use serde_json::Value;

use super::truth::{Truth, any};

/// The settings of a policy that change what its tests mean.
#[derive(Clone, Copy, Default)]
pub struct Mode {
    /// `missing: lenient`: an absent value differs from every present one, and is not unknown.
    pub lenient: bool,
    /// `strict_types`: no value is converted to another kind.
    pub strict_types: bool,
}

/// The value at a dotted path. An empty resource id, tenant or application is absent.
pub fn look_up(path: &str, facts: &Value) -> Value {
    let found = path.split('.').fold(facts, |value, key| &value[key]);
    if *found == "" && ["resource.id", "tenant", "application"].contains(&path) {
        Value::Null
    } else {
        found.clone()
    }
}

/// The path that an operand refers to, as `{attr: PATH}`, `$PATH` or `${PATH}`. `$$` escapes a `$`.
pub fn reference(operand: &Value) -> Option<&str> {
    if let Some(path) = operand["attr"].as_str() {
        return Some(path);
    }
    let path = operand.as_str()?.strip_prefix('$')?;
    if path.starts_with('$') {
        return None;
    }
    Some(path.trim_matches(['{', '}']))
}

/// The value of an operand. A list is absent if any reference in it is.
pub fn operand(written: &Value, facts: &Value) -> Value {
    if let Some(path) = reference(written) {
        return match look_up(path, facts) {
            Value::Null => written["default"].clone(),
            found => found,
        };
    }
    match written {
        Value::Array(items) => {
            let mut values = Vec::new();
            for item in items {
                let value = operand(item, facts);
                if value.is_null() && !item.is_null() {
                    return Value::Null;
                }
                values.push(value);
            }
            values.into()
        }
        Value::String(text) => text.strip_prefix('$').unwrap_or(text).into(),
        literal => literal.get("$literal").unwrap_or(literal).clone(),
    }
}

/// Whether a number can be compared. From 2^53 on, a double may stand for several whole numbers.
pub fn is_exact(number: f64) -> bool {
    number.abs() < 2_f64.powi(53)
}

pub fn number(value: &Value) -> Option<f64> {
    value.as_f64().filter(|number| is_exact(*number))
}

fn same_kind(a: &Value, b: &Value) -> bool {
    std::mem::discriminant(a) == std::mem::discriminant(b)
}

/// Unknown between two kinds.
pub fn equal(a: &Value, b: &Value) -> Truth {
    if a.is_number() {
        Some(number(a)? == number(b)?)
    } else if same_kind(a, b) {
        Some(a == b)
    } else {
        None
    }
}

/// Whether the list has the needle. Unknown if it has items, but none of the needle's kind.
pub fn has_item(list: &Value, needle: &Value) -> Truth {
    let list = list.as_array()?;
    // An inexact number is unknown even in an empty list.
    equal(needle, needle)?;
    let alike: Vec<&Value> = list.iter().filter(|item| same_kind(item, needle)).collect();
    if alike.is_empty() && !list.is_empty() {
        None
    } else {
        any(alike.into_iter().map(|item| equal(item, needle)))
    }
}

/// RFC 3339. Without `strict_types`, also a time with no zone, a date, or Unix seconds.
pub fn time(value: &Value, mode: Mode) -> Option<Timestamp> {
    if let Some(time) = value.as_str().and_then(|text| text.parse().ok()) {
        return Some(time);
    }
    if mode.strict_types {
        return None;
    }
    match value {
        Value::String(text) => format!("{text}Z")
            .parse()
            .or_else(|_| format!("{text}T00:00Z").parse())
            .ok(),
        _ => Timestamp::from_second(value.as_i64()?).ok(),
    }
}
