//! A filter as a condition in the policy language. It selects a resource by being true of it.

use serde_json::{Value as Json, json};

use crate::model::answer::{Atom, Filter, PlanOperand, Predicate};
use crate::model::expr::{Operator, Path, Root};
use crate::model::value::{Kind, Value};

pub fn condition(filter: &Filter) -> Json {
    match filter {
        Filter::Always => true.into(),
        Filter::Never => false.into(),
        Filter::All(parts) => {
            let is_spelt_out = |part: &Filter| matches!(part, Filter::Atom(atom) if matches!(atom.predicate, Predicate::OfKind { is_spelt_out: true, .. }));
            let said = parts
                .iter()
                .filter(|part| is_spelt_out(part) || !part.is_kind_needed_by(parts));
            joined("and", said.map(condition).collect())
        }
        Filter::Any(parts) => joined("or", parts.iter().map(condition).collect()),
        Filter::Atom(atom) => test(atom),
    }
}

/// The operator that is true exactly where this one is false.
pub fn opposite(operator: Operator) -> Option<Operator> {
    use Operator::*;
    let pairs = [(Equal, NotEqual), (Less, AtLeast), (Greater, AtMost)];
    pairs
        .into_iter()
        .flat_map(|(a, b)| [(a, b), (b, a)])
        .find(|pair| pair.0 == operator)
        .map(|pair| pair.1)
}

fn joined(operator: &str, mut parts: Vec<Json>) -> Json {
    match parts.len() {
        0 => (operator == "and").into(),
        1 => parts.remove(0),
        _ => json!({ operator: parts }),
    }
}

fn field(path: &Path) -> Json {
    json!({ "attr": path.to_string() })
}

fn literal(value: &Value) -> Json {
    match value {
        Value::Text(text) if text.starts_with('$') => format!("${text}").into(),
        Value::List(items) => items.iter().map(literal).collect(),
        Value::Text(text) if text.contains("${") => json!({ "$literal": text }),
        Value::Map(map) if !map.is_empty() => json!({ "$literal": map }),
        _ => value.to_json(),
    }
}

fn operand(side: &PlanOperand) -> Json {
    match side {
        PlanOperand::Field(path) => field(path),
        PlanOperand::Value(value) => literal(value),
        PlanOperand::List(items) => items.iter().map(operand).collect(),
    }
}

/// One of the two is true if the field is of the same kind as `like`.
fn is_comparable(path: &Path, like: &Json) -> [Json; 2] {
    ["==", "!="].map(|operator| json!({ operator: [field(path), like] }))
}

fn test(atom: &Atom) -> Json {
    let signed = |test: Json| {
        if atom.holds {
            test
        } else {
            json!({ "not": test })
        }
    };
    match &atom.predicate {
        Predicate::Exists(path) => signed(json!({ "exists": field(path) })),
        Predicate::Compare {
            operator,
            sides,
            strict_types,
        } => {
            let [left, right] = [operand(&sides[0]), operand(&sides[1])];
            match (operator, opposite(*operator)) {
                (_, Some(opposite)) if !atom.holds => json!({ opposite.name(): [left, right] }),
                // A condition cannot say `strict_types`, but `hasAny` never looks inside a string.
                (Operator::Contains, _) if *strict_types => {
                    signed(json!({ "hasAny": [left, [right]] }))
                }
                (Operator::Before | Operator::After | Operator::Between, _) if *strict_types => {
                    let has_offset = |side| json!({ "matches": [operand(side), "[Tt ].*([Zz]|[+-][0-9]{2}(:?[0-9]{2})?)$"] });
                    let fields = sides
                        .iter()
                        .enumerate()
                        .filter(|(index, _)| *operator != Operator::Between || *index == 0);
                    let offsets = fields
                        .filter(|(_, side)| matches!(side, PlanOperand::Field(_)))
                        .map(|(_, side)| has_offset(side));
                    joined(
                        "and",
                        offsets
                            .chain([signed(json!({ operator.name(): [left, right] }))])
                            .collect(),
                    )
                }
                _ => signed(json!({ operator.name(): [left, right] })),
            }
        }
        Predicate::OneOf(path, values) if path.root != Root::ResourceAttrs && values.len() > 1 => {
            signed(json!({ "in": [field(path), values.iter().map(literal).collect::<Json>()] }))
        }
        // An attribute may be a list, which `in` would look into and a pattern does not.
        Predicate::OneOf(path, values) if atom.holds => joined(
            "or",
            values
                .iter()
                .map(|value| json!({ "==": [field(path), literal(value)] }))
                .collect(),
        ),
        Predicate::OneOf(path, values) => {
            let differs = |kind| {
                let each: Vec<Json> = values
                    .iter()
                    .filter(|value| value.kind() == kind)
                    .map(|value| json!({ "!=": [field(path), literal(value)] }))
                    .collect();
                (!each.is_empty()).then(|| joined("and", each))
            };
            let mut kinds: Vec<Json> = [Kind::Text, Kind::Number, Kind::Bool]
                .into_iter()
                .filter_map(differs)
                .collect();
            if values.is_empty() {
                kinds.extend(
                    [json!(""), json!(0), json!(true)]
                        .iter()
                        .flat_map(|like| is_comparable(path, like)),
                );
            }
            joined("or", kinds)
        }
        Predicate::NoItemOf(path, values) => {
            json!({ "not": { "in": [field(path), values.iter().map(literal).collect::<Json>()] } })
        }
        Predicate::OfKind {
            field: path,
            is_spelt_out: false,
            ..
        } => json!({ "exists": field(path) }),
        Predicate::OfKind {
            field: path, kind, ..
        } => match kind {
            Kind::Text => json!({ "startsWith": [field(path), ""] }),
            Kind::List => json!({ "hasAll": [field(path), []] }),
            Kind::Number => json!({ "or": is_comparable(path, &json!(0)) }),
            Kind::Bool => json!({ "or": is_comparable(path, &json!(true)) }),
            _ => json!({ "or": is_comparable(path, &json!({})) }),
        },
        Predicate::MapOrAbsent(path) => {
            json!({ "or": [{ "not": { "exists": field(path) } }, { "==": [field(path), {}] }, { "!=": [field(path), {}] }] })
        }
        Predicate::Expr(test) if atom.holds => format!("{test:#}").into(),
        Predicate::Expr(test) => json!({ "not": format!("{test:#}") }),
        // A plan with one of these is refused before it is written.
        Predicate::Opaque { .. } => false.into(),
    }
}
