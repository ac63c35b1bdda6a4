//! What is left of a test, said with the operators of the JSON form wherever they mean exactly that.

use super::planner::Planner;
use crate::expr::{Environment, scalar_text};
use crate::model::answer::{Filter, PlanOperand, Predicate};
use crate::model::expr::{EvalMode, Expr, Function, Op, Operator, Path, Root};
use crate::model::value::{Kind, Value, ValueRef};

/// The longest list of ids that a plan spells out.
pub const MAX_LISTED_IDS: usize = 10_000;

/// A field, a value of JSON's kinds, or a list of those.
pub fn operand(expr: &Expr) -> Option<PlanOperand> {
    match &expr.op {
        Op::Attr { path, .. } => Some(PlanOperand::Field(path.clone())),
        Op::List => expr
            .args
            .iter()
            .map(operand)
            .collect::<Option<_>>()
            .map(PlanOperand::List),
        _ => {
            let (value, plain) = expr
                .as_value()
                .map(|value| (ValueRef::of(value), ValueRef::of(value).to_plain()))?;
            (value == ValueRef::of(&plain)).then_some(PlanOperand::Value(plain))
        }
    }
}

/// A time or a period, and whether it is read strictly.
fn time_operand(expr: &Expr) -> Option<(PlanOperand, bool)> {
    match (expr.as_call(), expr.as_value()) {
        (Some((Function::Timestamp, [time])), _) => Some((operand(time)?, false)),
        (Some((Function::StrictTimestamp, [time])), _) => Some((operand(time)?, true)),
        (Some((Function::Period, [ends, strictly])), _) => Some((
            operand(ends)?,
            strictly.as_value() == Some(&Value::Bool(true)),
        )),
        (_, Some(time @ Value::Time(_))) => {
            Some((PlanOperand::Value(ValueRef::of(time).to_plain()), false))
        }
        (_, Some(period @ Value::List(ends)))
            if matches!(ends[..], [Value::Time(_), Value::Time(_)]) =>
        {
            Some((PlanOperand::Value(ValueRef::of(period).to_plain()), false))
        }
        _ => None,
    }
}

