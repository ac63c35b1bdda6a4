//! A filter as a condition in the JSON form: a plan's `condition`. It selects a resource by being
//! true of it.
//!
//! This is the only file of a plan that knows the JSON form's operators. Everywhere else a test is
//! a tree of functions.

use serde_json::{Value as Json, json};

use crate::model::answer::{Atom, Comparison, Connective, Filter, Predicate};
use crate::model::expr::{EvalMode, Expr, Function, Op, Operator, Path, Root};
use crate::model::value::{Kind, Value, ValueRef};

/// Matches a timestamp that has a time of day and an offset, as `strict_types` demands.
const HAS_OFFSET: &str = "[Tt ].*([Zz]|[+-][0-9]{2}(:?[0-9]{2})?)$";

pub fn condition(filter: &Filter) -> Json {
    match filter {
        Filter::Always => true.into(),
        Filter::Never => false.into(),
        Filter::All(parts) => {
            let said = parts
                .iter()
                .filter(|part| is_spelt_out_kind(part) || !part.is_kind_needed_by(parts));
            joined(Connective::And, said.map(condition).collect())
        }
        Filter::Any(parts) => joined(Connective::Or, parts.iter().map(condition).collect()),
        Filter::Atom(atom) => test(atom),
    }
}

/// The operator that means `function`, on the arguments of `comparison`.
///
/// INVARIANT: this undoes `expr::build::comparison`, which lowers an operator to a tree.
fn operator(function: Function, comparison: &Comparison) -> Option<Operator> {
    if comparison.is_of_times() {
        return match function {
            Function::Less => Some(Operator::Before),
            Function::Greater => Some(Operator::After),
            Function::Between => Some(Operator::Between),
            _ => None,
        };
    }
    Some(match function {
        Function::Equal => Operator::Equal,
        Function::NotEqual => Operator::NotEqual,
        Function::Less => Operator::Less,
        Function::AtMost => Operator::AtMost,
        Function::Greater => Operator::Greater,
        Function::AtLeast => Operator::AtLeast,
        Function::Listed => Operator::In,
        Function::ListContains | Function::ListOrTextContains => Operator::Contains,
        Function::SetsIntersects => Operator::HasAny,
        Function::SetsContains => Operator::HasAll,
        Function::StartsWith => Operator::StartsWith,
        Function::EndsWith => Operator::EndsWith,
        Function::Matches => Operator::Matches,
        Function::InNetworks => Operator::InCidr,
        _ => return None,
    })
}

/// Whether its operator means the comparison only under `strict_types`.
fn needs_strict_types(comparison: &Comparison) -> bool {
    let [left, _] = &comparison.args;
    let is_plainly_list = matches!(left.op, Op::List | Op::Literal(Value::List(_)));
    left.is_call_of(Function::StrictTimestamp)
        || (comparison.function == Function::ListContains && !is_plainly_list)
}

/// Whether a literal leaves the comparison unknown for every row. The JSON form refuses such a
/// literal, so it must not reach a condition. `None` if there is no operator for the comparison.
pub fn is_always_unknown(comparison: &Comparison) -> Option<bool> {
    let operator = operator(comparison.function, comparison)?;
    let mode = EvalMode {
        lenient: false,
        strict_types: needs_strict_types(comparison),
    };
    let is_unfit = |(side, operand): (usize, &Expr)| match operand.as_value() {
        Some(number @ Value::Number(_)) if !ValueRef::of(number).is_exact() => true,
        Some(value) => operator.objection(side, value, mode).is_some(),
        None => false,
    };
    Some(comparison.operands().into_iter().enumerate().any(is_unfit))
}

fn is_spelt_out_kind(part: &Filter) -> bool {
    part.as_atom().is_some_and(
        |atom| matches!(atom.predicate, Predicate::OfKind { is_spelt_out, .. } if is_spelt_out),
    )
}

fn test(atom: &Atom) -> Json {
    let holds = atom.holds;
    match &atom.predicate {
        Predicate::Exists(path) => signed(exists(path), holds),
        Predicate::Compare(comparison) => compare(comparison, holds),
        Predicate::OneOf(path, values) => one_of(path, values, holds),
        Predicate::NoItemOf(path, values) => signed(is_in(path, values), false),
        Predicate::OfKind {
            field,
            kind,
            is_spelt_out: true,
        } => of_kind(field, *kind),
        Predicate::OfKind { field, .. } => exists(field),
        Predicate::MapOrAbsent(path) => {
            let [is_empty, has_keys] = equal_or_not(path, &json!({}));
            json!({ "or": [signed(exists(path), false), is_empty, has_keys] })
        }
        Predicate::Expr(test) => cel(test, holds),
        // A plan with one of these is refused before it is written.
        Predicate::Opaque { .. } => false.into(),
    }
}

