//! Guessing the argument that gives a wanted result. A wrong guess costs only time.

use jiff::SignedDuration;

use super::order::USUAL_TIME;
use crate::analysis::logic::apply::apply;
use crate::analysis::logic::term::{Known, known, value_of};
use crate::analysis::logic::{Operation, StepBudget};
use crate::model::expr::Function;
use crate::model::value::{Map, Time, Value, ValueRef};

const MAX_LENGTH: usize = 1_000;
const SAMPLES: &str = r#"["a", "B", 1, 0, 2, 3, -1, 0.5, 100, "1", true, false, [], ["a"], ["a", "b"], ["a", "b", "c"], [1], [1, 2],
    {}, "192.0.2.1", "10.0.0.1", ["0.0.0.0/0"], ["203.0.113.0/24"], "0.0.0.0/0", "1h", "UTC", null]"#;

/// The value itself, and some that differ a little.
pub fn neighbours(value: &Value) -> Vec<Value> {
    let hours = [1, -1].map(SignedDuration::from_hours);
    let near: Vec<Value> = match value {
        Value::Text(text) => [
            &format!("{text}x"),
            &text[..text.floor_char_boundary(text.len() / 2)],
        ]
        .map(Value::from)
        .into(),
        Value::Time(time) => hours.map(|by| Value::Time(Time(time.0 + by))).into(),
        Value::Duration(duration) => hours.map(|by| Value::Duration(*duration + by)).into(),
        Value::Bool(flag) => vec![Value::Bool(!flag)],
        Value::List(items) => {
            let longer = items
                .first()
                .cloned()
                .into_iter()
                .chain(["other".into()])
                .map(|it| [&items[..], &[it]].concat());
            longer
                .chain([items.iter().rev().cloned().collect()])
                .map(Value::List)
                .collect()
        }
        Value::Map(map) => vec![Value::Map(
            map.overlaid(&[("other".into(), "other".into())].into_iter().collect()),
        )],
        other => ValueRef::of(other)
            .as_number()
            .into_iter()
            .flat_map(|it| [it + 1.0, it - 1.0])
            .map(Value::Number)
            .collect(),
    };
    [vec![value.clone()], near].concat()
}

/// For argument `place`, with the others as they are.
pub fn guesses(
    operation: &Operation,
    args: &[Known],
    place: usize,
    target: Option<&Value>,
    budget: &StepBudget<'_>,
) -> Vec<Value> {
    let own = value_of(&args[place]);
    let mut others: Vec<Value> = args
        .iter()
        .enumerate()
        .filter(|(at, _)| *at != place)
        .filter_map(|(_, it)| value_of(it))
        .take(8)
        .cloned()
        .collect();
    if let Operation::Template(expr) = operation {
        expr.walk(&mut |part| {
            others.extend(part.as_value().filter(|_| others.len() < 16).cloned())
        });
    }
    let mut found = target
        .map(|target| from_target(target, own))
        .unwrap_or_default();
    for other in others.iter().filter(|_| budget.spend(100)) {
        found.extend(
            target
                .into_iter()
                .flat_map(|target| inverses(target, other, own, budget)),
        );
        if ValueRef::of(other).footprint() < MAX_LENGTH {
            found.extend(
                neighbours(other)
                    .into_iter()
                    .flat_map(|it| [Value::List(vec![it.clone()]), it]),
            );
        }
    }
    found.extend(own.into_iter().flat_map(neighbours));
    // Such a time is none to a policy with strict types.
    found.extend(
        own.and_then(|own| own.as_str()?.strip_suffix('Z'))
            .map(Value::from),
    );
    found.extend([
        Value::Time(USUAL_TIME),
        ValueRef::Time(USUAL_TIME).to_plain(),
    ]);
    found.extend(serde_json::from_str::<Vec<Value>>(SAMPLES).unwrap_or_default());
    found
}

/// What a conversion, a change of case or a count could have been given.
fn from_target(target: &Value, own: Option<&Value>) -> Vec<Value> {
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
            let length = if (0.0..=MAX_LENGTH as f64).contains(&number) {
                number as usize
            } else {
                0
            };
            let fresh = || (1..).map(|count| Value::from(&*format!("item-{count}")));
            let items = if let Some(Value::List(items)) = own {
                &items[..]
            } else {
                &[]
            };
            let text = own.and_then(Value::as_str).unwrap_or("");
            found.push(Value::List(
                items.iter().cloned().chain(fresh()).take(length).collect(),
            ));
            found.push(Value::List(
                items.iter().cycle().take(length).cloned().collect(),
            ));
            found.push(
                text.chars()
                    .chain(std::iter::repeat('x'))
                    .take(length)
                    .collect::<String>()
                    .as_str()
                    .into(),
            );
            found.push(Value::Map(
                fresh()
                    .take(length)
                    .filter_map(|it| Some((it.as_str()?.into(), it)))
                    .collect(),
            ));
        }
        _ => {}
    }
    found
}

/// What a function of two arguments could have been given beside `other`.
fn inverses(
    target: &Value,
    other: &Value,
    own: Option<&Value>,
    budget: &StepBudget<'_>,
) -> Vec<Value> {
    match other {
        Value::Map(map) => {
            let is_wanted = |value: &Value| {
                ValueRef::of(value) == ValueRef::of(target) || matches!(value, Value::Map(_))
            };
            budget.spend(map.len());
            return map
                .iter()
                .filter(|(_, value)| is_wanted(value))
                .take(4)
                .map(|(key, _)| Value::Text(key.clone()))
                .collect();
        }
        Value::List(items) => return items.iter().take(4).cloned().collect(),
        _ => {}
    }
    let functions = [
        Function::Subtract,
        Function::Add,
        Function::Divide,
        Function::Multiply,
        Function::Join,
    ];
    let pairs = functions
        .into_iter()
        .flat_map(|function| [(function, [target, other]), (function, [other, target])]);
    let mut found: Vec<Value> = pairs
        .filter_map(|(function, args)| {
            apply(
                &Operation::Call(function),
                &args.map(|it| known(it.clone())),
                &|_| false,
                budget,
            )
        })
        .map(|made| made.value.clone())
        .collect();
    match (target, other, ValueRef::of(other).as_number()) {
        (_, _, Some(place)) if (0.0..MAX_LENGTH as f64).contains(&place) => {
            let mut items = if let Some(Value::List(items)) = own {
                items.clone()
            } else {
                Vec::new()
            };
            items.resize(items.len().max(place as usize + 1), target.clone());
            items[place as usize] = target.clone();
            found.push(Value::List(items));
        }
        (_, Value::Text(text), _) => {
            let rests = target.as_str().map(|whole| {
                [
                    whole.strip_prefix(text.as_str()),
                    whole.strip_suffix(text.as_str()),
                ]
            });
            found.extend(rests.into_iter().flatten().flatten().map(Value::from));
            let base = if let Some(Value::Map(map)) = own {
                map.clone()
            } else {
                Map::new()
            };
            found.push(Value::Map(
                base.overlaid(&[(text.clone(), target.clone())].into_iter().collect()),
            ));
        }
        _ => {}
    }
    found
}
