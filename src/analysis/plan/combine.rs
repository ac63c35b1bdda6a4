//! The formula for "allowed", over filters.

use super::planner::Planner;
use super::simplify::simplify;
use crate::analysis::formula::{AllowFormula, Fact, Formula, Logic};
use crate::engine::index::Breadth;
use crate::engine::program::{Candidates, Rule};
use crate::model::answer::{Filter, PlanOperand, Predicate};
use crate::model::expr::{Expr, Operator, Root};
use crate::model::value::Value;

impl Planner<'_> {
    pub fn directory(&mut self) -> AllowFormula<Filter> {
        let (facts, mut candidates) = (self.evaluator.facts, Candidates::new());
        facts.candidates(Breadth::AnyResource, &mut candidates);
        let allow_formula = Formula::new(&facts.snapshot.program, self).directory(&candidates);
        AllowFormula {
            allowed: simplify(allow_formula.allowed),
            ..allow_formula
        }
    }
}

impl<'a> Logic<'a> for Planner<'a> {
    type Set = Filter;

    fn join(&mut self, parts: Vec<Filter>, all: bool) -> Filter {
        Filter::join(parts, all)
    }

    /// A filter can say that a test is false or a field absent, but not that the field is of the wrong kind.
    fn complement(&mut self, filter: &Filter) -> Filter {
        let atom = match filter {
            Filter::Always | Filter::Never => return (*filter == Filter::Never).into(),
            Filter::All(parts) => {
                return Filter::any(parts.iter().map(|part| self.complement(part)));
            }
            Filter::Any(parts) => {
                return Filter::all(parts.iter().map(|part| self.complement(part)));
            }
            Filter::Atom(atom) => atom,
        };
        let mut ways = vec![atom.with(atom.predicate.clone(), !atom.holds)];
        let may_be_mistyped = atom.predicate.any_needed(|field| {
            ways.push(atom.with(Predicate::Exists(field.clone()), false));
            field.root == Root::ResourceAttrs
        });
        let is_simple = match &atom.predicate {
            Predicate::Compare {
                operator, sides, ..
            } => {
                let is_text = |side: &PlanOperand| {
                    matches!(
                        side,
                        PlanOperand::Field(_) | PlanOperand::Value(Value::Text(_))
                    )
                };
                [
                    Operator::Equal,
                    Operator::NotEqual,
                    Operator::StartsWith,
                    Operator::EndsWith,
                ]
                .contains(operator)
                    && sides.iter().all(is_text)
            }
            predicate => matches!(predicate, Predicate::Exists(_) | Predicate::OneOf(..)),
        };
        if is_simple && !may_be_mistyped {
            return Filter::any(ways);
        }
        let why = "a deny that may be overridden comes before a permit whose obligation is unmet; \
                   put that permit in a policy of its own";
        let test = crate::expr::build::not(super::text::expression(filter));
        atom.with(
            Predicate::Opaque {
                test,
                why: why.to_owned(),
            },
            true,
        )
    }

    fn fact(&mut self, fact: Fact<'a>, want: bool) -> Filter {
        let holds = match fact {
            Fact::Covers(rule) => self.evaluator.is_covered_by(rule),
            Fact::SubjectFits(rule) => self.evaluator.is_meant_by(rule),
            Fact::Applies(policy) => policy
                .applicability
                .as_ref()
                .is_none_or(|it| self.evaluator.is_addressed_by(policy, it)),
            Fact::Direct(policy) => self.evaluator.is_direct(policy),
            Fact::Outsider(policy) => self.evaluator.is_outsider_to(policy),
        };
        (holds == want).into()
    }

    fn evaluates_to(&mut self, rule: &'a Rule, test: &'a Expr, want: bool) -> Filter {
        self.rule = Some(rule);
        self.test(test, want)
    }

    fn is_known(&mut self, rule: &'a Rule, value: &'a Expr) -> Filter {
        self.rule = Some(rule);
        Planner::is_known(self, value)
    }

    fn bounded(&mut self, filter: Filter) -> Filter {
        Planner::bounded(self, filter)
    }
}
