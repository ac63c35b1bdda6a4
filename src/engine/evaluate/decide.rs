//! The directory's decision, from what each top-level policy yields.

use super::policies::Unknown;
use super::{Evaluator, Tally, Verdict};
use crate::engine::data_index::shared;
use crate::engine::index::Breadth;
use crate::engine::program::{Candidates, Program, Rule, RuleId};
use crate::expr::{Cause, Faults, Site, Tracer};
use crate::model::answer::{Decision, EvaluationError, Extras, Reason, Via};
use crate::model::data::{Symbol, Symbols};
use crate::model::policy::{Algorithm, Effect, Precedence};

/// How many causes of doubt an answer lists.
pub const MAX_ERRORS: usize = 10;

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// `program` is the snapshot's own, given apart because the decision outlives the request.
    #[inline]
    pub fn decide<'s>(&mut self, program: &'s Program, breadth: Breadth) -> Decision<'s> {
        let mut tally = Tally::default();
        let (_, verdict) = self.combine(program, breadth, &mut tally);
        self.conclude(program, verdict, &tally)
    }

    /// Decides, and says whether the answer would be the same however everything that is unknown turned out.
    /// Only the rule that is reported could then be another, and the one that is reported does match.
    pub fn decision_stands(&mut self, program: &Program) -> bool {
        let mut tally = Tally::default();
        let (line, verdict) = self.combine(program, Breadth::Exact, &mut tally);
        let decision = self.conclude(program, verdict, &tally);
        match verdict {
            // One more permit that matches takes nothing away, unless it has obligations or cuts off one that has.
            Verdict::Permit(_) => {
                let is_permit = |unknown: &Unknown| match unknown {
                    Unknown::Rule(rule) => program.rule(*rule).effect == Effect::Permit,
                    _ => false,
                };
                tally.with_obligations.is_empty() && tally.unknown.iter().all(is_permit)
            }
            // Nothing outweighs a final deny, and only another algorithm could hide it.
            Verdict::Deny(rule) if line == Precedence::FinalDeny => {
                let rule = program.rule(rule);
                let is_complete = rule.obligations().is_empty()
                    && (!rule.has_message || !decision.extras().message.is_empty());
                is_complete
                    && program
                        .policies_around(rule)
                        .iter()
                        .all(|it| it.algorithm == Algorithm::DenyOverrides)
            }
            _ => false,
        }
    }

    /// The verdict that decides, and the step on which it does.
    #[inline(always)]
    fn combine(
        &mut self,
        program: &Program,
        breadth: Breadth,
        tally: &mut Tally,
    ) -> (Precedence, Verdict) {
        let mut candidates = Candidates::new();
        self.facts.candidates(breadth, &mut candidates);
        let (mut deciding_line, mut deciding) = (Precedence::Default, Verdict::Nothing);
        for (id, rules) in program.by_top_level(&candidates) {
            let (policy, verdict) = (program.policy(id), self.top_level(id, rules, tally));
            let line = match verdict {
                Verdict::Nothing => continue,
                Verdict::Permit(_) if policy.guard => continue,
                Verdict::Permit(_) => Precedence::of_permit(self.is_direct(policy)),
                _ => Precedence::of_deny(policy.overridable, || self.is_direct(policy)),
            };
            if line < deciding_line {
                (deciding_line, deciding) = (line, verdict);
            } else if line == deciding_line {
                deciding.absorb(verdict, false);
            }
        }
        (deciding_line, deciding)
    }

    #[inline(always)]
    pub fn conclude<'s>(
        &mut self,
        program: &'s Program,
        verdict: Verdict,
        tally: &Tally,
    ) -> Decision<'s> {
        let says_more = match verdict {
            Verdict::Nothing => false,
            Verdict::Permit(_) => !tally.with_obligations.is_empty(),
            Verdict::GuardFailed(rule) => program.rule(rule).has_message,
            Verdict::Deny(rule) | Verdict::Indeterminate(rule) => {
                program.rule(rule).has_message || !program.rule(rule).obligations().is_empty()
            }
        };
        if says_more || !tally.unknown.is_empty() {
            return self.conclude_in_full(program, verdict, tally);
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
        // A guard that is not passed denies by no rule of its own.
        let (rule, by_rule) = (program.rule(rule), reason != Reason::GuardNotPassed);
        Decision {
            via: Some(self.via(rule, by_rule)),
            policy_id: program.policy(rule.top).id.as_str().into(),
            rule_id: if by_rule { rule.id.as_str() } else { "" }.into(),
            ..Decision::new(reason)
        }
    }

    /// With obligations, a message, and the causes of doubt.
    #[inline(never)]
    fn conclude_in_full<'s>(
        &mut self,
        program: &'s Program,
        verdict: Verdict,
        tally: &Tally,
    ) -> Decision<'s> {
        let (mut decision, mut reported) = (self.plain_decision(program, verdict), verdict.rule());
        let (mut unknown, mut extras) = (tally.unknown.clone(), Extras::default());
        match verdict {
            Verdict::Permit(_) if !tally.with_obligations.is_empty() => {
                let obligations = self.obligations(&tally.with_obligations);
                if let Some(rule) = obligations.unknown {
                    (decision, reported) = (
                        self.plain_decision(program, Verdict::Indeterminate(rule)),
                        Some(rule),
                    );
                    unknown.insert(0, Unknown::Computed(rule));
                } else if let Some((rule, challenge)) = obligations.challenge {
                    let permit = self.plain_decision(program, Verdict::Permit(rule));
                    (decision, reported) = (
                        Decision {
                            allowed: false,
                            reason: Reason::ObligationFailed,
                            ..permit
                        },
                        Some(rule),
                    );
                    (extras.obligations, extras.challenge) = (obligations.unmet, challenge.into());
                } else {
                    extras.obligations = obligations.for_caller;
                }
            }
            Verdict::Deny(rule) | Verdict::Indeterminate(rule)
                if !program.rule(rule).obligations().is_empty() =>
            {
                let obligations = self.obligations(&[rule]);
                extras.challenge = obligations
                    .challenge
                    .map_or("", |(_, challenge)| challenge)
                    .into();
                extras.obligations = [obligations.unmet, obligations.for_caller].concat();
                unknown.extend(obligations.unknown.map(Unknown::Computed));
            }
            _ => {}
        }
        // A deny that is only unknown may well not apply, and its message would tell the user that it does.
        if let Verdict::Deny(rule) | Verdict::GuardFailed(rule) = verdict {
            let program = &self.facts.snapshot.program;
            let parts = program.message(program.rule(rule));
            extras.message = self
                .aside(|evaluator| evaluator.message(parts))
                .unwrap_or_default();
        }
        if !unknown.is_empty() {
            extras.errors = self.doubts(&unknown, reported);
        }
        Decision {
            extras: Some(extras.into()),
            ..decision
        }
    }

    /// By the top-level policy's assignment, or where that is to everyone, by the rule's own roles and groups.
    pub fn via(&self, rule: &Rule, by_rule: bool) -> Via {
        let (resolved, snapshot) = (self.facts.resolved, self.facts.snapshot);
        // The least name, since the numbers of symbols depend on the order of files.
        let first = |wanted: &[Symbol], held: &[Symbol], symbols: &Symbols| match (wanted, held) {
            ([wanted], [held]) => (wanted == held).then(|| symbols.name(*held).clone()),
            _ => shared(wanted, held)
                .map(|symbol| symbols.name(symbol))
                .min()
                .cloned(),
        };
        let role =
            |roles: &[Symbol]| first(roles, &resolved.roles, &snapshot.data.roles).map(Via::Role);
        let group = |groups: &[Symbol]| {
            first(groups, &resolved.groups, &snapshot.data.groups).map(Via::Group)
        };
        let via = match snapshot
            .program
            .policy(rule.top)
            .applicability
            .as_ref()
            .and_then(|applicability| applicability.to.as_ref())
        {
            Some(to) if to.names(resolved) => {
                Some(Via::Direct(self.facts.query.subject.id.clone()))
            }
            Some(to) => role(&to.roles).or_else(|| group(&to.groups)),
            None if !by_rule => None,
            None => role(&rule.roles).or_else(|| {
                rule.details
                    .as_ref()
                    .and_then(|it| role(&it.subject_roles).or_else(|| group(&it.subject_groups)))
            }),
        };
        via.unwrap_or(Via::Everyone)
    }

    /// Evaluates what was unknown once more, this time keeping the causes. Those of the deciding rule come first.
    #[cold]
    fn doubts(&self, unknown: &[Unknown], deciding: Option<RuleId>) -> Vec<EvaluationError> {
        let program = &self.facts.snapshot.program;
        let rule_of = |unknown: &Unknown| match *unknown {
            Unknown::Rule(rule) | Unknown::Modifiers(_, rule) | Unknown::Computed(rule) => rule,
        };
        let (first, rest): (Vec<Unknown>, Vec<Unknown>) = unknown
            .iter()
            .partition(|unknown| Some(rule_of(unknown)) == deciding);
        let causes = first.into_iter().chain(rest).flat_map(|unknown| {
            let mut evaluator = Evaluator::new(self.facts, Faults::default());
            let rule = program.rule(rule_of(&unknown));
            match unknown {
                Unknown::Rule(_) => _ = evaluator.rule(rule),
                Unknown::Modifiers(policy, _) => _ = evaluator.applies(program.policy(policy)),
                Unknown::Computed(rule) => _ = evaluator.obligations(&[rule]),
            }
            let mut causes = evaluator.tracer.found;
            causes.dedup();
            // A def that is used again only says that it is unknown. Its first use has said why.
            let is_echo = |cause: &Cause| matches!(cause, Cause::UnknownDef { .. });
            if !causes.iter().all(is_echo) {
                causes.retain(|cause| !is_echo(cause));
            }
            let site = match unknown {
                Unknown::Modifiers(..) => Site::Modifier,
                Unknown::Rule(_) | Unknown::Computed(_) => Site::Rule,
            };
            causes.into_iter().map(move |cause| EvaluationError {
                policy_id: program.policy(rule.top).id.clone(),
                rule_id: rule.id.clone(),
                ..cause.to_error(site)
            })
        });
        causes.take(MAX_ERRORS).collect()
    }
}
