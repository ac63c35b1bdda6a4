//! Gathering obligations, and checking those that sayso knows.

use super::Evaluator;
use crate::engine::program::RuleId;
use crate::expr::Tracer;
use crate::model::{Obligation, StepKind, Truth};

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
            self.facts.rule.set(Some((rule.policy, rule.place)));
            for (compiled, written) in rule.obligations().iter().zip(&program.written(rule).obligations) {
                self.tracer.open(StepKind::Obligation, || {
                    format!("{} (of {}/{})", written.obligation.kind, program.policy(rule.top).id, rule.id)
                });
                if compiled.condition.as_ref().is_some_and(|condition| self.test(condition) == Truth::False) {
                    self.tracer.note(|| "dropped, since its condition is false".to_owned());
                    self.tracer.close(crate::model::Outcome::Skipped);
                    continue;
                }
                let unmet = compiled.requirement.as_ref().filter(|(test, _)| self.test(test) != Truth::True);
                if let Some((_, challenge)) = unmet {
                    obligations.challenge.get_or_insert((id, challenge));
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
}

fn add(list: &mut Vec<Obligation>, obligation: &Obligation) {
    if !list.contains(obligation) {
        list.push(obligation.clone());
    }
}
