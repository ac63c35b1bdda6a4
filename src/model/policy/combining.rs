//! Who outweighs whom, when several rules or policies have a verdict on one request.
//!
//! Inside a policy its [`Algorithm`] says so, and among top-level policies [`Precedence`] does.
//! The engine, the analyses and lint all ask here, so that they cannot disagree.
//!
//! Every algorithm is a case of one scheme. The parts of a policy (its rules, or the members of a
//! set) are put in order and cut into levels. The first level that has a verdict decides, and
//! within that level one effect overrides the other.
//!
//! | algorithm          | order       | a level is        | within it |
//! |--------------------|-------------|-------------------|-----------|
//! | `deny-overrides`   | by priority | all the parts     | deny      |
//! | `permit-overrides` | by priority | all the parts     | permit    |
//! | `highest-priority` | by priority | one priority      | deny      |
//! | `first-applicable` | as written  | one part          |           |

use std::cmp::Reverse;

use super::rules::{Algorithm, Effect};

impl Algorithm {
    /// The key of a stable sort that puts a policy's parts in the order in which they are tried.
    #[inline]
    pub fn order_key(self, priority: i64) -> Reverse<i64> {
        match self {
            Self::FirstApplicable => Reverse(0),
            Self::DenyOverrides | Self::PermitOverrides | Self::HighestPriority => {
                Reverse(priority)
            }
        }
    }

    /// Whether two parts with these priorities are on one level, and so are weighed together.
    #[inline]
    pub fn is_same_level(self, priority: i64, other: i64) -> bool {
        match self {
            Self::DenyOverrides | Self::PermitOverrides => true,
            Self::HighestPriority => priority == other,
            Self::FirstApplicable => false,
        }
    }

    /// The effect that wins when one level has both a permit and a deny.
    #[inline]
    pub fn overriding_effect(self) -> Effect {
        match self {
            Self::PermitOverrides => Effect::Permit,
            Self::DenyOverrides | Self::FirstApplicable | Self::HighestPriority => Effect::Deny,
        }
    }
}

/// The weight of a top-level policy's verdict. The least one that some policy has decides.
///
/// A policy is *direct* for a subject that its `assign` names by id.
///
/// INVARIANT: the variants are declared from the strongest to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    /// A deny that nothing outweighs.
    FinalDeny,
    /// A permit of a direct policy.
    DirectPermit,
    /// A deny of an `overridable` policy that is not direct.
    OverridableDeny,
    /// A permit of a policy that is not direct.
    OtherPermit,
    /// No policy has a verdict, so the request is denied.
    Default,
}

impl Precedence {
    #[inline]
    pub fn of_permit(is_direct: bool) -> Self {
        if is_direct {
            Self::DirectPermit
        } else {
            Self::OtherPermit
        }
    }

    /// `is_direct` is asked only of an overridable policy, which spares most denies the look-up.
    #[inline]
    pub fn of_deny(overridable: bool, is_direct: impl FnOnce() -> bool) -> Self {
        if overridable && !is_direct() {
            Self::OverridableDeny
        } else {
            Self::FinalDeny
        }
    }
}
