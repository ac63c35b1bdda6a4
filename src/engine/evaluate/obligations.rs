//! Gathering obligations, and checking those that sayso knows.

use super::Evaluator;
use crate::engine::program::RuleId;
use crate::expr::{Fault, Tracer};
use crate::model::answer::StepKind;
use crate::model::expr::Expr;
use crate::model::policy::{Obligation, RuleObligation};
use crate::model::value::Truth;

/// A batch may repeat a value in every answer.
const MAX_COMPUTED_BYTES: usize = 64 << 10;

#[derive(Default)]
pub struct Obligations {
    pub for_caller: Vec<Obligation>,
    pub unmet: Vec<Obligation>,
    /// The rule with the first unmet obligation, and that one's challenge.
    pub challenge: Option<(RuleId, &'static str)>,
    /// The first rule with a computed value that is unknown.
    pub unknown: Option<RuleId>,
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    pub fn obligations(&mut self, rules: &[RuleId]) -> Obligations {
        let program = &self.facts.snapshot.program;
        let mut obligations = Obligations::default();
        for &id in rules {
            let rule = program.rule(id);
            self.facts.rule.set(Some((rule.policy, rule.place)));
            for (compiled, written) in rule
                .obligations()
                .iter()
                .zip(&program.written(rule).obligations)
            {
                self.tracer.open(StepKind::Obligation, || {
                    format!(
                        "{} (of {}/{})",
                        written.obligation.kind,
                        program.policy(rule.top).id,
                        rule.id
                    )
                });
                if compiled
                    .condition
                    .as_ref()
                    .is_some_and(|condition| self.test(condition) == Truth::False)
                {
                    self.tracer
                        .note(|| "dropped, since its condition is false".to_owned());
                    self.tracer.close(crate::model::answer::Outcome::Skipped);
                    continue;
                }
                let Some(obligation) = self.completed(written, &compiled.computed) else {
                    obligations.unknown.get_or_insert(id);
                    self.tracer.close(Truth::Unknown.into());
                    continue;
                };
                let unmet = compiled
                    .requirement
                    .as_ref()
                    .filter(|(test, _)| self.test(test) != Truth::True);
                if let Some((_, challenge)) = unmet {
                    obligations.challenge.get_or_insert((id, challenge));
                    add(&mut obligations.unmet, obligation);
                } else if written.requirement.is_none() {
                    self.tracer
                        .note(|| "for the caller to carry out".to_owned());
                    add(&mut obligations.for_caller, obligation);
                }
                self.tracer.close(Truth::from(unmet.is_none()).into());
            }
        }
        obligations
    }

    /// The obligation with its computed values, unless one of them is unknown.
    fn completed(&mut self, written: &RuleObligation, computed: &'a [Expr]) -> Option<Obligation> {
        let mut obligation = written.obligation.clone();
        for ((name, _), expr) in written.computed.iter().zip(computed) {
            let value = self.value(expr)?;
            let fault = match self.facts.scratch.visit(value) {
                Err(fault) => Some(fault),
                _ if value.is_absent() => Some(Fault::Absent(0)),
                _ if !value.is_exact() => Some(Fault::Inexact(0)),
                _ => (value.footprint() > MAX_COMPUTED_BYTES).then_some(Fault::Unfit(
                    0,
                    "passes the limit of 64 KiB for a computed value",
                )),
            };
            self.afford(expr.bare(), fault.map_or(Ok(()), Err))?;
            obligation.attrs.insert(name.clone(), value.to_plain());
        }
        Some(obligation)
    }
}

fn add(list: &mut Vec<Obligation>, obligation: Obligation) {
    if !list.contains(&obligation) {
        list.push(obligation);
    }
}
