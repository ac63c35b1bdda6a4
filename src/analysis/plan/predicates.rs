//! From the residual of a test to an atom of the filter.
//!
//! Callers translate a plan's `condition` into queries of their own, so a test is kept as simple as
//! it can be. It becomes a [`Comparison`] wherever an operator of the JSON form means exactly the
//! same. Failing that it stays CEL, and failing that it is opaque.

use super::planner::Planner;
use super::{json_form, spelling};
use crate::expr::{Environment, build, scalar_text};
use crate::model::answer::{Comparison, Filter, Predicate};
use crate::model::collections::HashSet;
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::value::{Kind, Value, ValueRef};

/// The longest list of ids that a plan spells out.
const MAX_LISTED_IDS: usize = 10_000;

/// `expr` as an operand of a [`Comparison`], if it is a field, a value of JSON's kinds, or a list
/// of those. Nothing is kept of how it was written.
pub fn operand(expr: &Expr) -> Option<Expr> {
    match &expr.op {
        Op::Attr { path, .. } => Some(Expr::attr(path.clone(), expr.at)),
        Op::List => {
            let items: Vec<Expr> = expr.args.iter().map(operand).collect::<Option<_>>()?;
            Some(Expr::new(Op::List, items, expr.at))
        }
        _ => {
            let value = ValueRef::of(expr.as_value()?);
            let plain = value.to_plain();
            // A time, for one, is not equal to the string that JSON would make of it.
            if value != ValueRef::of(&plain) {
                return None;
            }
            Some(Expr::literal(plain, expr.at))
        }
    }
}

/// An operand that is read as a time or a period.
struct TimeOperand {
    operand: Expr,
    /// It is read as under `strict_types`.
    is_strict: bool,
}

impl TimeOperand {
    fn of(expr: &Expr) -> Option<Self> {
        let (operand, is_strict) = match expr.as_call() {
            Some((Function::Timestamp, [time])) => (operand(time)?, false),
            Some((Function::StrictTimestamp, [time])) => (operand(time)?, true),
            Some((Function::Period, [ends, strictly])) => {
                let is_strict = strictly.as_value() == Some(&Value::Bool(true));
                (operand(ends)?, is_strict)
            }
            _ => {
                let known = expr.as_value().filter(|value| is_time_or_period(value))?;
                let as_text = ValueRef::of(known).to_plain();
                (Expr::literal(as_text, expr.at), false)
            }
        };
        Some(Self { operand, is_strict })
    }
}

fn is_time_or_period(value: &Value) -> bool {
    match value {
        Value::List(ends) => matches!(ends[..], [Value::Time(_), Value::Time(_)]),
        _ => matches!(value, Value::Time(_)),
    }
}

