//! Conditions and patterns. `None` is unknown, and null is absent.

use std::net::IpAddr;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::Value;

use super::{graph, items, names};

pub type Truth = Option<bool>;

#[derive(Clone, Copy, Default)]
pub struct Mode {
    pub lenient: bool,
    pub strict_types: bool,
}

pub fn all(parts: impl IntoIterator<Item = Truth>) -> Truth {
    let parts: Vec<Truth> = parts.into_iter().collect();
    if parts.contains(&Some(false)) {
        Some(false)
    } else {
        (!parts.contains(&None)).then_some(true)
    }
}

pub fn any(parts: impl IntoIterator<Item = Truth>) -> Truth {
    all(parts.into_iter().map(|part| part.map(|it| !it))).map(|it| !it)
}

pub fn look_up(path: &str, facts: &Value) -> Value {
    let found = path.split('.').fold(facts, |value, key| &value[key]);
    if *found == "" && ["resource.id", "tenant", "application"].contains(&path) {
        Value::Null
    } else {
        found.clone()
    }
}

fn reference(operand: &Value) -> Option<&str> {
    let text = || {
        operand
            .as_str()?
            .strip_prefix('$')
            .filter(|rest| !rest.starts_with('$'))
    };
    operand["attr"]
        .as_str()
        .or_else(|| text().map(|path| path.trim_matches(['{', '}'])))
}

fn operand(operand: &Value, facts: &Value) -> Value {
    match (reference(operand), operand) {
        (Some(path), _) => Some(look_up(path, facts))
            .filter(|found| !found.is_null())
            .unwrap_or_else(|| operand["default"].clone()),
        (None, Value::Array(written)) => {
            let values: Vec<Value> = written
                .iter()
                .map(|item| self::operand(item, facts))
                .collect();
            if values
                .iter()
                .zip(written)
                .any(|(value, item)| value.is_null() && !item.is_null())
            {
                Value::Null
            } else {
                values.into()
            }
        }
        (None, Value::String(text)) => text.strip_prefix('$').unwrap_or(text).into(),
        (None, literal) => literal.get("$literal").unwrap_or(literal).clone(),
    }
}

fn number(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .filter(|number| number.abs() < 2_f64.powi(53))
}

fn same_kind(a: &Value, b: &Value) -> bool {
    std::mem::discriminant(a) == std::mem::discriminant(b)
}

fn equal(a: &Value, b: &Value) -> Truth {
    if a.is_number() {
        Some(number(a)? == number(b)?)
    } else {
        same_kind(a, b).then(|| a == b)
    }
}

fn holds(list: &Value, needle: &Value) -> Truth {
    let list = list.as_array()?;
    equal(needle, needle)?;
    let alike: Vec<&Value> = list.iter().filter(|item| same_kind(item, needle)).collect();
    if alike.is_empty() && !list.is_empty() {
        None
    } else {
        any(alike.into_iter().map(|item| equal(item, needle)))
    }
}

pub fn time(value: &Value, mode: Mode) -> Option<Timestamp> {
    let loose = || match value {
        Value::String(text) => format!("{text}Z")
            .parse()
            .or_else(|_| format!("{text}T00:00Z").parse())
            .ok(),
        _ => Timestamp::from_second(value.as_i64()?).ok(),
    };
    value
        .as_str()
        .and_then(|text| text.parse().ok())
        .or_else(|| loose().filter(|_| !mode.strict_types))
}

fn during(window: &Value, now: Timestamp) -> bool {
    let local = TimeZone::get(window["tz"].as_str().unwrap_or("UTC"))
        .unwrap()
        .to_datetime(now);
    let is_a_day = |day: jiff::civil::Date| {
        window["days"].is_null()
            || names(&window["days"])
                .contains(&day.strftime("%a").to_string().to_lowercase().as_str())
    };
    let (start, end, clock) = (
        window["start"].as_str(),
        window["end"].as_str(),
        local.strftime("%H:%M").to_string(),
    );
    match (start, end, clock.as_str()) {
        (Some(start), Some(end), clock) if start.len() == 5 && start < end => {
            start <= clock && clock < end && is_a_day(local.date())
        }
        (Some(start), Some(end), clock) if start.len() == 5 => {
            clock >= start && is_a_day(local.date())
                || clock < end && is_a_day(local.date().yesterday().unwrap())
        }
        _ => {
            start.is_none_or(|start| start.parse::<Timestamp>().unwrap() <= now)
                && end.is_none_or(|end| now < end.parse().unwrap())
                && is_a_day(local.date())
        }
    }
}

