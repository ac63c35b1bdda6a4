//! What is noted on the way through the policies, for the answer to use afterwards.

use smallvec::SmallVec;

use crate::engine::program::{PolicyId, RuleId};

/// The notes of one decision. They are only numbers, so that keeping them costs next to nothing.
#[derive(Default)]
pub struct Tally {
    /// Permits with obligations that matched or were unknown.
    pub with_obligations: SmallVec<[RuleId; 4]>,
    pub unknown: SmallVec<[Unknown; 2]>,
    /// The first permit of the current top-level policy that covers the request, whether or not it
    /// matched. A guard that has none says nothing.
    pub(super) covering_permit: Option<RuleId>,
}

/// Something that was unknown. Why is worked out afterwards, so that the common path does not pay
/// for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    /// The rule's patterns or its condition.
    Rule(RuleId),
    /// A policy's modifiers, and the rule that gave the policy's verdict.
    Modifiers(PolicyId, RuleId),
    /// A computed value of one of the rule's obligations.
    Computed(RuleId),
}

impl Unknown {
    /// The rule that its errors are reported for.
    pub fn rule(self) -> RuleId {
        match self {
            Self::Rule(rule) | Self::Modifiers(_, rule) | Self::Computed(rule) => rule,
        }
    }
}
