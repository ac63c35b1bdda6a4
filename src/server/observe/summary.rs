//! What is kept of a decision once its call has ended.

use std::fmt;

use serde::Serialize;

use crate::model::answer::{Decision, Reason};
use crate::model::text::Text;

/// Those of one call.
pub type DecisionSummaries = smallvec::SmallVec<[DecisionSummary; 1]>;

/// The answer and the rule that gave it, without anything that is borrowed from a snapshot.
#[derive(Clone, PartialEq, Eq, Serialize)]
pub struct DecisionSummary {
    pub allowed: bool,
    pub reason: Reason,
    pub policy_id: Text,
    pub rule_id: Text,
}

impl DecisionSummary {
    pub fn of(decision: &Decision<'_>) -> Self {
        Self {
            allowed: decision.allowed,
            reason: decision.reason,
            policy_id: Text::new(&decision.policy_id),
            rule_id: Text::new(&decision.rule_id),
        }
    }
}

/// Such as `matched by documents/edit`.
impl fmt::Display for DecisionSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason.name())?;
        if !self.policy_id.is_empty() {
            write!(f, " by {}", self.policy_id)?;
        }
        if !self.rule_id.is_empty() {
            write!(f, "/{}", self.rule_id)?;
        }
        Ok(())
    }
}
