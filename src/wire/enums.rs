//! The model's enums, to the numbers of the generated ones and back.

use super::v1;
use crate::model::answer::{Access, Outcome, PlanKind, Reason, StepKind, Via};

/// Gives an enum `to_wire` and `from_wire`, for a generated enum that has variants of the same
/// names. A number that is not known, as from a newer server, reads as the `fallback`.
macro_rules! same_variants {
    ($model:ident = $wire:ty, fallback: $fallback:ident, others: $($variant:ident),+) => {
        impl $model {
            pub(super) fn to_wire(self) -> i32 {
                match self {
                    Self::$fallback => <$wire>::$fallback as i32,
                    $(Self::$variant => <$wire>::$variant as i32),+
                }
            }

            pub(super) fn from_wire(number: i32) -> Self {
                [$(Self::$variant),+]
                    .into_iter()
                    .find(|variant| variant.to_wire() == number)
                    .unwrap_or(Self::$fallback)
            }
        }
    };
}

same_variants! {
    Reason = v1::Reason,
    fallback: NoMatch,
    others: Matched, ExplicitDeny, Indeterminate, GuardNotPassed, ObligationFailed, InvalidRequest,
        InvalidToken
}
same_variants! {
    Outcome = v1::Outcome,
    fallback: Skipped,
    others: True, False, Unknown, Permit, Deny, Nothing
}
same_variants! {
    StepKind = v1::trace_step::Kind,
    fallback: Test,
    others: Policy, Rule, Modifier, Obligation, Relationship
}
same_variants! {
    Access = v1::permission::Access,
    fallback: Denied,
    others: Allowed, Conditional
}
same_variants! {
    PlanKind = v1::plan_resources_response::Kind,
    fallback: Never,
    others: Always, Conditional
}

/// The two fields of a `v1::Via`, without copying the name.
pub fn via_parts(via: &Via) -> (v1::via::Kind, &str) {
    match via {
        Via::Direct(name) => (v1::via::Kind::Direct, name),
        Via::Role(name) => (v1::via::Kind::Role, name),
        Via::Group(name) => (v1::via::Kind::Group, name),
        Via::Everyone => (v1::via::Kind::Everyone, ""),
    }
}

pub fn via_to_wire(via: Via) -> v1::Via {
    let (kind, name) = via_parts(&via);
    v1::Via {
        kind: kind.into(),
        name: name.into(),
    }
}

pub fn via_from_wire(via: v1::Via) -> Via {
    match via.kind() {
        v1::via::Kind::Direct => Via::Direct(via.name.into()),
        v1::via::Kind::Role => Via::Role(via.name.into()),
        v1::via::Kind::Group => Via::Group(via.name.into()),
        v1::via::Kind::Everyone | v1::via::Kind::Unspecified => Via::Everyone,
    }
}
