//! Guessing the argument with which a function gives a wanted result.
//!
//! The guesses do not depend on which function it is. For `f(x, 10) == 101` they include 91, 111,
//! 10.1 and 1010, which would suit `+`, `-`, `*` and `/`. The caller runs the real function on
//! each, so a wrong guess costs only time.

use jiff::SignedDuration;

use super::order::USUAL_TIME;
use crate::analysis::logic::apply::apply_pure;
use crate::analysis::logic::budget::StepBudget;
use crate::analysis::logic::term::{Operation, TermValue, items_of, known, value_of};
use crate::model::expr::Function;
use crate::model::text::Text;
use crate::model::value::{Map, Time, Value, ValueRef};

/// The longest list or string that is made up, and the most bytes of a value that is varied.
const MAX_LENGTH: usize = 1_000;
/// How many of a call's other arguments serve as hints.
const MAX_ARGUMENT_HINTS: usize = 8;
/// How many hints there are at most, with the constants of a template.
const MAX_HINTS: usize = 16;
/// How many keys of a map, or items of a list, are guessed.
const MAX_PICKS: usize = 4;
const STEPS_PER_HINT: usize = 100;

/// The functions that are tried as the inverse of the unknown one.
const INVERSES: [Function; 5] = [
    Function::Subtract,
    Function::Add,
    Function::Divide,
    Function::Multiply,
    Function::Join,
];

/// The last resort: a few values of each kind that functions take.
const SAMPLES: &str = r#"[
    "a", "B", 1, 0, 2, 3, -1, 0.5, 100, "1", true, false,
    [], ["a"], ["a", "b"], ["a", "b", "c"], [1], [1, 2], {},
    "192.0.2.1", "10.0.0.1", ["0.0.0.0/0"], ["203.0.113.0/24"], "0.0.0.0/0", "1h", "UTC", null
]"#;

/// The value itself, and then some that differ a little.
pub fn neighbours(value: &Value) -> Vec<Value> {
    let hours = [1, -1].map(SignedDuration::from_hours);
    let mut found = vec![value.clone()];
    match value {
        Value::Text(text) => {
            let first_half = &text[..text.floor_char_boundary(text.len() / 2)];
            found.push(format!("{text}x").as_str().into());
            found.push(first_half.into());
        }
        Value::Time(time) => found.extend(hours.map(|shift| Value::Time(Time(time.0 + shift)))),
        Value::Duration(duration) => {
            found.extend(hours.map(|shift| Value::Duration(*duration + shift)))
        }
        Value::Bool(flag) => found.push(Value::Bool(!flag)),
        Value::List(items) => {
            let extended = |item: Value| Value::List([&items[..], &[item]].concat());
            found.extend(items.first().cloned().map(extended));
            found.push(extended("other".into()));
            found.push(Value::List(items.iter().rev().cloned().collect()));
        }
        Value::Map(map) => found.push(with_entry(map, "other".into(), "other".into())),
        other => {
            if let Some(number) = ValueRef::of(other).as_number() {
                found.extend([number + 1.0, number - 1.0].map(Value::Number));
            }
        }
    }
    found
}

fn with_entry(map: &Map, key: Text, value: Value) -> Value {
    Value::Map(map.overlaid(&Map::from_iter([(key, value)])))
}

/// Values for the argument at `index` that may give `target`, with the others as they are.
pub fn guesses(
    operation: &Operation,
    args: &[TermValue],
    index: usize,
    target: Option<&Value>,
    budget: &StepBudget<'_>,
) -> Vec<Value> {
    let current = value_of(&args[index]);
    let mut found = Vec::new();
    if let Some(target) = target {
        found.extend(from_target(target, current));
    }
    for hint in hints(operation, args, index) {
        if !budget.try_spend(STEPS_PER_HINT) {
            continue;
        }
        if let Some(target) = target {
            found.extend(inverses(target, &hint, current, budget));
        }
        if ValueRef::of(&hint).footprint() < MAX_LENGTH {
            for neighbour in neighbours(&hint) {
                found.push(Value::List(vec![neighbour.clone()]));
                found.push(neighbour);
            }
        }
    }
    if let Some(current) = current {
        found.extend(neighbours(current));
        // Without its `Z`, a time is no time to a policy with strict types.
        let without_zone = current.as_str().and_then(|text| text.strip_suffix('Z'));
        found.extend(without_zone.map(Value::from));
    }
    found.push(Value::Time(USUAL_TIME));
    found.push(ValueRef::Time(USUAL_TIME).to_plain());
    found.extend(serde_json::from_str::<Vec<Value>>(SAMPLES).unwrap_or_default());
    found
}

