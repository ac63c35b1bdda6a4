//! A filter as CEL, for people to read: a plan's `text`, and a permission's `condition`.
//!
//! It is a summary. It leaves out tests that only matter for rows of an odd shape, and a long one
//! is cut short.

use super::predicates::scalar_spelt_by;
use crate::expr::{build, scalar_text};
use crate::model::answer::{Atom, Comparison, Filter, Predicate};
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::source::Position;
use crate::model::value::{Value, ValueRef, ambiguous_spellings};

/// How long the text may be. No more parts or values than this could show, so no more are made.
const MAX_BYTES: usize = 2_000;
/// The longest list that is searched for strings that repeat a number or a boolean.
const MAX_SEARCHED_VALUES: usize = 64;
/// These trees are only printed, so any position will do.
const AT: Position = Position::START;

/// The filter as CEL, or `always` or `never`.
pub fn describe(filter: &Filter) -> String {
    match filter {
        Filter::Always => "always".to_owned(),
        Filter::Never => "never".to_owned(),
        _ => expression(filter).printed(MAX_BYTES),
    }
}

/// The tree that [`describe`] prints.
pub fn expression(filter: &Filter) -> Expr {
    match filter {
        Filter::Always => Expr::literal(Value::Bool(true), AT),
        Filter::Never => Expr::literal(Value::Bool(false), AT),
        Filter::All(parts) => joined(Op::All, parts, |part| {
            is_map_or_absent(part) || part.is_kind_needed_by(parts)
        }),
        // Every row has an id, so that it might have none is not worth a word.
        Filter::Any(parts) => joined(Op::Any, parts, is_lack_of_id),
        Filter::Atom(atom) => test(atom),
    }
}

/// Joins the parts without those that go unsaid, unless that would leave none.
fn joined(op: Op, parts: &[Filter], goes_unsaid: impl Fn(&Filter) -> bool) -> Expr {
    let said: Vec<Expr> = parts
        .iter()
        .filter(|part| !goes_unsaid(part))
        .take(MAX_BYTES)
        .map(expression)
        .collect();
    if said.is_empty() {
        let all: Vec<Expr> = parts.iter().map(expression).collect();
        return Expr::new(op, all, AT);
    }
    Expr::joined(op, said, AT)
}

fn is_map_or_absent(part: &Filter) -> bool {
    part.as_atom()
        .is_some_and(|atom| matches!(atom.predicate, Predicate::MapOrAbsent(_)))
}

fn is_lack_of_id(part: &Filter) -> bool {
    part.as_atom().is_some_and(|atom| {
        !atom.holds && atom.predicate == Predicate::Exists(Path::of(Root::ResourceId))
    })
}

fn test(atom: &Atom) -> Expr {
    let test = match &atom.predicate {
        Predicate::Compare(comparison) => return compare(comparison, atom.holds),
        Predicate::OneOf(path, values) => return one_of(path, values, atom.holds),
        Predicate::Exists(path) | Predicate::OfKind { field: path, .. } => {
            build::exists(field(path))
        }
        Predicate::NoItemOf(path, values) => {
            let values = Expr::literal(Value::List(distinct(values, false)), AT);
            build::not(Expr::call(Function::SetsIntersects, [field(path), values]))
        }
        Predicate::MapOrAbsent(path) => Expr::call(Function::IsMap, [field(path)]),
        Predicate::Expr(test) | Predicate::Opaque { test, .. } => test.clone(),
    };
    signed(test, atom.holds)
}

fn compare(comparison: &Comparison, holds: bool) -> Expr {
    let mut test = comparison.to_expr();
    // `a >= b` reads better than `!(a < b)`.
    if !holds && let Some(opposite) = comparison.opposite() {
        test.op = Op::Call(opposite);
        return test;
    }
    signed(test, holds)
}

fn one_of(path: &Path, values: &[Value], holds: bool) -> Expr {
    let test = |function, value| Expr::call(function, [field(path), Expr::literal(value, AT)]);
    let mut values = distinct(values, holds);
    match values.len() {
        0 => build::exists(field(path)),
        1 if holds => test(Function::Equal, values.remove(0)),
        1 => test(Function::NotEqual, values.remove(0)),
        _ => signed(test(Function::Listed, Value::List(values)), holds),
    }
}

/// The values of a pattern as its author would list them.
///
/// `1` and "1" are one choice to a pattern. And where it is wanted false, the planner has added the
/// other spellings of each boolean, which are not worth a word beside it.
fn distinct(values: &[Value], holds: bool) -> Vec<Value> {
    let values = &values[..values.len().min(MAX_BYTES)];
    values
        .iter()
        .filter(|value| !repeats_as_text(value, values))
        .filter(|value| holds || !is_added_spelling(value, values))
        .cloned()
        .collect()
}

/// Whether `value` is the text of a number or a boolean that is among `values` too.
fn repeats_as_text(value: &Value, values: &[Value]) -> bool {
    if values.len() > MAX_SEARCHED_VALUES {
        return false;
    }
    let spelt = value.as_str().and_then(scalar_spelt_by);
    spelt.is_some_and(|spelt| values.contains(&spelt))
}

/// Whether `value` is another spelling of a boolean, all of whose spellings are among `values`.
fn is_added_spelling(value: &Value, values: &[Value]) -> bool {
    let Ok(text) = scalar_text(ValueRef::of(value), 0) else {
        return false;
    };
    let [boolean] = ambiguous_spellings(&text) else {
        return false;
    };
    let is_listed = |text: &&str| values.contains(&Value::from(*text));
    is_listed(boolean) && ambiguous_spellings(boolean).iter().all(is_listed)
}

fn field(path: &Path) -> Expr {
    Expr::attr(path.clone(), AT)
}

/// The test, or with `holds` false its negation.
fn signed(test: Expr, holds: bool) -> Expr {
    if holds { test } else { build::not(test) }
}
