//! Operations on known values. Functions run their real bodies.

use std::cmp::Ordering;

use super::term::{Known, known, value_of};
use super::{Lit, Operation, Sort, StepBudget};
use crate::expr::{Arguments, Environment, Evaluator, Fault, Scratch, Silent, Type, range_items};
use crate::model::expr::{Expr, Function, Op, Path};
use crate::model::source::Position;
use crate::model::value::{Kind, Map, Value, ValueRef};

/// `holds` says which of the operation's own conditions are true.
pub fn apply(
    operation: &Operation,
    args: &[Known],
    holds: &dyn Fn(Lit) -> bool,
    budget: &StepBudget<'_>,
) -> Known {
    let (scratch, value) = (Scratch::default(), |place: usize| {
        args.get(place).and_then(value_of)
    });
    let made = match operation {
        Operation::Child => Some(match (value(0), value(1)) {
            (Some(Value::Map(map)), Some(Value::Text(key))) => {
                map.get(key).cloned().unwrap_or_default()
            }
            _ => Value::Null,
        }),
        Operation::Keys => {
            let keys = value(0)
                .filter(|map| map.kind() == Kind::Map)
                .map(ValueRef::of)
                .and_then(range_items);
            Some(Value::List(
                keys.into_iter().flatten().map(ValueRef::to_value).collect(),
            ))
        }
        Operation::List => Some(Value::List(
            args.iter()
                .map(|arg| value_of(arg).cloned().unwrap_or_default())
                .collect(),
        )),
        Operation::Call(function) => call(*function, args, &scratch),
        Operation::Total(function) => {
            call(*function, args, &scratch).or_else(|| Some(dummy(*function)))
        }
        Operation::Template(expr) => Evaluator::new(&Parameters(args, &scratch), Silent)
            .value(expr)
            .map(ValueRef::to_value),
        Operation::Foreign(_) => None,
        Operation::Cases(conditions) => {
            return args
                .get(conditions.iter().position(|it| holds(*it))?)?
                .clone();
        }
        Operation::Union(conditions) => {
            let given = if let Some(Value::List(items)) = value(0) {
                &items[..]
            } else {
                &[]
            };
            let added = conditions
                .iter()
                .zip(1..)
                .filter(|(it, _)| holds(**it))
                .filter_map(|(_, place)| value(place));
            let mut names: Vec<&str> = given
                .iter()
                .chain(added)
                .filter_map(Value::as_str)
                .collect();
            names.sort_unstable();
            names.dedup();
            Some(Value::List(names.into_iter().map(Value::from).collect()))
        }
        Operation::Overlay => match (value(0), value(1)) {
            (Some(Value::Map(top)), Some(Value::Map(beneath))) if !beneath.is_empty() => {
                let entries = beneath
                    .iter()
                    .chain(top.iter())
                    .filter(|(_, value)| **value != Value::Null);
                Some(Value::Map(
                    entries
                        .map(|(key, value)| (key.clone(), value.clone()))
                        .collect::<Map>(),
                ))
            }
            (top, _) => top.cloned(),
        },
    };
    budget.spend(
        10 + scratch.steps() as usize
            + made
                .as_ref()
                .map_or(0, |made| ValueRef::of(made).footprint() / 16),
    );
    known(made?)
}

fn call(function: Function, args: &[Known], scratch: &Scratch) -> Option<Value> {
    let constant = |arg: &Known| Some(Expr::new(Op::Constant(arg.clone()?), [], Position::START));
    let call = Expr::new(
        Op::Call(function),
        args.iter().map(constant).collect::<Option<Vec<_>>>()?,
        Position::START,
    );
    let values = call
        .args
        .iter()
        .filter_map(Expr::as_value)
        .map(ValueRef::of);
    function
        .apply(&Arguments::of(&call, values, scratch))
        .ok()
        .map(ValueRef::to_value)
}

fn dummy(function: Function) -> Value {
    match function
        .definition()
        .signatures
        .first()
        .map(|first| first.gives)
    {
        Some(Type::Text) => "".into(),
        Some(Type::Number) => Value::Int(0),
        _ => Value::Bool(false),
    }
}

/// With its integers as doubles, so that two values are equal just when they look alike.
pub fn canonical(value: &Value) -> Value {
    match value {
        Value::Int(number) => Value::Number(*number as f64),
        Value::List(items) => Value::List(items.iter().map(canonical).collect()),
        Value::Map(map) => Value::Map(
            map.iter()
                .map(|(key, value)| (key.clone(), canonical(value)))
                .collect(),
        ),
        other => other.clone(),
    }
}

pub fn has_integers(value: &Value) -> bool {
    match value {
        Value::Int(_) => true,
        Value::List(items) => items.iter().any(has_integers),
        Value::Map(map) => map.iter().any(|(_, value)| has_integers(value)),
        _ => false,
    }
}

/// `None` unless they are of the same ordered sort.
pub fn order(a: &Value, b: &Value) -> Option<Ordering> {
    match (a, b) {
        (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
        (Value::Time(a), Value::Time(b)) => Some(a.cmp(b)),
        (Value::Duration(a), Value::Duration(b)) => Some(a.cmp(b)),
        _ if [a, b].iter().all(|it| Sort::of(Some(it)) == Sort::Number) => ValueRef::of(a)
            .as_number()
            .partial_cmp(&ValueRef::of(b).as_number()),
        _ => None,
    }
}

/// The arguments of a template.
struct Parameters<'a>(&'a [Known], &'a Scratch);

impl<'a> Environment<'a> for Parameters<'a> {
    fn get(&self, path: &Path) -> Result<ValueRef<'a>, Fault> {
        let argument = path
            .keys
            .first()
            .and_then(|place| self.0.get(place.parse::<usize>().ok()?));
        argument
            .and_then(value_of)
            .map(ValueRef::of)
            .ok_or(Fault::Absent(0))
    }

    fn scratch(&self) -> &'a Scratch {
        self.1
    }
}
