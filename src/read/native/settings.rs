//! What the surroundings of a policy, a rule or a condition change about how it is read.

use super::shapes::is_or_has_deny;
use crate::model::expr::EvalMode;
use crate::model::slips::Standing;
use crate::read::cel::Dialect;
use crate::read::syntax::Node;

/// What a set hands down to its policies, and a policy to its rules.
#[derive(Clone, Copy, Default)]
pub struct Inherited {
    /// How many policies and sets stand around it.
    pub depth: usize,
    pub mode: EvalMode,
    /// Whether any of them is a guard.
    pub in_guard: bool,
}

impl Inherited {
    /// The standing of the names in a policy or a rule. A misspelt name in a grant is soon noticed,
    /// and one in a guard or a deny is not.
    pub fn standing_of(self, node: &Node) -> Standing {
        if self.in_guard || is_or_has_deny(node) {
            Standing::Mentioned
        } else {
            Standing::Granted
        }
    }
}

/// Goes down through every part of a condition. The default is that of a def.
#[derive(Clone, Copy, Default)]
pub struct ConditionSettings {
    /// The policy's `missing` and `strict_types`.
    pub mode: EvalMode,
    /// Set for a relationship's own condition, which may read `rel.…` and may not ask about
    /// relationships.
    pub in_relationship: bool,
}

impl ConditionSettings {
    /// The dialect of any CEL in the condition.
    pub fn dialect(self) -> Dialect<'static> {
        if self.in_relationship {
            Dialect::Relationship
        } else {
            Dialect::Policy
        }
    }
}

impl From<EvalMode> for ConditionSettings {
    fn from(mode: EvalMode) -> Self {
        Self {
            mode,
            in_relationship: false,
        }
    }
}
