//! CEL, evaluated from the trees of `generate::expressions`, so that sayso's parser is tested too.
//!
//! Everywhere here `None` is unknown: an absent value, a wrong kind and a failed function are
//! alike.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::facts::is_related;
use super::truth::{Truth, all, any};
use super::values::{Mode, is_exact, look_up, time};

/// A value of CEL.
#[derive(Clone, Debug)]
enum Cel {
    Null,
    Bool(bool),
    Int(i64),
    Double(f64),
    Text(String),
    List(Vec<Cel>),
    Map(BTreeMap<String, Cel>),
    /// In nanoseconds since 1970.
    Time(i128),
    /// In nanoseconds.
    Duration(i128),
}

use Cel::*;

/// The variables of the enclosing comprehensions, innermost last.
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

/// Where a JSON value comes from. Only a literal can be an `int`: a request's numbers are doubles.
#[derive(Clone, Copy)]
enum Origin {
    Literal,
    Request,
}

fn from_json(json: &Value, origin: Origin) -> Cel {
    match json {
        Value::Null => Null,
        Value::Bool(flag) => Bool(*flag),
        Value::Number(number) => match (origin, number.as_i64()) {
            (Origin::Literal, Some(whole)) => Int(whole),
            _ => Double(number.as_f64().unwrap()),
        },
        Value::String(text) => Text(text.clone()),
        Value::Array(items) => List(items.iter().map(|item| from_json(item, origin)).collect()),
        Value::Object(map) => Map(map
            .iter()
            .map(|(key, item)| (key.clone(), from_json(item, origin)))
            .collect()),
    }
}

/// The value at a path, which is null if it is absent. Unknown if the attribute is not of its
/// declared kind, or if the path goes on into something that is no map.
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
    if path.starts_with("resource.attrs.")
        && let Some(declared) = facts["declared"][words[2]].as_str()
        && declared != kind
        && declared != "time"
    {
        return None;
    }
    if words.len() > 3 && kind != "map" {
        return None;
    }
    Some(look_up(path, facts))
}

fn number(value: &Cel) -> Option<f64> {
    let number = match value {
        Int(number) => *number as f64,
        Double(number) => *number,
        _ => return None,
    };
    is_exact(number).then_some(number)
}

/// Whether two values are of one kind. Both kinds of number count as one.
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

/// Whether the list has the needle. Unknown if it has items, but none of the needle's kind.
fn has_item(list: &[Cel], needle: &Cel) -> Truth {
    equal(needle, needle)?;
    let alike: Vec<&Cel> = list.iter().filter(|item| is_alike(item, needle)).collect();
    if alike.is_empty() && !list.is_empty() {
        None
    } else {
        any(alike.into_iter().map(|item| equal(item, needle)))
    }
}

fn value(tree: &Value, facts: &Value, locals: Locals<'_>) -> Option<Cel> {
    let operator = tree[0].as_str().unwrap();
    let word = |at: usize| tree[at].as_str().unwrap();
    let part = |at: usize| value(&tree[at], facts, locals);
    let test = |at: usize| truth(&tree[at], facts, locals);
    let result = match operator {
        "literal" => from_json(&tree[1], Origin::Literal),
        "path" => from_json(&read(word(1), facts)?, Origin::Request),
        "local" => locals.iter().rfind(|(name, _)| *name == word(1))?.1.clone(),
        "def" => value(&facts["defs"][word(1)]["cel"], facts, &[])?,
        "now" => Time(time(&facts["context"]["now"], Mode::default())?.as_nanosecond()),
        "has" => Bool(has(word(1), facts)?),
        "null" => Bool(read(word(1), facts)?.is_null()),
        "orValue" => match read(word(1), facts)? {
            Value::Null => part(2)?,
            found => from_json(&found, Origin::Request),
        },
        "&&" => Bool(all([test(1), test(2)])?),
        "||" => Bool(any([test(1), test(2)])?),
        "!" => Bool(!test(1)?),
        "?:" => part(if test(1)? { 2 } else { 3 })?,
        "rel" => Bool(is_related(tree[1][1].as_str().unwrap(), facts)?),
        "all" | "exists" | "exists_one" | "filter" | "map" => comprehension(tree, facts, locals)?,
        _ => {
            let arguments: Vec<Cel> = (1..tree.as_array()?.len())
                .map(part)
                .collect::<Option<_>>()?;
            call(operator, &arguments).filter(|result| !is_inexact(result))?
        }
    };
    match result {
        Null => None,
        known => Some(known),
    }
}

fn is_inexact(value: &Cel) -> bool {
    matches!(value, Int(_) | Double(_)) && number(value).is_none()
}

/// `has(a.b.c)` is unknown if `a.b` itself is absent. Only `owner.id` is generated so deep.
fn has(path: &str, facts: &Value) -> Truth {
    if path.ends_with("owner.id") && read("resource.attrs.owner", facts)?.is_null() {
        return None;
    }
    Some(!read(path, facts)?.is_null())
}

/// The tree is `[name, range, variable, body]`. The items of a map are its keys.
fn comprehension(tree: &Value, facts: &Value, locals: Locals<'_>) -> Option<Cel> {
    let name = tree[0].as_str().unwrap();
    let items = match value(&tree[1], facts, locals)? {
        List(items) => items,
        Map(map) => map.into_keys().map(Text).collect(),
        _ => return None,
    };
    let variable = tree[2].as_str().unwrap();
    let with = |item: &Cel| [locals, &[(variable, item.clone())]].concat();
    let test = |item: &Cel| truth(&tree[3], facts, &with(item));
    Some(match name {
        "all" => Bool(all(items.iter().map(test))?),
        "exists" => Bool(any(items.iter().map(test))?),
        "map" => {
            let mapped = items.iter().map(|item| value(&tree[3], facts, &with(item)));
            List(mapped.collect::<Option<_>>()?)
        }
        _ => {
            let mut kept = Vec::new();
            for item in items {
                if test(&item)? {
                    kept.push(item);
                }
            }
            if name == "filter" {
                List(kept)
            } else {
                Bool(kept.len() == 1)
            }
        }
    })
}

/// An operator or a function whose arguments are all known. It is unknown for kinds that no arm
/// takes.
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
        ("in", [needle, List(list)]) => Bool(has_item(list, needle)?),
        ("sets.contains", [List(list), List(needles)]) => {
            Bool(all(needles.iter().map(|needle| has_item(list, needle)))?)
        }
        ("sets.intersects", [List(list), List(needles)]) => {
            Bool(any(needles.iter().map(|needle| has_item(list, needle)))?)
        }
        ("[]", [Map(map), Text(key)]) => map.get(key)?.clone(),
        ("[]", [List(list), index]) => list
            .get(usize::try_from(whole(index)? as i64).ok()?)?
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
            let part = if operator == "getHours" {
                local.hour()
            } else {
                local.weekday().to_sunday_zero_offset()
            };
            Int(part.into())
        }
        _ => return None,
    })
}