impl Planner<'_> {
    /// `test` reads nothing but fields that the row has.
    pub fn predicate(&self, test: Expr, want: bool) -> Filter {
        if test.any(&|part| part.as_relation().is_some()) {
            return self.opaque(
                &test,
                "it has a `rel` inside a comprehension over the resource",
                want,
            );
        }
        let said = match test.as_call() {
            Some((
                Function::IsMap | Function::OneOf | Function::Fits | Function::FitsStrictly,
                _,
            )) => self.pattern(&test, want),
            Some((function, [left, right])) => self.comparison(function, left, right, want),
            // A flag stands for the test that it is true.
            _ => test.as_path().and_then(|_| {
                self.comparison(
                    Function::Equal,
                    &test,
                    &Expr::literal(Value::Bool(want), test.at),
                    true,
                )
            }),
        };
        said.unwrap_or_else(|| match super::spelling::as_cel(&test) {
            Ok(test) => self.atom(Predicate::Expr(test), want),
            Err(why) => self.opaque(&test, why, want),
        })
    }

    /// The kind that an operand must have for its test to be true or false, where that is known.
    pub fn kind_of(&self, operand: &Expr) -> Option<Kind> {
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

    fn comparison(
        &self,
        function: Function,
        left: &Expr,
        right: &Expr,
        want: bool,
    ) -> Option<Filter> {
        if let Some(((left, is_strict), (right, is_strict_too))) =
            time_operand(left).zip(time_operand(right))
        {
            let (operator, holds) = match function {
                Function::Less => (Operator::Before, want),
                Function::Greater => (Operator::After, want),
                Function::AtLeast => (Operator::Before, !want),
                Function::AtMost => (Operator::After, !want),
                Function::Between => (Operator::Between, want),
                _ => return None,
            };
            return Some(self.compare(operator, [left, right], is_strict || is_strict_too, holds));
        }
        let kinds = [self.kind_of(left), self.kind_of(right)];
        let is_numeric = kinds.contains(&Some(Kind::Number));
        let operator = match function {
            Function::Equal => Operator::Equal,
            Function::NotEqual => Operator::NotEqual,
            Function::Less if is_numeric => Operator::Less,
            Function::AtMost if is_numeric => Operator::AtMost,
            Function::Greater if is_numeric => Operator::Greater,
            Function::AtLeast if is_numeric => Operator::AtLeast,
            Function::Listed => Operator::In,
            // A list that `contains` a value is CEL's `in`, whatever kind that value has.
            Function::In if kinds[1] == Some(Kind::List) => {
                let is_scalar = kinds[0].is_some_and(|kind| kind != Kind::List);
                let [item, list] = [operand(left)?, operand(right)?];
                return match (is_scalar, &list) {
                    _ if left.op == Op::List || right.op == Op::List => None,
                    (true, _) => Some(self.compare(Operator::In, [item, list], false, want)),
                    (false, PlanOperand::Value(_)) => {
                        Some(self.compare(Operator::Contains, [list, item], false, want))
                    }
                    _ => None,
                };
            }
            Function::Contains if kinds[0] == Some(Kind::Text) => Operator::Contains,
            Function::ListContains | Function::ListOrTextContains => Operator::Contains,
            Function::SetsIntersects => Operator::HasAny,
            Function::SetsContains => Operator::HasAll,
            Function::StartsWith => Operator::StartsWith,
            Function::EndsWith => Operator::EndsWith,
            Function::InNetworks => Operator::InCidr,
            Function::Matches => {
                let sides = [
                    operand(left)?,
                    PlanOperand::Value(right.regex_pattern()?.as_ref().into()),
                ];
                return Some(self.compare(Operator::Matches, sides, false, want));
            }
            _ => return None,
        };
        let is_strict = function == Function::ListContains && kinds[0] != Some(Kind::List);
        let left = if left.is_call_of(Function::AsNumber) {
            left.args.first()?
        } else {
            left
        };
        Some(self.compare(operator, [operand(left)?, operand(right)?], is_strict, want))
    }

    pub fn compare(
        &self,
        operator: Operator,
        sides: [PlanOperand; 2],
        strict_types: bool,
        holds: bool,
    ) -> Filter {
        let is_hopeless = |side: usize| match &sides[side] {
            PlanOperand::Value(number @ Value::Number(_)) if !ValueRef::of(number).is_exact() => {
                true
            }
            PlanOperand::Value(value) => operator
                .objection(
                    side,
                    value,
                    EvalMode {
                        lenient: false,
                        strict_types,
                    },
                )
                .is_some(),
            _ => false,
        };
        if is_hopeless(0) || is_hopeless(1) {
            return Filter::Never;
        }
        self.atom(
            Predicate::Compare {
                operator,
                sides,
                strict_types,
            },
            holds,
        )
    }

    /// The field is present and is, or is not, one of `ids`.
    pub fn listed<'i>(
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

    pub fn one_of(&self, field: &Path, mut values: Vec<Value>, holds: bool) -> Filter {
        let is_text = field.root != Root::ResourceAttrs;
        if !is_text {
            let spelt: Vec<Value> = values
                .iter()
                .filter_map(|value| spelt_by(value.as_str()?))
                .collect();
            values.extend(spelt);
        }
        let mut seen = crate::model::collections::HashSet::default();
        values.retain(|value| {
            (!is_text || value.as_str().is_some())
                && ValueRef::of(value).is_exact()
                && seen.insert(value.clone())
        });
        match values.len() {
            0 if holds => Filter::Never,
            0 if is_text => self.atom(Predicate::Exists(field.clone()), true),
            _ => self.atom(Predicate::OneOf(field.clone(), values), holds),
        }
    }
}

/// The number or boolean whose text this is.
pub fn spelt_by(text: &str) -> Option<Value> {
    let value = text
        .parse()
        .map(Value::Bool)
        .or_else(|_| text.parse().map(Value::Number))
        .ok()?;
    (scalar_text(ValueRef::of(&value), 0).ok()? == text).then_some(value)
}
