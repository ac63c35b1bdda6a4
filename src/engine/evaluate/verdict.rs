//! What a rule or a policy yields, and combining several such verdicts by an [`Algorithm`].

use crate::engine::program::RuleId;
use crate::model::answer::Outcome;
use crate::model::policy::{Algorithm, Effect};

/// What a rule or a policy says of a request, with the rule to report for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It does not apply, or no rule matches.
    Nothing,
    Permit(RuleId),
    Deny(RuleId),
    /// A deny that could not be ruled out.
    Indeterminate(RuleId),
    /// A guard that was not passed, with one of its permits that covers the request.
    GuardFailed(RuleId),
}

impl Verdict {
    /// How a trace shows it.
    pub fn outcome(self) -> Outcome {
        match self {
            Self::Nothing => Outcome::Nothing,
            Self::Permit(_) => Outcome::Permit,
            Self::Deny(_) | Self::Indeterminate(_) | Self::GuardFailed(_) => Outcome::Deny,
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

    /// Becomes `other` if that is stronger. Of equals the earlier stays, since they come in the
    /// order of reporting.
    #[inline]
    pub(super) fn absorb(&mut self, other: Self, overriding: Effect) {
        if other != Self::Nothing && other.strength(overriding) > self.strength(overriding) {
            *self = other;
        }
    }

    /// Every kind of deny beats a permit, unless permit is the `overriding` effect.
    #[inline]
    fn strength(self, overriding: Effect) -> i32 {
        match self {
            Self::Nothing => 0,
            Self::Permit(_) if overriding == Effect::Permit => 5,
            Self::Permit(_) => 1,
            Self::GuardFailed(_) => 2,
            Self::Indeterminate(_) => 3,
            Self::Deny(_) => 4,
        }
    }
}

/// Combines the verdicts of a policy's rules, or of a set's members.
///
/// INVARIANT: they come in file order for `first-applicable`, and from the highest priority down
/// for the other algorithms. The compiler numbers them so.
pub struct Combiner {
    algorithm: Algorithm,
    /// The combined verdict so far.
    pub verdict: Verdict,
    /// The priority of the last verdict that was added.
    priority: i64,
}

impl Combiner {
    #[inline]
    pub fn new(algorithm: Algorithm) -> Self {
        Self {
            algorithm,
            verdict: Verdict::Nothing,
            priority: 0,
        }
    }

    /// Whether the next rule or member, which has this priority, is still to be evaluated.
    #[inline]
    pub fn reaches(&self, priority: i64) -> bool {
        self.verdict == Verdict::Nothing || self.algorithm.is_same_level(priority, self.priority)
    }

    #[inline]
    pub fn add(&mut self, verdict: Verdict, priority: i64) {
        self.verdict
            .absorb(verdict, self.algorithm.overriding_effect());
        self.priority = priority;
    }
}
