//! CEL, evaluated from the generator's own tree, so that the parser is tested too. `None` is unknown.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::conditions::{Mode, Truth, all, any, condition, look_up, time};

#[derive(Clone, Debug)]
enum Cel {
    Null,
    Bool(bool),
    Int(i64),
    Double(f64),
    Text(String),
    List(Vec<Cel>),
    Map(BTreeMap<String, Cel>),
    /// In nanoseconds.
    Time(i128),
    Duration(i128),
}

use Cel::*;

type Locals<'a> = &'a [(&'a str, Cel)];

pub fn expression(tree: &Value, facts: &Value) -> Truth {
    truth(tree, facts, &[])
}

/// Whether an expression has a value that can be sent.
pub fn is_known(tree: &Value, facts: &Value) -> bool {
    value(tree, facts, &[]).is_some_and(|value| equal(&value, &value).is_some())
}

fn truth(tree: &Value, facts: &Value, locals: Locals<'_>) -> Truth {
    if let Bool(holds) = value(tree, facts, locals)? {
        Some(holds)
    } else {
        None
    }
}

fn from_json(json: &Value, is_literal: bool) -> Cel {
    match json {
        Value::Null => Null,
        Value::Bool(flag) => Bool(*flag),
        Value::Number(number) => number
            .as_i64()
            .filter(|_| is_literal)
            .map_or(Double(number.as_f64().unwrap()), Int),
        Value::String(text) => Text(text.clone()),
        Value::Array(items) => List(
            items
                .iter()
                .map(|item| from_json(item, is_literal))
                .collect(),
        ),
        Value::Object(map) => Map(map
            .iter()
            .map(|(key, item)| (key.clone(), from_json(item, is_literal)))
            .collect()),
    }
}

/// Null where it is absent.
fn read(path: &str, facts: &Value) -> Option<Value> {
    let words: Vec<&str> = path.split('.').collect();
    let head = look_up(&words[..words.len().min(3)].join("."), facts);
    let kind = match &head {
        Value::Null => return Some(Value::Null),
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "list",
        Value::Object(_) => "map",
    };
    let declared = path
        .strip_prefix("resource.attrs.")
        .and_then(|_| facts["declared"][words[2]].as_str());
    (declared.is_none_or(|declared| [kind, "time"].contains(&declared))
        && (words.len() < 4 || kind == "map"))
        .then(|| look_up(path, facts))
}

fn number(value: &Cel) -> Option<f64> {
    match value {
        Int(number) => Some(*number as f64),
        Double(number) => Some(*number),
        _ => None,
    }
    .filter(|number| number.abs() < 2_f64.powi(53))
}

fn is_alike(a: &Cel, b: &Cel) -> bool {
    matches!((a, b), (Int(_), Double(_)) | (Double(_), Int(_)))
        || std::mem::discriminant(a) == std::mem::discriminant(b)
}

fn order(a: &Cel, b: &Cel) -> Option<std::cmp::Ordering> {
    match (a, b) {
        (Text(a), Text(b)) => Some(a.cmp(b)),
        (Bool(a), Bool(b)) => Some(a.cmp(b)),
        (Time(a), Time(b)) | (Duration(a), Duration(b)) => Some(a.cmp(b)),
        _ => number(a)?.partial_cmp(&number(b)?),
    }
}

fn equal(a: &Cel, b: &Cel) -> Truth {
    match (a, b) {
        (Null, Null) => Some(true),
        (List(_), List(_)) | (Map(_), Map(_)) => Some(format!("{a:?}") == format!("{b:?}")),
        _ => order(a, b).map(|order| order.is_eq()),
    }
}

fn holds(list: &[Cel], needle: &Cel) -> Truth {
    equal(needle, needle)?;
    let alike: Vec<&Cel> = list.iter().filter(|item| is_alike(item, needle)).collect();
    if alike.is_empty() && !list.is_empty() {
        None
    } else {
        any(alike.into_iter().map(|item| equal(item, needle)))
    }
}

fn value(tree: &Value, facts: &Value, locals: Locals<'_>) -> Option<Cel> {
    let (operator, word) = (tree[0].as_str().unwrap(), |at: usize| {
        tree[at].as_str().unwrap()
    });
    let (part, test) = (
        |at: usize| value(&tree[at], facts, locals),
        |at: usize| truth(&tree[at], facts, locals),
    );
    let result = match operator {
        "literal" => from_json(&tree[1], true),
        "path" => from_json(&read(word(1), facts).filter(|it| !it.is_null())?, false),
        "local" => locals.iter().rfind(|(name, _)| *name == word(1))?.1.clone(),
        "def" => value(&facts["defs"][word(1)]["cel"], facts, &[])?,
        "now" => Time(time(&facts["context"]["now"], Mode::default())?.as_nanosecond()),
        "has"
            if word(1).ends_with("owner.id") && read("resource.attrs.owner", facts)?.is_null() =>
        {
            return None;
        }
        "has" | "null" => Bool(read(word(1), facts)?.is_null() == (operator == "null")),
        "orValue" => match read(word(1), facts)? {
            Value::Null => part(2)?,
            found => from_json(&found, false),
        },
        "&&" => Bool(all([test(1), test(2)])?),
        "||" => Bool(any([test(1), test(2)])?),
        "!" => Bool(!test(1)?),
        "?:" => part(if test(1)? { 2 } else { 3 })?,
        "rel" => Bool(condition(
            &json!({ "rel": tree[1][1] }),
            facts,
            Mode::default(),
        )?),
        "all" | "exists" | "exists_one" | "filter" | "map" => {
            let items = match part(1)? {
                List(items) => items,
                Map(map) => map.into_keys().map(Text).collect(),
                _ => return None,
            };
            let with = |item: &Cel| [locals, &[(word(2), item.clone())]].concat();
            let tests = items.iter().map(|item| truth(&tree[3], facts, &with(item)));
            match operator {
                "all" => Bool(all(tests)?),
                "exists" => Bool(any(tests)?),
                "map" => List(
                    items
                        .iter()
                        .map(|item| value(&tree[3], facts, &with(item)))
                        .collect::<Option<_>>()?,
                ),
                _ => {
                    let kept = items
                        .iter()
                        .zip(tests.collect::<Option<Vec<_>>>()?)
                        .filter(|(_, is_kept)| *is_kept);
                    if operator == "filter" {
                        List(kept.map(|(item, _)| item.clone()).collect())
                    } else {
                        Bool(kept.count() == 1)
                    }
                }
            }
        }
        _ => {
            let result = call(
                operator,
                &(1..tree.as_array()?.len())
                    .map(part)
                    .collect::<Option<Vec<_>>>()?,
            )?;
            if matches!(result, Int(_) | Double(_)) {
                number(&result)?;
            }
            result
        }
    };
    Some(result).filter(|result| !matches!(result, Null))
}

fn call(operator: &str, arguments: &[Cel]) -> Option<Cel> {
    let whole = |value| number(value).filter(|number| number.fract() == 0.0);
    Some(match (operator, arguments) {
        ("list", items) => List(items.to_vec()),
        ("==" | "!=", [a, b]) => Bool(equal(a, b)? == (operator == "==")),
        ("<", [a, b]) => Bool(order(a, b)?.is_lt()),
        ("<=", [a, b]) => Bool(order(a, b)?.is_le()),
        (">", [a, b]) => Bool(order(a, b)?.is_gt()),
        (">=", [a, b]) => Bool(order(a, b)?.is_ge()),
        ("in", [Text(key), Map(map)]) => Bool(map.contains_key(key)),
        ("in", [needle, List(list)]) => Bool(holds(list, needle)?),
        ("sets.contains", [List(list), List(needles)]) => {
            Bool(all(needles.iter().map(|needle| holds(list, needle)))?)
        }
        ("sets.intersects", [List(list), List(needles)]) => {
            Bool(any(needles.iter().map(|needle| holds(list, needle)))?)
        }
        ("[]", [Map(map), Text(key)]) => map.get(key)?.clone(),
        ("[]", [List(list), place]) => list
            .get(usize::try_from(whole(place)? as i64).ok()?)?
            .clone(),
        ("+", [Text(a), Text(b)]) => Text(format!("{a}{b}")),
        ("+", [List(a), List(b)]) => List([&a[..], b].concat()),
        ("+", [Time(a), Duration(b)]) => Time(a + b),
        ("-", [Time(a), Duration(b)]) => Time(a - b),
        ("-", [Time(a), Time(b)]) => Duration(a - b),
        ("+", [Int(a), Int(b)]) => Int(a + b),
        ("-", [Int(a), Int(b)]) => Int(a - b),
        ("*", [Int(a), Int(b)]) => Int(a * b),
        ("/", [Int(a), Int(b)]) => Int(a.checked_div(*b)?),
        ("%", [Int(a), Int(b)]) => Int(a.checked_rem(*b)?),
        ("+", [a, b]) => Double(number(a)? + number(b)?),
        ("-", [a, b]) => Double(number(a)? - number(b)?),
        ("*", [a, b]) => Double(number(a)? * number(b)?),
        ("/", [a, b]) => Double(number(a)? / number(b)?),
        ("%", [a, b]) => Double(whole(a)? % whole(b)?),
        ("negate", [Int(a)]) => Int(-a),
        ("negate", [a]) => Double(-number(a)?),
        ("int", [Text(text)]) => Int(text.parse().ok()?),
        ("int", [a]) => Int(number(a)? as i64),
        ("double", [Text(text)]) => Double(text.parse().ok()?),
        ("double", [a]) => Double(number(a)?),
        ("string", [text @ Text(_)]) => text.clone(),
        ("string", [Bool(flag)]) => Text(flag.to_string()),
        ("string", [a]) => Text(number(a)?.to_string()),
        ("size", [Text(text)]) => Int(text.chars().count() as i64),
        ("size", [List(list)]) => Int(list.len() as i64),
        ("size", [Map(map)]) => Int(map.len() as i64),
        ("contains", [Text(a), Text(b)]) => Bool(a.contains(b)),
        ("startsWith", [Text(a), Text(b)]) => Bool(a.starts_with(b)),
        ("endsWith", [Text(a), Text(b)]) => Bool(a.ends_with(b)),
        ("lowerAscii", [Text(a)]) => Text(a.to_ascii_lowercase()),
        ("upperAscii", [Text(a)]) => Text(a.to_ascii_uppercase()),
        ("timestamp", [Text(text)]) => Time(time(&json!(text), Mode::default())?.as_nanosecond()),
        ("timestamp", [seconds]) => {
            Time(time(&json!(whole(seconds)? as i64), Mode::default())?.as_nanosecond())
        }
        ("duration", [Text(text)]) => {
            Duration(text.parse::<jiff::SignedDuration>().unwrap().as_nanos())
        }
        ("getHours" | "getDayOfWeek", [Time(nanos), Text(zone)]) => {
            let local = jiff::Timestamp::from_nanosecond(*nanos)
                .unwrap()
                .in_tz(zone)
                .unwrap();
            Int(if operator == "getHours" {
                local.hour()
            } else {
                local.weekday().to_sunday_zero_offset()
            }
            .into())
        }
        _ => return None,
    })
}