impl Planner<'_> {
    /// The rows for which `test` is exactly `want`. It reads nothing but fields that the row has.
    pub(super) fn predicate(&self, test: Expr, want: bool) -> Filter {
        if test.any(&|part| part.as_relation().is_some()) {
            let why = "it has a `rel` inside a comprehension over the resource";
            return self.opaque(&test, why, want);
        }
        if let Some(filter) = self.simple_predicate(&test, want) {
            return filter;
        }
        match spelling::as_cel(&test) {
            Ok(cel) => self.atom(Predicate::Expr(cel), want),
            Err(why) => self.opaque(&test, why, want),
        }
    }

    /// The rows for which a residual is present and exact.
    pub(super) fn equals_itself(&self, value: &Expr) -> Filter {
        let test = Expr::call(Function::Equal, [value.clone(), value.clone()]);
        self.predicate(test, true)
    }

    /// The filter for a test that can be said without CEL.
    fn simple_predicate(&self, test: &Expr, want: bool) -> Option<Filter> {
        match test.as_call() {
            Some((
                Function::IsMap | Function::OneOf | Function::Fits | Function::FitsStrictly,
                _,
            )) => self.pattern(test, want),
            Some((function, [left, right])) => self.comparison(function, [left, right], want),
            // A flag stands for the test that it is true, or that it is false.
            _ if test.as_path().is_some() => {
                let wanted = Expr::literal(Value::Bool(want), test.at);
                self.comparison(Function::Equal, [test, &wanted], true)
            }
            _ => None,
        }
    }

    /// The kind that an operand must have for its test to be true or false, where that is known.
    pub(super) fn kind_of(&self, operand: &Expr) -> Option<Kind> {
        match &operand.op {
            Op::Attr { path, .. } if path.root.is_always_text() => Some(Kind::Text),
            Op::Attr {
                path,
                is_checked: true,
            } if path.root == Root::ResourceAttrs && path.keys.len() == 1 => {
                self.evaluator.facts.declared_kind(&path.keys[0])
            }
            Op::Call(Function::AsNumber) => Some(Kind::Number),
            Op::List => Some(Kind::List),
            _ => operand.as_value().map(Value::kind),
        }
    }

    /// A call as a [`Comparison`] in its normal form, if it can be one. That form is the tree to
    /// which the JSON form's operator is lowered.
    fn comparison(&self, function: Function, args: [&Expr; 2], want: bool) -> Option<Filter> {
        let [left, right] = args;
        if let (Some(left), Some(right)) = (TimeOperand::of(left), TimeOperand::of(right)) {
            return self.time_comparison(function, [left, right], want);
        }
        let comparison = match function {
            _ if function.is_order() => self.order(function, args)?,
            Function::In => self.membership(args)?,
            Function::Contains | Function::ListContains | Function::ListOrTextContains => {
                self.containment(function, args)?
            }
            Function::Matches => {
                let text = operand(left)?;
                let pattern = Expr::literal(right.regex_pattern()?.as_ref().into(), right.at);
                Comparison::new(function, [text, pattern])
            }
            _ => Comparison::new(function, [operand(left)?, operand(right)?]),
        };
        self.comparison_atom(comparison, want)
    }

    /// The JSON form has only `before` and `after`, so `a >= b` is wanted as `a < b` being false.
    fn time_comparison(
        &self,
        function: Function,
        [left, right]: [TimeOperand; 2],
        want: bool,
    ) -> Option<Filter> {
        let (function, holds) = match function {
            Function::AtLeast => (Function::Less, !want),
            Function::AtMost => (Function::Greater, !want),
            _ => (function, want),
        };
        let is_strict = left.is_strict || right.is_strict;
        let left = build::time(left.operand, is_strict);
        let right = if function == Function::Between {
            let strictly = Expr::literal(Value::Bool(is_strict), right.operand.at);
            Expr::call(Function::Period, [right.operand, strictly])
        } else {
            build::time(right.operand, is_strict)
        };
        self.comparison_atom(Comparison::new(function, [left, right]), holds)
    }

    /// CEL orders strings too and the JSON form only numbers, so one side must be a number.
    fn order(&self, function: Function, [left, right]: [&Expr; 2]) -> Option<Comparison> {
        if ![self.kind_of(left), self.kind_of(right)].contains(&Some(Kind::Number)) {
            return None;
        }
        let mut left = match left.as_call() {
            Some((Function::AsNumber, [inner])) => operand(inner)?,
            _ => operand(left)?,
        };
        let right = operand(right)?;
        // Without a literal to show it, the tree itself has to insist on numbers.
        let is_number = |operand: &Expr| matches!(operand.as_value(), Some(Value::Number(_)));
        if !is_number(&left) && !is_number(&right) {
            left = Expr::call(Function::AsNumber, [left]);
        }
        Some(Comparison::new(function, [left, right]))
    }

    /// CEL's `item in list`. The JSON form's `in` differs from it for an item that is a list.
    fn membership(&self, [item, list]: [&Expr; 2]) -> Option<Comparison> {
        if self.kind_of(list) != Some(Kind::List) || item.op == Op::List || list.op == Op::List {
            return None;
        }
        let is_scalar = self.kind_of(item).is_some_and(|kind| kind != Kind::List);
        let item = operand(item)?;
        let list = operand(list)?;
        if is_scalar {
            Some(Comparison::new(Function::Listed, [item, list]))
        } else if list.as_value().is_some() {
            // A list that `contains` a value is CEL's `in`, whatever kind that value has.
            Some(Comparison::new(Function::ListContains, [list, item]))
        } else {
            None
        }
    }

    /// The three functions that the JSON form calls `contains`.
    fn containment(&self, function: Function, [whole, part]: [&Expr; 2]) -> Option<Comparison> {
        let function = match (function, self.kind_of(whole)) {
            (Function::Contains, Some(Kind::Text)) => Function::ListOrTextContains,
            (Function::Contains, _) => return None,
            // The declared kind of a field is tested apart, so the plain `contains` will do.
            (_, Some(Kind::List)) if whole.as_path().is_some() => Function::ListOrTextContains,
            (_, Some(Kind::List)) => Function::ListContains,
            _ => function,
        };
        Some(Comparison::new(function, [operand(whole)?, operand(part)?]))
    }

    /// `None` if the JSON form has no operator for the comparison.
    fn comparison_atom(&self, comparison: Comparison, holds: bool) -> Option<Filter> {
        if json_form::is_always_unknown(&comparison)? {
            return Some(Filter::Never);
        }
        Some(self.atom(Predicate::Compare(comparison), holds))
    }

    /// The rows in which `field` is present and is one of `ids`, or with `holds` false is none of
    /// them. If there are too many, it is an opaque atom for `test`.
    pub(super) fn among_ids<'i>(
        &self,
        test: &Expr,
        field: &Path,
        ids: impl Iterator<Item = &'i str>,
        holds: bool,
    ) -> Filter {
        let mut ids: Vec<&str> = ids.collect();
        if ids.len() > MAX_LISTED_IDS {
            let why = format!(
                "it needs a list of {} ids, past the limit of {MAX_LISTED_IDS}",
                ids.len()
            );
            return self.opaque(test, &why, holds);
        }
        ids.sort_unstable();
        self.one_of(field, ids.into_iter().map(Value::from).collect(), holds)
    }

    /// The rows in which `field` is a scalar that matches one of `values` by its text, or with
    /// `holds` false matches none of them.
    pub(super) fn one_of(&self, field: &Path, mut values: Vec<Value>, holds: bool) -> Filter {
        let is_always_text = field.root != Root::ResourceAttrs;
        if is_always_text {
            values.retain(|value| value.as_str().is_some());
        } else {
            // An attribute that holds the number 1 matches "1" too.
            let spelt: Vec<Value> = values
                .iter()
                .filter_map(|value| scalar_spelt_by(value.as_str()?))
                .collect();
            values.extend(spelt);
        }
        let mut seen = HashSet::default();
        values.retain(|value| ValueRef::of(value).is_exact() && seen.insert(value.clone()));

        if values.is_empty() && holds {
            Filter::Never
        } else if values.is_empty() && is_always_text {
            self.atom(Predicate::Exists(field.clone()), true)
        } else {
            self.atom(Predicate::OneOf(field.clone(), values), holds)
        }
    }
}

/// The number or boolean whose text is exactly this: 1 for "1", but nothing for "01".
pub fn scalar_spelt_by(text: &str) -> Option<Value> {
    let value = match text.parse() {
        Ok(flag) => Value::Bool(flag),
        Err(_) => Value::Number(text.parse().ok()?),
    };
    let is_own_text = scalar_text(ValueRef::of(&value), 0).ok()? == text;
    is_own_text.then_some(value)
}
