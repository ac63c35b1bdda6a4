//! The directory's decision: the verdicts of its top-level policies, ranked by [`Precedence`].

use super::facts::Evaluator;
use super::tally::{Tally, Unknown};
use super::verdict::Verdict;
use crate::engine::index::Breadth;
use crate::engine::program::{Candidates, Program, Rule};
use crate::expr::Tracer;
use crate::model::answer::Decision;
use crate::model::policy::{Algorithm, Effect, Precedence};

/// The verdict that decides, and its rank.
struct Ranked {
    precedence: Precedence,
    verdict: Verdict,
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// Decides the request. `program` is the snapshot's own, given apart because the decision
    /// borrows from it and outlives the request.
    #[inline]
    pub fn decide<'s>(&mut self, program: &'s Program, breadth: Breadth) -> Decision<'s> {
        let mut tally = Tally::default();
        let strongest = self.strongest_verdict(program, breadth, &mut tally);
        self.conclude(program, strongest.verdict, &tally)
    }

    /// Decides, and says whether the answer would be the same however everything that is unknown
    /// turned out. Only the rule that is reported could then be another, and the one that is
    /// reported does match. If so, a remote checker need not be asked.
    pub fn decision_stands(&mut self, program: &Program) -> bool {
        let mut tally = Tally::default();
        let strongest = self.strongest_verdict(program, Breadth::Exact, &mut tally);
        let decision = self.conclude(program, strongest.verdict, &tally);
        match strongest.verdict {
            Verdict::Permit(_) => permit_stands(program, &tally),
            Verdict::Deny(rule) if strongest.precedence == Precedence::FinalDeny => {
                final_deny_stands(program, program.rule(rule), &decision)
            }
            _ => false,
        }
    }

    /// Evaluates each top-level policy that has a candidate.
    #[inline(always)]
    fn strongest_verdict(
        &mut self,
        program: &Program,
        breadth: Breadth,
        tally: &mut Tally,
    ) -> Ranked {
        let mut candidates = Candidates::new();
        self.facts.candidates(breadth, &mut candidates);
        let mut strongest = Ranked {
            precedence: Precedence::Default,
            verdict: Verdict::Nothing,
        };
        for (id, rules) in program.by_top_level(&candidates) {
            let policy = program.policy(id);
            let verdict = self.top_level(id, rules, tally);
            let precedence = match verdict {
                Verdict::Nothing => continue,
                // A guard that is passed grants nothing.
                Verdict::Permit(_) if policy.guard => continue,
                Verdict::Permit(_) => Precedence::of_permit(self.is_direct(policy)),
                _ => Precedence::of_deny(policy.overridable, || self.is_direct(policy)),
            };
            if precedence < strongest.precedence {
                strongest = Ranked {
                    precedence,
                    verdict,
                };
            } else if precedence == strongest.precedence {
                strongest.verdict.absorb(verdict, Effect::Deny);
            }
        }
        strongest
    }
}

/// One more permit that matches takes nothing away, unless it has obligations or cuts off one that
/// has.
fn permit_stands(program: &Program, tally: &Tally) -> bool {
    let is_permit = |unknown: &Unknown| match unknown {
        Unknown::Rule(rule) => program.rule(*rule).effect == Effect::Permit,
        Unknown::Modifiers(..) | Unknown::Computed(_) => false,
    };
    tally.with_obligations.is_empty() && tally.unknown.iter().all(is_permit)
}

/// Nothing outweighs a final deny, and only an algorithm other than `deny-overrides` could hide it.
/// Its obligations or its message may still need an answer.
fn final_deny_stands(program: &Program, rule: &Rule, decision: &Decision<'_>) -> bool {
    let lacks_message = rule.has_message && decision.extras().message.is_empty();
    if lacks_message || !rule.obligations().is_empty() {
        return false;
    }
    let around = program.policies_around(rule);
    around
        .iter()
        .all(|policy| policy.algorithm == Algorithm::DenyOverrides)
}
