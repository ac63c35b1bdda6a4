//! What a policy yields: the four combining algorithms.

use smallvec::SmallVec;

use super::Evaluator;
use crate::engine::program::{Policy, PolicyId, Rule, RuleId};
use crate::expr::Tracer;
use crate::model::answer::{Outcome, StepKind};
use crate::model::policy::{Algorithm, Effect};
use crate::model::value::Truth;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Nothing,
    Permit(RuleId),
    Deny(RuleId),
    /// A deny that could not be ruled out.
    Indeterminate(RuleId),
    /// A guard that was not passed, with one of its permits that covers the request.
    GuardFailed(RuleId),
}

impl Verdict {
    pub fn outcome(self) -> Outcome {
        match self {
            Self::Nothing => Outcome::Nothing,
            Self::Permit(_) => Outcome::Permit,
            _ => Outcome::Deny,
        }
    }

    pub fn rule(self) -> Option<RuleId> {
        match self {
            Self::Nothing => None,
            Self::Permit(rule)
            | Self::Deny(rule)
            | Self::Indeterminate(rule)
            | Self::GuardFailed(rule) => Some(rule),
        }
    }

    /// Takes `other` if it is stronger. Of equals the earlier stays, since they come in the order of reporting.
    #[inline]
    pub fn absorb(&mut self, other: Self, permit_overrides: bool) {
        let strength = |verdict: Self| match verdict {
            Self::Nothing => 0,
            Self::Permit(_) if permit_overrides => 5,
            Self::Permit(_) => 1,
            Self::GuardFailed(_) => 2,
            Self::Indeterminate(_) => 3,
            Self::Deny(_) => 4,
        };
        if other != Self::Nothing && strength(other) > strength(*self) {
            *self = other;
        }
    }
}

/// Something that was unknown. Why is worked out afterwards, so that the common path does not pay for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    Rule(RuleId),
    /// A policy's modifiers, and the rule that they left in doubt.
    Modifiers(PolicyId, RuleId),
    /// A computed value of one of the rule's obligations.
    Computed(RuleId),
}

/// What is noted on the way through the policies.
#[derive(Default)]
pub struct Tally {
    /// Permits with obligations that matched or were unknown.
    pub with_obligations: SmallVec<[RuleId; 4]>,
    pub unknown: SmallVec<[Unknown; 2]>,
    /// The first permit of the current top-level policy that covers the request.
    covering: Option<RuleId>,
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// A guard's permit is returned as such; it is for the caller to grant nothing by it.
    #[inline]
    pub fn top_level(&mut self, id: PolicyId, rules: &[RuleId], tally: &mut Tally) -> Verdict {
        let policy = self.facts.snapshot.program.policy(id);
        self.tracer.open(StepKind::Policy, || policy.id.to_string());
        tally.covering = None;
        let verdict = match (self.yielded(id, rules, tally), tally.covering) {
            (Verdict::Nothing, Some(permit)) if policy.guard => {
                self.tracer.note(|| {
                    "a guard covers the request, and none of its permits matched".to_owned()
                });
                Verdict::GuardFailed(permit)
            }
            (Verdict::Permit(_), _) if self.is_outsider_to(policy) => {
                self.tracer
                    .note(|| "the subject is not a member of the tenant".to_owned());
                Verdict::Nothing
            }
            (verdict, _) => verdict,
        };
        match verdict {
            Verdict::Permit(_) if policy.guard => self
                .tracer
                .note(|| "a guard: passed, but it grants nothing".to_owned()),
            Verdict::Deny(_) | Verdict::Indeterminate(_) if policy.overridable => {
                self.tracer.note(|| "overridable".to_owned())
            }
            _ => {}
        }
        self.tracer.close(verdict.outcome());
        verdict
    }

    /// A tenant's policies grant only to its members; its guards treat everyone alike.
    #[inline]
    pub fn is_outsider_to(&self, policy: &Policy) -> bool {
        self.facts.resolved.is_outsider
            && !policy.guard
            && policy
                .applicability
                .as_ref()
                .is_some_and(|applicability| applicability.tenant.is_some())
    }