fn compare(comparison: &Comparison, holds: bool) -> Json {
    // `a >= b` reads better than `not a < b`.
    let (function, outcome) = match comparison.opposite() {
        Some(opposite) if !holds => (opposite, true),
        _ => (comparison.function, holds),
    };
    let Some(operator) = operator(function, comparison) else {
        return cel(&comparison.to_expr(), holds);
    };
    let [left, right] = comparison.operands();
    let plain = || {
        let test = json!({ operator.name(): [operand(left), operand(right)] });
        signed(test, outcome)
    };
    if !needs_strict_types(comparison) {
        return plain();
    }

    // A condition cannot say `strict_types`, so it has to get the same effect in another way.
    if operator == Operator::Contains {
        // `hasAny` never looks inside a string.
        let test = json!({ "hasAny": [operand(left), [operand(right)]] });
        return signed(test, outcome);
    }
    let times: &[&Expr] = if operator == Operator::Between {
        &[left]
    } else {
        &[left, right]
    };
    let mut parts: Vec<Json> = times
        .iter()
        .filter_map(|time| time.as_path())
        .map(|path| json!({ "matches": [field(path), HAS_OFFSET] }))
        .collect();
    parts.push(plain());
    joined(Connective::And, parts)
}

fn one_of(path: &Path, values: &[Value], holds: bool) -> Json {
    // An attribute may be a list, which `in` would look into and a pattern does not.
    if path.root != Root::ResourceAttrs && values.len() > 1 {
        return signed(is_in(path, values), holds);
    }
    if !holds {
        return none_of(path, values);
    }
    let each = values
        .iter()
        .map(|value| json!({ "==": [field(path), literal(value)] }));
    joined(Connective::Or, each.collect())
}

/// `!=` is unknown between two kinds, so the field is compared with the values of each kind apart.
fn none_of(path: &Path, values: &[Value]) -> Json {
    let mut by_kind = Vec::new();
    for kind in [Kind::Text, Kind::Number, Kind::Bool] {
        let differs: Vec<Json> = values
            .iter()
            .filter(|value| value.kind() == kind)
            .map(|value| json!({ "!=": [field(path), literal(value)] }))
            .collect();
        if !differs.is_empty() {
            by_kind.push(joined(Connective::And, differs));
        }
    }
    // With no values, any scalar will do.
    if values.is_empty() {
        for sample in [json!(""), json!(0), json!(true)] {
            by_kind.extend(equal_or_not(path, &sample));
        }
    }
    joined(Connective::Or, by_kind)
}

/// The JSON form has no test of a kind, so this is a test that is true of every value of that kind
/// and unknown of all others.
fn of_kind(path: &Path, kind: Kind) -> Json {
    match kind {
        Kind::Text => json!({ "startsWith": [field(path), ""] }),
        Kind::List => json!({ "hasAll": [field(path), []] }),
        Kind::Number => json!({ "or": equal_or_not(path, &json!(0)) }),
        Kind::Bool => json!({ "or": equal_or_not(path, &json!(true)) }),
        _ => json!({ "or": equal_or_not(path, &json!({})) }),
    }
}

/// Two tests, of which one is true if the field is of the same kind as `sample`.
fn equal_or_not(path: &Path, sample: &Json) -> [Json; 2] {
    ["==", "!="].map(|operator| json!({ operator: [field(path), sample] }))
}

fn exists(path: &Path) -> Json {
    json!({ "exists": field(path) })
}

fn is_in(path: &Path, values: &[Value]) -> Json {
    let values: Json = values.iter().map(literal).collect();
    json!({ "in": [field(path), values] })
}

/// A condition that is a string is CEL.
fn cel(test: &Expr, holds: bool) -> Json {
    signed(format!("{test:#}").into(), holds)
}

/// The test, or with `holds` false its negation.
fn signed(test: Json, holds: bool) -> Json {
    if holds { test } else { json!({ "not": test }) }
}

fn joined(connective: Connective, mut parts: Vec<Json>) -> Json {
    match (parts.len(), connective) {
        (0, _) => connective.identity().into(),
        (1, _) => parts.remove(0),
        (_, Connective::And) => json!({ "and": parts }),
        (_, Connective::Or) => json!({ "or": parts }),
    }
}

/// An operand of a comparison: a field, a literal, or else a list of operands.
fn operand(expr: &Expr) -> Json {
    match &expr.op {
        Op::Attr { path, .. } => field(path),
        Op::Literal(value) => literal(value),
        _ => expr.args.iter().map(operand).collect(),
    }
}

fn field(path: &Path) -> Json {
    json!({ "attr": path.to_string() })
}

/// A value, escaped so that it does not read back as a reference.
fn literal(value: &Value) -> Json {
    match value {
        Value::Text(text) if text.starts_with('$') => format!("${text}").into(),
        Value::Text(text) if text.contains("${") => json!({ "$literal": text }),
        Value::List(items) => items.iter().map(literal).collect(),
        Value::Map(map) if !map.is_empty() => json!({ "$literal": map }),
        _ => value.to_json(),
    }
}
