//! Conditions in the JSON form.

use std::net::IpAddr;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use super::expressions::expression;
use super::facts::is_related;
use super::json::{entries, items, names};
use super::truth::{Truth, all, any, not};
use super::values::{Mode, equal, has_item, number, operand, reference, time};

/// `test` is a boolean, or a map from one operator to its operands.
pub fn condition(test: &Value, facts: &Value, mode: Mode) -> Truth {
    let Some((operator, body)) = entries(test).next() else {
        return test.as_bool();
    };
    let parts = || {
        items(body)
            .into_iter()
            .map(|part| condition(part, facts, mode))
    };
    match operator.as_str() {
        "cel" => expression(body, facts),
        "and" => all(parts()),
        "or" => any(parts()),
        "not" => not(condition(body, facts, mode)),
        "exists" => Some(!operand(body, facts).is_null()),
        "during" => Some(during(body, time(&facts["context"]["now"], mode)?)),
        "rel" => is_related(body.as_str().unwrap(), facts),
        _ => comparison(operator, &body[0], &body[1], facts, mode),
    }
}

/// An operator on two operands as they are written, either of which may be absent.
fn comparison(operator: &str, left: &Value, right: &Value, facts: &Value, mode: Mode) -> Truth {
    // A search takes a list with references item by item, so an absent item hides no other's match.
    if ["in", "hasAny"].contains(&operator) {
        if has_references(left) && items(left).len() > 1 {
            return any(items(left)
                .into_iter()
                .map(|item| comparison(operator, &json!([item]), right, facts, mode)));
        }
        if has_references(right) && items(right).len() > 1 {
            return any(items(right)
                .into_iter()
                .map(|item| comparison(operator, left, &json!([item]), facts, mode)));
        }
    }
    let a = operand(left, facts);
    let b = operand(right, facts);
    // A written `null` asks whether the other side is absent.
    if left.is_null() || right.is_null() {
        return Some((a.is_null() && b.is_null()) == (operator == "=="));
    }
    if a.is_null() || b.is_null() {
        let is_lenient = mode.lenient && !(operator == "hasAll" && has_references(left));
        return if is_lenient && a != b {
            Some(operator == "!=")
        } else {
            None
        };
    }
    if ["in", "contains"].contains(&operator) && !is_as_declared(left, &a, facts) {
        return None;
    }
    apply(operator, &a, &b, mode)
}

/// Whether an operand is written as a list with a reference in it.
fn has_references(written: &Value) -> bool {
    written
        .as_array()
        .is_some_and(|items| items.iter().any(|item| reference(item).is_some()))
}

/// False only for an attribute of the resource whose value is not of the kind that `types`
/// declares.
fn is_as_declared(written: &Value, value: &Value, facts: &Value) -> bool {
    let attribute = reference(written).and_then(|path| path.strip_prefix("resource.attrs."));
    match attribute.and_then(|key| facts["declared"][key].as_str()) {
        Some("list") => value.is_array(),
        Some("string") => value.is_string(),
        Some("number") => value.is_number(),
        Some("boolean") => value.is_boolean(),
        Some("map") => value.is_object(),
        _ => true,
    }
}

/// An operator on two values that are both present.
fn apply(operator: &str, a: &Value, b: &Value, mode: Mode) -> Truth {
    let is_in_a = |needle| has_item(a, needle);
    match operator {
        "==" => equal(a, b),
        "!=" => not(equal(a, b)),
        "<" => Some(number(a)? < number(b)?),
        "<=" => Some(number(a)? <= number(b)?),
        ">" => Some(number(a)? > number(b)?),
        ">=" => Some(number(a)? >= number(b)?),
        "in" if !b.is_array() => None,
        "in" => any(items(a).into_iter().map(|needle| has_item(b, needle))),
        "contains" if a.is_string() && !mode.strict_types => {
            Some(a.as_str()?.contains(b.as_str()?))
        }
        "contains" => has_item(a, b),
        "hasAny" | "hasAll" if !a.is_array() => None,
        "hasAny" => any(b.as_array()?.iter().map(is_in_a)),
        "hasAll" => all(b.as_array()?.iter().map(is_in_a)),
        "startsWith" => Some(a.as_str()?.starts_with(b.as_str()?)),
        "endsWith" => Some(a.as_str()?.ends_with(b.as_str()?)),
        "matches" => Some(
            regex_automata::meta::Regex::new(b.as_str()?)
                .unwrap()
                .is_match(a.as_str()?),
        ),
        "before" => Some(time(a, mode)? < time(b, mode)?),
        "after" => Some(time(a, mode)? > time(b, mode)?),
        "between" => Some((time(&b[0], mode)?..=time(&b[1], mode)?).contains(&time(a, mode)?)),
        "inCidr" => {
            let address = a
                .as_str()?
                .trim_start_matches("::ffff:")
                .parse::<IpAddr>()
                .ok()?;
            Some(
                names(b)
                    .iter()
                    .any(|network| network.parse::<ipnet::IpNet>().unwrap().contains(&address)),
            )
        }
        other => panic!("unknown operator {other}"),
    }
}

/// Whether `now` is in a window, whose ends are either times of day or moments.
fn during(window: &Value, now: Timestamp) -> bool {
    let local = TimeZone::get(window["tz"].as_str().unwrap_or("UTC"))
        .unwrap()
        .to_datetime(now);
    let is_a_day = |day: jiff::civil::Date| {
        window["days"].is_null()
            || names(&window["days"])
                .contains(&day.strftime("%a").to_string().to_lowercase().as_str())
    };
    let start = window["start"].as_str();
    let end = window["end"].as_str();
    if let (Some(start), Some(end)) = (start, end)
        && start.len() == "HH:MM".len()
    {
        let clock = local.strftime("%H:%M").to_string();
        let clock = clock.as_str();
        if start < end {
            return start <= clock && clock < end && is_a_day(local.date());
        }
        // A window that passes midnight belongs to the day on which it starts.
        return (clock >= start && is_a_day(local.date()))
            || (clock < end && is_a_day(local.date().yesterday().unwrap()));
    }
    start.is_none_or(|start| start.parse::<Timestamp>().unwrap() <= now)
        && end.is_none_or(|end| now < end.parse().unwrap())
        && is_a_day(local.date())
}