    #[inline]
    pub fn is_direct(&self, policy: &Policy) -> bool {
        policy
            .applicability
            .as_ref()
            .and_then(|applicability| applicability.to.as_ref())
            .is_some_and(|to| to.names(self.facts.resolved))
    }

    #[inline(always)]
    fn yielded(&mut self, id: PolicyId, rules: &[RuleId], tally: &mut Tally) -> Verdict {
        let program = &self.facts.snapshot.program;
        let policy = program.policy(id);
        let applies = self.applies(policy);
        if applies == Truth::False {
            return Verdict::Nothing;
        }
        let mut combiner = Combiner {
            algorithm: policy.algorithm,
            verdict: Verdict::Nothing,
            priority: 0,
        };
        if policy.members.is_empty() {
            for &id in rules {
                let rule = program.rule(id);
                if !self.is_covered_by(rule) {
                    continue;
                }
                if combiner.reaches(rule.priority) {
                    combiner.add(self.ruling(id, rule, tally), rule.priority);
                } else {
                    self.unreached(StepKind::Rule, &rule.id);
                }
            }
        } else {
            combiner.verdict = self.yielded_by_members(policy, rules, tally);
        }
        let Some(rule) = combiner
            .verdict
            .rule()
            .filter(|_| applies == Truth::Unknown)
        else {
            return combiner.verdict;
        };
        tally.unknown.push(Unknown::Modifiers(id, rule));
        self.tracer.note(|| {
            "its modifiers are unknown: a permit counts as nothing, and a deny stands".to_owned()
        });
        if matches!(combiner.verdict, Verdict::Permit(_)) {
            Verdict::Nothing
        } else {
            Verdict::Indeterminate(rule)
        }
    }

    #[inline(never)]
    fn yielded_by_members(&mut self, set: &Policy, rules: &[RuleId], tally: &mut Tally) -> Verdict {
        let program = &self.facts.snapshot.program;
        let mut combiner = Combiner {
            algorithm: set.algorithm,
            verdict: Verdict::Nothing,
            priority: 0,
        };
        for (member, rules) in program.by_member(set, rules) {
            let Policy {
                id: name, priority, ..
            } = program.policy(member);
            if !combiner.reaches((*priority).into()) {
                self.unreached(StepKind::Policy, name);
                continue;
            }
            self.tracer.open(StepKind::Policy, || name.to_string());
            let verdict = self.yielded(member, rules, tally);
            self.tracer.close(verdict.outcome());
            combiner.add(verdict, (*priority).into());
        }
        combiner.verdict
    }

    #[inline(always)]
    fn ruling(&mut self, id: RuleId, rule: &'a Rule, tally: &mut Tally) -> Verdict {
        self.tracer.open(StepKind::Rule, || {
            format!("{} ({})", rule.id, rule.effect.name())
        });
        let truth = self.rule(rule);
        self.tracer.close(truth.into());
        if rule.effect == Effect::Permit {
            tally.covering.get_or_insert(id);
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

    fn unreached(&mut self, kind: StepKind, id: &str) {
        self.tracer.open(kind, || id.to_owned());
        self.tracer
            .note(|| "not reached: an earlier one decided".to_owned());
        self.tracer.close(Outcome::Skipped);
    }
}

/// Takes verdicts in file order for `first-applicable`, and from the highest priority down for the rest.
struct Combiner {
    algorithm: Algorithm,
    verdict: Verdict,
    /// The priority of the last verdict that was added.
    priority: i64,
}

impl Combiner {
    #[inline]
    fn reaches(&self, priority: i64) -> bool {
        self.verdict == Verdict::Nothing || self.algorithm.is_same_level(priority, self.priority)
    }

    #[inline]
    fn add(&mut self, verdict: Verdict, priority: i64) {
        self.verdict.absorb(
            verdict,
            self.algorithm.overriding_effect() == Effect::Permit,
        );
        self.priority = priority;
    }
}
