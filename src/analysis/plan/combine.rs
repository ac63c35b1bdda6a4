//! Combining the rules into one filter.
//!
//! `analysis::formula` knows the combining algorithms, over any kind of set. This file makes
//! filters such sets.

use super::planner::Planner;
use super::simplify::simplify;
use super::text;
use crate::analysis::formula::{AllowFormula, Fact, Formula, Logic};
use crate::engine::index::Breadth;
use crate::engine::program::{Candidates, Rule};
use crate::expr::build;
use crate::model::answer::{Atom, Filter, Predicate};
use crate::model::expr::{Expr, Function, Op, Root};
use crate::model::value::Value;

impl Planner<'_> {
    /// The rows that the whole directory allows, as a simplified filter.
    pub fn directory(&mut self) -> AllowFormula<Filter> {
        let mut candidates = Candidates::new();
        let facts = self.evaluator.facts;
        facts.candidates(Breadth::AnyResource, &mut candidates);
        let mut formula = Formula::new(self.program(), self).directory(&candidates);
        formula.allowed = simplify(formula.allowed);
        formula
    }
}

impl<'a> Logic<'a> for Planner<'a> {
    type Set = Filter;

    fn join(&mut self, parts: Vec<Filter>, all: bool) -> Filter {
        if all {
            Filter::all(parts)
        } else {
            Filter::any(parts)
        }
    }

    fn complement(&mut self, filter: &Filter) -> Filter {
        complement(filter)
    }

    /// No fact depends on the resource, so each selects every row or none.
    fn fact(&mut self, fact: Fact<'a>, want: bool) -> Filter {
        let holds = match fact {
            Fact::Covers(rule) => self.evaluator.is_covered_by(rule),
            Fact::SubjectFits(rule) => self.evaluator.subject_fits(rule),
            Fact::Applies(policy) => match &policy.applicability {
                Some(applicability) => self.evaluator.policy_applies(policy, applicability),
                None => true,
            },
            Fact::Direct(policy) => self.evaluator.is_direct(policy),
            Fact::Outsider(policy) => self.evaluator.is_outsider_to(policy),
        };
        Filter::from(holds == want)
    }

    fn evaluates_to(&mut self, rule: &'a Rule, test: &'a Expr, want: bool) -> Filter {
        self.rule = Some(rule);
        self.test(test, want)
    }

    fn is_known(&mut self, rule: &'a Rule, value: &'a Expr) -> Filter {
        self.rule = Some(rule);
        self.has_value(value)
    }

    fn bounded(&mut self, filter: Filter) -> Filter {
        Planner::bounded(self, filter)
    }
}

/// The rows that a filter does not select.
fn complement(filter: &Filter) -> Filter {
    match filter {
        Filter::Always => Filter::Never,
        Filter::Never => Filter::Always,
        Filter::All(parts) => Filter::any(parts.iter().map(complement)),
        Filter::Any(parts) => Filter::all(parts.iter().map(complement)),
        Filter::Atom(atom) => exact_complement(atom).unwrap_or_else(|| {
            let why = "a deny that may be overridden comes before a permit whose obligation is \
                       unmet; put that permit in a policy of its own";
            let opaque = Predicate::Opaque {
                test: build::not(text::expression(filter)),
                why: why.to_owned(),
            };
            atom.with(opaque, true)
        }),
    }
}

/// The rows for which an atom's test has the other outcome, or is unknown.
///
/// A filter can say that a field is absent, but not that it is of the wrong kind. So this is `None`
/// if the test may be unknown for any reason but absence.
fn exact_complement(atom: &Atom) -> Option<Filter> {
    if !is_total_on_text(&atom.predicate) {
        return None;
    }
    let mut ways = vec![atom.with(atom.predicate.clone(), !atom.holds)];
    let may_be_mistyped = atom.predicate.any_needed(|field| {
        ways.push(atom.with(Predicate::Exists(field.clone()), false));
        field.root == Root::ResourceAttrs
    });
    if may_be_mistyped {
        return None;
    }
    Some(Filter::any(ways))
}

/// Whether a predicate is true or false whenever all of its fields are strings.
fn is_total_on_text(predicate: &Predicate) -> bool {
    let is_text = |arg: &Expr| matches!(arg.op, Op::Attr { .. } | Op::Literal(Value::Text(_)));
    match predicate {
        Predicate::Exists(_) | Predicate::OneOf(..) => true,
        Predicate::Compare(comparison) => {
            matches!(
                comparison.function,
                Function::Equal | Function::NotEqual | Function::StartsWith | Function::EndsWith
            ) && comparison.args.iter().all(is_text)
        }
        _ => false,
    }
}
