//! The patterns of a rule's `subject` and `resource`, which compare by text unless types are
//! strict.

use serde_json::Value;

use super::json::items;
use super::truth::{Truth, all, any};
use super::values::{Mode, equal, number, operand, reference};

/// Whether `found` fits `wanted`, which is a value, a list of choices, or a map of patterns. An
/// absent value fits none.
pub fn pattern(wanted: &Value, found: &Value, facts: &Value, mode: Mode) -> Truth {
    if found.is_null() {
        return Some(false);
    }
    if let Some(keys) = wanted.as_object()
        && reference(wanted).is_none()
    {
        if !found.is_object() {
            return None;
        }
        return all(keys
            .iter()
            .map(|(key, inner)| pattern(inner, &found[key], facts, mode)));
    }
    let found_text = text(found)?;
    let is_found = |one: &Value| {
        if mode.strict_types {
            equal(one, found)
        } else {
            same_text(&text(one)?, &found_text)
        }
    };
    any(items(wanted)
        .into_iter()
        .map(|choice| match operand(choice, facts) {
            Value::Null if mode.lenient => Some(false),
            Value::Null => None,
            choice => any(items(&choice).into_iter().map(is_found)),
        }))
}

/// Only a scalar has a text.
fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Bool(flag) => Some(flag.to_string()),
        _ => number(value).map(|number| number.to_string()),
    }
}

/// Unknown if one is `true` or `false` and the other is another spelling of it, such as `yes`.
fn same_text(a: &str, b: &str) -> Truth {
    if a == b {
        Some(true)
    } else if as_boolean(a) == Some(b) || as_boolean(b) == Some(a) {
        None
    } else {
        Some(false)
    }
}

fn as_boolean(text: &str) -> Option<&'static str> {
    match text.to_lowercase().as_str() {
        "true" | "1" | "t" | "y" | "yes" | "on" => Some("true"),
        "false" | "0" | "f" | "n" | "no" | "off" => Some("false"),
        _ => None,
    }
}
