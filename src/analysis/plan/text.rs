//! A filter as CEL, for people to read.

use super::json_form::opposite;
use super::predicates::spelt_by;
use crate::expr::{build, scalar_text};
use crate::model::answer::{Atom, Filter, PlanOperand, Predicate};
use crate::model::expr::{Expr, Function, Op, Operator, Path, Root};
use crate::model::source::Position;
use crate::model::value::{Value, ValueRef, doubtful_spellings};

const MAX_BYTES: usize = 2_000;
const AT: Position = Position::START;

pub fn describe(filter: &Filter) -> String {
    match filter {
        Filter::Always => "always".to_owned(),
        Filter::Never => "never".to_owned(),
        _ => expression(filter).printed(MAX_BYTES),
    }
}

pub fn expression(filter: &Filter) -> Expr {
    let is_about = |part: &Filter, wanted: fn(&Atom) -> bool| matches!(part, Filter::Atom(atom) if wanted(atom));
    let joined = |op, parts: &[Filter], goes_unsaid| {
        let is_said = |part: &&Filter| {
            !(is_about(part, goes_unsaid) || op == Op::All && part.is_kind_needed_by(parts))
        };
        let said: Vec<Expr> = parts
            .iter()
            .filter(is_said)
            .take(MAX_BYTES)
            .map(expression)
            .collect();
        if said.is_empty() {
            Expr::new(op, parts.iter().map(expression).collect::<Vec<_>>(), AT)
        } else {
            Expr::joined(op, said, AT)
        }
    };
    match filter {
        Filter::Always | Filter::Never => Expr::literal(Value::Bool(*filter == Filter::Always), AT),
        Filter::All(parts) => joined(Op::All, parts, |atom| {
            matches!(atom.predicate, Predicate::MapOrAbsent(_))
        }),
        // Every row has an id, so that it might have none is not worth a word.
        Filter::Any(parts) => joined(Op::Any, parts, |atom| {
            !atom.holds && atom.predicate == Predicate::Exists(Path::of(Root::ResourceId))
        }),
        Filter::Atom(atom) => test(atom),
    }
}

fn operand(side: &PlanOperand) -> Expr {
    match side {
        PlanOperand::Field(path) => Expr::attr(path.clone(), AT),
        PlanOperand::Value(value) => Expr::literal(value.clone(), AT),
        PlanOperand::List(items) => {
            Expr::new(Op::List, items.iter().map(operand).collect::<Vec<_>>(), AT)
        }
    }
}

pub fn comparison(operator: Operator, sides: &[PlanOperand; 2], strict_types: bool) -> Expr {
    let mut operands = sides.each_ref().map(operand);
    if matches!(operator, Operator::Equal | Operator::NotEqual) && operands[0].as_value().is_some()
    {
        operands.reverse();
    }
    build::comparison(operator, operands, strict_types)
}

fn test(atom: &Atom) -> Expr {
    let (field, mut holds) = (|path: &Path| Expr::attr(path.clone(), AT), atom.holds);
    let test = match &atom.predicate {
        Predicate::Exists(path) | Predicate::OfKind { field: path, .. } => {
            build::exists(field(path))
        }
        Predicate::NoItemOf(path, values) => {
            let values = Expr::literal(Value::List(distinct(values, false)), AT);
            build::not(Expr::call(Function::SetsIntersects, [field(path), values]))
        }
        Predicate::MapOrAbsent(path) => Expr::call(Function::IsMap, [field(path)]),
        Predicate::Expr(test) | Predicate::Opaque { test, .. } => test.clone(),
        Predicate::OneOf(path, values) => match &distinct(values, holds)[..] {
            [] => return build::exists(field(path)),
            [only] => {
                let function = if holds {
                    Function::Equal
                } else {
                    Function::NotEqual
                };
                return Expr::call(function, [field(path), Expr::literal(only.clone(), AT)]);
            }
            several => Expr::call(
                Function::Listed,
                [
                    field(path),
                    Expr::literal(Value::List(several.to_vec()), AT),
                ],
            ),
        },
        Predicate::Compare {
            operator,
            sides,
            strict_types,
        } => {
            let turned = opposite(*operator).filter(|_| !holds);
            holds |= turned.is_some();
            comparison(turned.unwrap_or(*operator), sides, *strict_types)
        }
    };
    if holds { test } else { build::not(test) }
}

/// `1` and "1" are one choice to a pattern, and the other spellings of a boolean are not worth a word beside it.
fn distinct(values: &[Value], holds: bool) -> Vec<Value> {
    let values = &values[..values.len().min(MAX_BYTES)];
    let is_twin = |text: &str| {
        values.len() <= 64 && spelt_by(text).is_some_and(|twin| values.contains(&twin))
    };
    let are_all_here = |texts: &[&str]| {
        texts
            .iter()
            .all(|text| values.contains(&Value::from(*text)))
    };
    let is_respelt = |value: &Value| {
        scalar_text(ValueRef::of(value), 0).is_ok_and(|text| {
            matches!(doubtful_spellings(&text), [own] if !holds && are_all_here(&[own]) && are_all_here(doubtful_spellings(own)))
        })
    };
    values
        .iter()
        .filter(|value| !value.as_str().is_some_and(is_twin) && !is_respelt(value))
        .cloned()
        .collect()
}
