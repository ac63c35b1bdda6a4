//! Evaluating an operation on known values.
//!
//! Functions run their real bodies, so the search needs no second copy of what they do.

use std::cmp::Ordering;

use super::budget::StepBudget;
use super::sort::Sort;
use super::term::{Lit, Operation, TermValue, items_of, known, value_of};
use crate::expr::{Arguments, Environment, Evaluator, Fault, Scratch, Silent, Type, range_items};
use crate::model::expr::{Expr, Function, Op, Path};
use crate::model::source::Position;
use crate::model::value::{Map, Value, ValueRef};

const STEPS_PER_OPERATION: usize = 10;
/// A result costs one more step for each so many bytes.
const BYTES_PER_STEP: usize = 16;

/// Evaluates an operation that has no conditions.
pub fn apply_pure(operation: &Operation, args: &[TermValue], budget: &StepBudget<'_>) -> TermValue {
    apply(operation, args, &|_| false, budget)
}

/// Evaluates an operation. `holds` says which of its conditions are true.
pub fn apply(
    operation: &Operation,
    args: &[TermValue],
    holds: &dyn Fn(Lit) -> bool,
    budget: &StepBudget<'_>,
) -> TermValue {
    let scratch = Scratch::default();
    let arg = |index: usize| args.get(index).and_then(value_of);
    let result = match operation {
        Operation::Child => Some(child(arg(0), arg(1))),
        Operation::Keys => Some(keys(arg(0))),
        Operation::List => {
            let items = args
                .iter()
                .map(|arg| value_of(arg).cloned().unwrap_or_default());
            Some(Value::List(items.collect()))
        }
        Operation::Call(function) => call(*function, args, &scratch),
        Operation::Total(function) => {
            Some(call(*function, args, &scratch).unwrap_or_else(|| dummy(*function)))
        }
        Operation::Template(expr) => {
            let parameters = Parameters {
                args,
                scratch: &scratch,
            };
            Evaluator::new(&parameters, Silent)
                .value(expr)
                .map(ValueRef::to_value)
        }
        Operation::Foreign(_) => None,
        Operation::Cases(conditions) => {
            let chosen = conditions.iter().position(|condition| holds(*condition))?;
            return args.get(chosen)?.clone();
        }
        Operation::Union(conditions) => Some(union(conditions, args, holds)),
        Operation::Overlay => overlay(arg(0), arg(1)),
    };
    let bytes = result
        .as_ref()
        .map_or(0, |value| ValueRef::of(value).footprint());
    budget.spend(STEPS_PER_OPERATION + scratch.steps() as usize + bytes / BYTES_PER_STEP);
    known(result?)
}

fn child(map: Option<&Value>, key: Option<&Value>) -> Value {
    match (map, key) {
        (Some(Value::Map(map)), Some(Value::Text(key))) => {
            map.get(key).cloned().unwrap_or_default()
        }
        _ => Value::Null,
    }
}

fn keys(map: Option<&Value>) -> Value {
    if let Some(map @ Value::Map(_)) = map
        && let Some(keys) = range_items(ValueRef::of(map))
    {
        return Value::List(keys.map(ValueRef::to_value).collect());
    }
    Value::List(Vec::new())
}

fn union(conditions: &[Lit], args: &[TermValue], holds: &dyn Fn(Lit) -> bool) -> Value {
    let arg = |index: usize| args.get(index).and_then(value_of);
    let mut names: Vec<&str> = items_of(arg(0)).iter().filter_map(Value::as_str).collect();
    for (index, condition) in conditions.iter().enumerate() {
        if holds(*condition) {
            names.extend(arg(index + 1).and_then(Value::as_str));
        }
    }
    names.sort_unstable();
    names.dedup();
    Value::List(names.into_iter().map(Value::from).collect())
}

fn overlay(top: Option<&Value>, beneath: Option<&Value>) -> Option<Value> {
    match (top, beneath) {
        (Some(Value::Map(top)), Some(Value::Map(beneath))) if !beneath.is_empty() => {
            let merged: Map = beneath
                .iter()
                .chain(top.iter())
                .filter(|(_, value)| **value != Value::Null)
                .map(|(key, value)| (key.clone(), value.clone()))
                .collect();
            Some(Value::Map(merged))
        }
        _ => top.cloned(),
    }
}

/// Runs a function's body. The arguments are wrapped in an expression, because that is where a
/// body looks for a compiled regex or any other prepared constant.
fn call(function: Function, args: &[TermValue], scratch: &Scratch) -> Option<Value> {
    let mut constants = Vec::with_capacity(args.len());
    for arg in args {
        constants.push(Expr::new(Op::Constant(arg.clone()?), [], Position::START));
    }
    let call = Expr::new(Op::Call(function), constants, Position::START);
    let values = call
        .args
        .iter()
        .filter_map(Expr::as_value)
        .map(ValueRef::of);
    let result = function.apply(&Arguments::of(&call, values, scratch));
    result.ok().map(ValueRef::to_value)
}

/// What [`Operation::Total`] gives for arguments of the wrong kinds.
fn dummy(function: Function) -> Value {
    let signature = function.definition().signatures.first();
    match signature.map(|signature| signature.gives) {
        Some(Type::Text) => "".into(),
        Some(Type::Number) => Value::Int(0),
        _ => Value::Bool(false),
    }
}

/// The value with its integers as doubles. Two such values are equal in the language exactly when
/// they are equal in Rust.
pub fn canonical(value: &Value) -> Value {
    match value {
        Value::Int(number) => Value::Number(*number as f64),
        Value::List(items) => Value::List(items.iter().map(canonical).collect()),
        Value::Map(map) => {
            let entries = map
                .iter()
                .map(|(key, value)| (key.clone(), canonical(value)));
            Value::Map(entries.collect())
        }
        other => other.clone(),
    }
}

/// Whether the value has one of CEL's integers in it, at any depth.
pub fn has_integers(value: &Value) -> bool {
    match value {
        Value::Int(_) => true,
        Value::List(items) => items.iter().any(has_integers),
        Value::Map(map) => map.iter().any(|(_, value)| has_integers(value)),
        _ => false,
    }
}

/// Compares two values. Returns `None` unless they are of the same ordered sort.
pub fn compare(a: &Value, b: &Value) -> Option<Ordering> {
    let is_number = |value: &Value| Sort::of(Some(value)) == Sort::Number;
    match (a, b) {
        (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
        (Value::Time(a), Value::Time(b)) => Some(a.cmp(b)),
        (Value::Duration(a), Value::Duration(b)) => Some(a.cmp(b)),
        _ if is_number(a) && is_number(b) => ValueRef::of(a)
            .as_number()
            .partial_cmp(&ValueRef::of(b).as_number()),
        _ => None,
    }
}

/// The environment of an [`Operation::Template`], in which `vars[N]` is argument N.
struct Parameters<'a> {
    args: &'a [TermValue],
    scratch: &'a Scratch,
}

impl<'a> Parameters<'a> {
    fn argument(&self, path: &Path) -> Option<&'a Value> {
        let index: usize = path.keys.first()?.parse().ok()?;
        value_of(self.args.get(index)?)
    }
}

impl<'a> Environment<'a> for Parameters<'a> {
    fn get(&self, path: &Path) -> Result<ValueRef<'a>, Fault> {
        self.argument(path)
            .map(ValueRef::of)
            .ok_or(Fault::Absent(0))
    }

    fn scratch(&self) -> &'a Scratch {
        self.scratch
    }
}
