//! Turning the verdict that decides into the answer.
//!
//! Most answers are a reason and two borrowed ids. Obligations, a message and errors allocate, and
//! are kept out of that path.

use super::facts::Evaluator;
use super::tally::{Tally, Unknown};
use super::verdict::Verdict;
use crate::engine::program::Program;
use crate::expr::Tracer;
use crate::model::answer::{Decision, Extras, Reason};

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// The answer for a verdict. A permit may still become a denial here, by its obligations.
    #[inline(always)]
    pub fn conclude<'s>(
        &mut self,
        program: &'s Program,
        verdict: Verdict,
        tally: &Tally,
    ) -> Decision<'s> {
        let has_extras = match verdict {
            Verdict::Nothing => false,
            Verdict::Permit(_) => !tally.with_obligations.is_empty(),
            Verdict::GuardFailed(rule) => program.rule(rule).has_message,
            Verdict::Deny(rule) | Verdict::Indeterminate(rule) => {
                program.rule(rule).has_message || !program.rule(rule).obligations().is_empty()
            }
        };
        if has_extras || !tally.unknown.is_empty() {
            return self.decision_with_extras(program, verdict, tally);
        }
        self.plain_decision(program, verdict)
    }

    /// Built in one expression, so that it is written straight to where the caller wants it.
    #[inline(always)]
    fn plain_decision<'s>(&self, program: &'s Program, verdict: Verdict) -> Decision<'s> {
        let (reason, rule) = match verdict {
            Verdict::Nothing => return Decision::new(Reason::NoMatch),
            Verdict::Permit(rule) => (Reason::Matched, rule),
            Verdict::Deny(rule) => (Reason::ExplicitDeny, rule),
            Verdict::Indeterminate(rule) => (Reason::Indeterminate, rule),
            Verdict::GuardFailed(rule) => (Reason::GuardNotPassed, rule),
        };
        let rule = program.rule(rule);
        // A guard that is not passed denies by no rule of its own.
        let by_rule = reason != Reason::GuardNotPassed;
        Decision {
            via: Some(self.via(rule, by_rule)),
            policy_id: program.policy(rule.top).id.as_str().into(),
            rule_id: if by_rule { rule.id.as_str() } else { "" }.into(),
            ..Decision::new(reason)
        }
    }

    /// The answer with its obligations, its message, and the errors that say what was unknown.
    #[inline(never)]
    fn decision_with_extras<'s>(
        &mut self,
        program: &'s Program,
        verdict: Verdict,
        tally: &Tally,
    ) -> Decision<'s> {
        let mut decision = self.plain_decision(program, verdict);
        let mut reported_rule = verdict.rule();
        let mut unknown = tally.unknown.clone();
        let mut extras = Extras::default();
        match verdict {
            Verdict::Permit(_) if !tally.with_obligations.is_empty() => {
                let obligations = self.obligations(&tally.with_obligations);
                if let Some(rule) = obligations.unknown {
                    // The caller cannot carry out an obligation that lacks a value.
                    decision = self.plain_decision(program, Verdict::Indeterminate(rule));
                    reported_rule = Some(rule);
                    unknown.insert(0, Unknown::Computed(rule));
                } else if let Some(challenge) = obligations.challenge {
                    decision = Decision {
                        allowed: false,
                        reason: Reason::ObligationFailed,
                        ..self.plain_decision(program, Verdict::Permit(challenge.rule))
                    };
                    reported_rule = Some(challenge.rule);
                    extras.obligations = obligations.unmet;
                    extras.challenge = challenge.name.into();
                } else {
                    extras.obligations = obligations.for_caller;
                }
            }
            Verdict::Deny(rule) | Verdict::Indeterminate(rule)
                if !program.rule(rule).obligations().is_empty() =>
            {
                let obligations = self.obligations(&[rule]);
                if let Some(challenge) = obligations.challenge {
                    extras.challenge = challenge.name.into();
                }
                extras.obligations = [obligations.unmet, obligations.for_caller].concat();
                if let Some(rule) = obligations.unknown {
                    unknown.push(Unknown::Computed(rule));
                }
            }
            _ => {}
        }
        // A deny that is only unknown gets no message. It may well not apply, and its message would
        // tell the user that it does.
        if let Verdict::Deny(rule) | Verdict::GuardFailed(rule) = verdict {
            let program = &self.facts.snapshot.program;
            let parts = program.message(program.rule(rule));
            extras.message = self
                .untraced(|evaluator| evaluator.message(parts))
                .unwrap_or_default();
        }
        if !unknown.is_empty() {
            extras.errors = self.evaluation_errors(&unknown, reported_rule);
        }
        Decision {
            extras: Some(extras.into()),
            ..decision
        }
    }
}
