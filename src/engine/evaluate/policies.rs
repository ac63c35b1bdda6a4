//! A policy's verdict, from those of its rules or its members.
//!
//! Each function here is given the candidates that lie within its policy, and tries no other rule.

use super::facts::Evaluator;
use super::tally::{Tally, Unknown};
use super::verdict::{Combiner, Verdict};
use crate::engine::program::{Policy, PolicyId, Rule, RuleId};
use crate::expr::Tracer;
use crate::model::answer::{Outcome, StepKind};
use crate::model::policy::Effect;
use crate::model::value::Truth;

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// The verdict of a top-level policy. Guards and a tenant's membership count only at this
    /// level. A guard's permit is returned as such, and it is for the caller to grant nothing by
    /// it.
    #[inline]
    pub fn top_level(&mut self, id: PolicyId, rules: &[RuleId], tally: &mut Tally) -> Verdict {
        let policy = self.facts.snapshot.program.policy(id);
        self.tracer.open(StepKind::Policy, || policy.id.to_string());
        tally.covering_permit = None;
        let verdict = self.policy_verdict(id, rules, tally);
        let verdict = match (verdict, tally.covering_permit) {
            (Verdict::Nothing, Some(permit)) if policy.guard => {
                self.add_note("a guard covers the request, and none of its permits matched");
                Verdict::GuardFailed(permit)
            }
            (Verdict::Permit(_), _) if self.is_outsider_to(policy) => {
                self.add_note("the subject is not a member of the tenant");
                Verdict::Nothing
            }
            _ => verdict,
        };
        match verdict {
            Verdict::Permit(_) if policy.guard => {
                self.add_note("a guard: passed, but it grants nothing");
            }
            Verdict::Deny(_) | Verdict::Indeterminate(_) if policy.overridable => {
                self.add_note("overridable");
            }
            _ => {}
        }
        self.tracer.close(verdict.outcome());
        verdict
    }

    /// Whether the policy is a tenant's and the subject no member, so that it grants nothing. A
    /// tenant's guards treat everyone alike.
    #[inline]
    pub fn is_outsider_to(&self, policy: &Policy) -> bool {
        self.facts.resolved.is_outsider
            && !policy.guard
            && policy
                .applicability
                .as_ref()
                .is_some_and(|applicability| applicability.tenant.is_some())
    }

    /// Whether the policy's `assign` names the subject itself, and not just its role or group.
    #[inline]
    pub fn is_direct(&self, policy: &Policy) -> bool {
        policy
            .audience()
            .is_some_and(|audience| audience.names(self.facts.resolved))
    }

    /// The verdict of a policy at any level.
    #[inline(always)]
    fn policy_verdict(&mut self, id: PolicyId, rules: &[RuleId], tally: &mut Tally) -> Verdict {
        let policy = self.facts.snapshot.program.policy(id);
        let applies = self.applies(policy);
        if applies == Truth::False {
            return Verdict::Nothing;
        }
        let verdict = if policy.members.is_empty() {
            self.combine_rules(policy, rules, tally)
        } else {
            self.combine_members(policy, rules, tally)
        };
        if applies == Truth::Unknown
            && let Some(rule) = verdict.rule()
        {
            tally.unknown.push(Unknown::Modifiers(id, rule));
            self.add_note(
                "its modifiers are unknown: a permit counts as nothing, and a deny stands",
            );
            return match verdict {
                Verdict::Permit(_) => Verdict::Nothing,
                _ => Verdict::Indeterminate(rule),
            };
        }
        verdict
    }

    #[inline(always)]
    fn combine_rules(&mut self, policy: &Policy, rules: &[RuleId], tally: &mut Tally) -> Verdict {
        let program = &self.facts.snapshot.program;
        let mut combiner = Combiner::new(policy.algorithm);
        for &id in rules {
            let rule = program.rule(id);
            if !self.is_covered_by(rule) {
                continue;
            }
            if combiner.reaches(rule.priority) {
                combiner.add(self.rule_verdict(id, rule, tally), rule.priority);
            } else {
                self.trace_unreached(StepKind::Rule, &rule.id);
            }
        }
        combiner.verdict
    }

    /// This is the one recursive step. It is not inlined, so that all the others can be.
    #[inline(never)]
    fn combine_members(&mut self, set: &Policy, rules: &[RuleId], tally: &mut Tally) -> Verdict {
        let program = &self.facts.snapshot.program;
        let mut combiner = Combiner::new(set.algorithm);
        for (id, rules) in program.by_member(set, rules) {
            let member = program.policy(id);
            if !combiner.reaches(member.priority.into()) {
                self.trace_unreached(StepKind::Policy, &member.id);
                continue;
            }
            self.tracer.open(StepKind::Policy, || member.id.to_string());
            let verdict = self.policy_verdict(id, rules, tally);
            self.tracer.close(verdict.outcome());
            combiner.add(verdict, member.priority.into());
        }
        combiner.verdict
    }

    /// INVARIANT: unknown fails closed. Such a permit yields nothing, and such a deny denies.
    #[inline(always)]
    fn rule_verdict(&mut self, id: RuleId, rule: &'a Rule, tally: &mut Tally) -> Verdict {
        self.tracer.open(StepKind::Rule, || {
            format!("{} ({})", rule.id, rule.effect.name())
        });
        let truth = self.rule(rule);
        self.tracer.close(truth.into());
        if rule.effect == Effect::Permit {
            tally.covering_permit.get_or_insert(id);
            if truth != Truth::False && !rule.obligations().is_empty() {
                tally.with_obligations.push(id);
            }
        }
        match truth {
            Truth::False => return Verdict::Nothing,
            Truth::Unknown => tally.unknown.push(Unknown::Rule(id)),
            Truth::True => self.tracer.matched(id),
        }
        match (rule.effect, truth) {
            (Effect::Permit, Truth::True) => Verdict::Permit(id),
            (Effect::Permit, _) => Verdict::Nothing,
            (Effect::Deny, Truth::True) => Verdict::Deny(id),
            (Effect::Deny, _) => Verdict::Indeterminate(id),
        }
    }

    fn trace_unreached(&mut self, kind: StepKind, id: &str) {
        self.tracer.open(kind, || id.to_owned());
        self.add_note("not reached: an earlier one decided");
        self.tracer.close(Outcome::Skipped);
    }
}