/// The values that the argument at `index` is likely to be combined or compared with.
fn hints(operation: &Operation, args: &[TermValue], index: usize) -> Vec<Value> {
    let others = args[..index].iter().chain(&args[index + 1..]);
    let mut hints: Vec<Value> = others
        .filter_map(value_of)
        .take(MAX_ARGUMENT_HINTS)
        .cloned()
        .collect();
    if let Operation::Template(expr) = operation {
        expr.walk(&mut |part| {
            if hints.len() < MAX_HINTS {
                hints.extend(part.as_value().cloned());
            }
        });
    }
    hints
}

/// What a conversion, a change of case or a count could have been given.
fn from_target(target: &Value, current: Option<&Value>) -> Vec<Value> {
    let mut found = vec![ValueRef::of(target).to_plain(), target.clone()];
    match (target, ValueRef::of(target).as_number()) {
        (Value::Text(text), _) => {
            found.extend([text.to_ascii_uppercase(), text.to_ascii_lowercase()].map(Value::Text));
            found.extend(text.parse().ok().map(Value::Number));
        }
        (Value::Time(time), _) => {
            found.extend(time.to_string().strip_suffix('Z').map(Value::from));
            found.push(Value::Number(time.0.as_secs_f64()));
        }
        (_, Some(number)) => {
            found.extend([Value::Number(-number), number.to_string().as_str().into()]);
            let is_length = (0.0..=MAX_LENGTH as f64).contains(&number);
            let length = if is_length { number as usize } else { 0 };
            found.extend(of_length(length, current));
        }
        _ => {}
    }
    found
}

/// Two lists, a string and a map of this size. The lists and the string start as `current` does.
fn of_length(length: usize, current: Option<&Value>) -> [Value; 4] {
    let names = || (1..).map(|number| Text::from(format!("item-{number}")));
    let items = items_of(current).iter().cloned();
    let padded_list = items.clone().chain(names().map(Value::Text)).take(length);
    let repeated_list = items.cycle().take(length);
    let text = current.and_then(Value::as_str).unwrap_or("");
    let padded_text: String = text
        .chars()
        .chain(std::iter::repeat('x'))
        .take(length)
        .collect();
    let entries = names()
        .take(length)
        .map(|name| (name.clone(), Value::Text(name)));
    [
        Value::List(padded_list.collect()),
        Value::List(repeated_list.collect()),
        padded_text.as_str().into(),
        Value::Map(entries.collect()),
    ]
}

/// What a function of two arguments could have been given beside `other`.
fn inverses(
    target: &Value,
    other: &Value,
    current: Option<&Value>,
    budget: &StepBudget<'_>,
) -> Vec<Value> {
    match other {
        Value::Map(map) => {
            budget.spend(map.len());
            return keys_towards(map, target);
        }
        Value::List(items) => return items.iter().take(MAX_PICKS).cloned().collect(),
        _ => {}
    }
    let mut found = Vec::new();
    for function in INVERSES {
        for args in [[target, other], [other, target]] {
            let args = args.map(|arg| known(arg.clone()));
            let result = apply_pure(&Operation::Call(function), &args, budget);
            found.extend(value_of(&result).cloned());
        }
    }
    if let Some(index) = ValueRef::of(other).as_number()
        && (0.0..MAX_LENGTH as f64).contains(&index)
    {
        // `other` may be an index into the argument.
        let index = index as usize;
        let mut items = items_of(current).to_vec();
        items.resize(items.len().max(index + 1), target.clone());
        items[index] = target.clone();
        found.push(Value::List(items));
    } else if let Value::Text(text) = other {
        // `other` may be joined to the argument, or be a key into it.
        if let Some(whole) = target.as_str() {
            found.extend(whole.strip_prefix(text.as_str()).map(Value::from));
            found.extend(whole.strip_suffix(text.as_str()).map(Value::from));
        }
        let map = match current {
            Some(Value::Map(map)) => map,
            _ => &Map::new(),
        };
        found.push(with_entry(map, text.clone(), target.clone()));
    }
    found
}

/// The first few keys under which the map has `target`, or a further map that might have it.
fn keys_towards(map: &Map, target: &Value) -> Vec<Value> {
    let is_promising = |value: &Value| {
        ValueRef::of(value) == ValueRef::of(target) || matches!(value, Value::Map(_))
    };
    map.iter()
        .filter(|(_, value)| is_promising(value))
        .take(MAX_PICKS)
        .map(|(key, _)| Value::Text(key.clone()))
        .collect()
}
