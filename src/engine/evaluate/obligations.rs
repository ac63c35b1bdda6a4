//! Gathering obligations, and checking those that sayso knows.

use super::{Evaluator, Tracer};
use crate::engine::program::RuleId;
use crate::model::{Demand, Obligation, Observation, Requirement, StepKind, Truth, ValueRef, is_exact};

#[derive(Default)]
pub struct Obligations {
    pub for_caller: Vec<Obligation>,
    pub unmet: Vec<Obligation>,
    /// The rule with the first unmet obligation, and that one's challenge.
    pub challenge: Option<(RuleId, &'static str)>,
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    pub fn obligations(&mut self, rules: &[RuleId]) -> Obligations {
        let program = &self.facts.snapshot.program;
        let mut obligations = Obligations::default();
        for &id in rules {
            let rule = program.rule(id);
            self.current = Some(rule);
            for (condition, written) in rule.obligations().iter().zip(&program.written(rule).obligations) {
                self.tracer.open(StepKind::Obligation, || {
                    format!("{} (of {}/{})", written.obligation.kind, program.policy(rule.top).id, rule.id)
                });
                if condition.as_ref().is_some_and(|condition| self.test(condition) == Truth::False) {
                    self.tracer.note(|| "dropped, since its condition is false".to_owned());
                    self.tracer.close(crate::model::Outcome::Skipped);
                    continue;
                }
                let unmet = written.requirement.as_ref().filter(|requirement| !self.meets(requirement));
                if let Some(requirement) = unmet {
                    obligations.challenge.get_or_insert((id, requirement.challenge));
                    add(&mut obligations.unmet, &written.obligation);
                } else if written.requirement.is_none() {
                    self.tracer.note(|| "for the caller to carry out".to_owned());
                    add(&mut obligations.for_caller, &written.obligation);
                }
                self.tracer.close(Truth::from(unmet.is_none()).into());
            }
        }
        obligations
    }

    pub fn meets(&mut self, requirement: &Requirement) -> bool {
        let Some(path) = requirement.demand.path() else { return false };
        let seen = self.facts.get(path);
        self.tracer.saw(|| Observation { path: path.to_string(), value: seen.brief() });
        match (&requirement.demand, seen) {
            (Demand::IsTrue(_), ValueRef::Bool(flag)) => flag,
            (Demand::AtLeast(_, least), ValueRef::Number(number)) => is_exact(number) && number >= *least,
            (Demand::AtMost(_, most), ValueRef::Number(number)) => is_exact(number) && number <= *most,
            _ => false,
        }
    }
}

fn add(list: &mut Vec<Obligation>, obligation: &Obligation) {
    if !list.contains(obligation) {
        list.push(obligation.clone());
    }
}
