//! What is kept of a decision once its call has ended.

use std::fmt;

use serde::Serialize;

use crate::model::answer::{Decision, Reason};
use crate::model::text::Text;

/// Those of one call.
pub type Verdicts = smallvec::SmallVec<[Verdict; 1]>;

#[derive(Clone, PartialEq, Eq, Serialize)]
pub struct Verdict {
    pub allowed: bool,
    pub reason: Reason,
    pub policy_id: Text,
    pub rule_id: Text,
}

impl Verdict {
    pub fn of(decision: &Decision<'_>) -> Self {
        let (policy_id, rule_id) = (Text::new(&decision.policy_id), Text::new(&decision.rule_id));
        Self {
            allowed: decision.allowed,
            reason: decision.reason,
            policy_id,
            rule_id,
        }
    }
}

/// Such as `matched by documents/edit`.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason.name())?;
        let ids = [(" by ", &self.policy_id), ("/", &self.rule_id)];
        ids.iter()
            .filter(|(_, id)| !id.is_empty())
            .try_for_each(|(joint, id)| write!(f, "{joint}{id}"))
    }
}