pub fn condition(test: &Value, facts: &Value, mode: Mode) -> Truth {
    let Some((operator, body)) = test.as_object().and_then(|map| map.iter().next()) else {
        return test.as_bool();
    };
    let parts = || {
        items(body)
            .into_iter()
            .map(|part| condition(part, facts, mode))
    };
    match operator.as_str() {
        "cel" => return super::expressions::expression(body, facts),
        "and" => return all(parts()),
        "or" => return any(parts()),
        "not" => return condition(body, facts, mode).map(|it| !it),
        "exists" => return Some(!operand(body, facts).is_null()),
        "during" => return Some(during(body, time(&facts["context"]["now"], mode)?)),
        "rel" => {
            let name = |side: &str| {
                Some(format!(
                    "{}:{}",
                    facts[side]["type"].as_str()?,
                    look_up(&format!("{side}.id"), facts).as_str()?
                ))
            };
            return Some(graph::without_model(
                &names(&facts["relationships"]),
                &name("resource")?,
                body.as_str().unwrap(),
                &name("subject")?,
            ));
        }
        _ => {}
    }
    let has_references = |side: usize| {
        body[side]
            .as_array()
            .is_some_and(|it| it.iter().any(|it| reference(it).is_some()))
    };
    let is_searched = |side: &usize| {
        ["in", "hasAny"].contains(&operator.as_str()) && items(&body[*side]).len() > 1
    };
    if let Some(side) = [0, 1]
        .into_iter()
        .filter(is_searched)
        .find(|side| has_references(*side))
    {
        return any(items(&body[side]).into_iter().map(|item| {
            let mut body = body.clone();
            body[side] = serde_json::json!([item]);
            condition(&serde_json::json!({ operator: body }), facts, mode)
        }));
    }
    let mode = Mode {
        lenient: mode.lenient && !(operator == "hasAll" && has_references(0)),
        ..mode
    };
    let (a, b) = (operand(&body[0], facts), operand(&body[1], facts));
    if body[0].is_null() || body[1].is_null() {
        return Some((a.is_null() && b.is_null()) == (operator == "=="));
    }
    if a.is_null() || b.is_null() {
        return (mode.lenient && a != b).then_some(operator == "!=");
    }
    let attribute = reference(&body[0]).and_then(|path| path.strip_prefix("resource.attrs."));
    let is_as_declared = match attribute.and_then(|key| facts["declared"][key].as_str()) {
        Some("list") => a.is_array(),
        Some("string") => a.is_string(),
        Some("number") => a.is_number(),
        Some("boolean") => a.is_boolean(),
        Some("map") => a.is_object(),
        _ => true,
    };
    match operator.as_str() {
        "in" | "contains" if !is_as_declared => None,
        "==" => equal(&a, &b),
        "!=" => equal(&a, &b).map(|it| !it),
        "<" => Some(number(&a)? < number(&b)?),
        "<=" => Some(number(&a)? <= number(&b)?),
        ">" => Some(number(&a)? > number(&b)?),
        ">=" => Some(number(&a)? >= number(&b)?),
        "in" => b
            .as_array()
            .and_then(|_| any(items(&a).into_iter().map(|needle| holds(&b, needle)))),
        "contains" if a.is_string() && !mode.strict_types => {
            Some(a.as_str()?.contains(b.as_str()?))
        }
        "contains" => holds(&a, &b),
        "hasAny" => a
            .as_array()
            .and(any(b.as_array()?.iter().map(|needle| holds(&a, needle)))),
        "hasAll" => a
            .as_array()
            .and(all(b.as_array()?.iter().map(|needle| holds(&a, needle)))),
        "startsWith" => Some(a.as_str()?.starts_with(b.as_str()?)),
        "endsWith" => Some(a.as_str()?.ends_with(b.as_str()?)),
        "matches" => Some(
            regex_automata::meta::Regex::new(b.as_str()?)
                .unwrap()
                .is_match(a.as_str()?),
        ),
        "before" => Some(time(&a, mode)? < time(&b, mode)?),
        "after" => Some(time(&a, mode)? > time(&b, mode)?),
        "between" => Some((time(&b[0], mode)?..=time(&b[1], mode)?).contains(&time(&a, mode)?)),
        "inCidr" => {
            let address = a
                .as_str()?
                .trim_start_matches("::ffff:")
                .parse::<IpAddr>()
                .ok()?;
            Some(
                names(&b)
                    .iter()
                    .any(|network| network.parse::<ipnet::IpNet>().unwrap().contains(&address)),
            )
        }
        other => panic!("unknown operator {other}"),
    }
}

fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Bool(flag) => Some(flag.to_string()),
        _ => number(value).map(|number| number.to_string()),
    }
}

pub fn pattern(wanted: &Value, found: &Value, facts: &Value, mode: Mode) -> Truth {
    if found.is_null() {
        return Some(false);
    }
    if let Some(keys) = wanted.as_object().filter(|_| reference(wanted).is_none()) {
        return found.as_object().and(all(keys
            .iter()
            .map(|(key, inner)| pattern(inner, &found[key], facts, mode))));
    }
    let found_text = text(found)?;
    any(items(wanted)
        .into_iter()
        .map(|choice| match operand(choice, facts) {
            Value::Null => mode.lenient.then_some(false),
            choice => any(items(&choice).into_iter().map(|one| {
                if mode.strict_types {
                    equal(one, found)
                } else {
                    same_text(&text(one)?, &found_text)
                }
            })),
        }))
}

fn same_text(a: &str, b: &str) -> Truth {
    let meaning = |text: &str| match text.to_lowercase().as_str() {
        "true" | "1" | "t" | "y" | "yes" | "on" => "true",
        "false" | "0" | "f" | "n" | "no" | "off" => "false",
        _ => "",
    };
    let is_respelt =
        a != b && (meaning(a) == b && !b.is_empty() || meaning(b) == a && !a.is_empty());
    (!is_respelt).then_some(a == b)
}
