//! Why the decider gives no answer.

use crate::engine::RanLong;
use crate::model::answer::PlanError;
use crate::model::request::InvalidRequest;

/// A denial is an answer, and never one of these.
#[derive(Debug, thiserror::Error)]
pub enum DecideError {
    /// The request is wrong.
    #[error(transparent)]
    Invalid(#[from] InvalidRequest),
    /// The rules cannot be made into an exact plan.
    #[error("{0}")]
    Inexpressible(String),
    /// The call used up the [allowance](super::Scope::allowance) of its scope.
    #[error("the work could not be done")]
    RanLong,
}

impl From<RanLong> for DecideError {
    fn from(RanLong: RanLong) -> Self {
        Self::RanLong
    }
}

impl From<PlanError> for DecideError {
    fn from(error: PlanError) -> Self {
        match error {
            PlanError::Invalid(error) => Self::Invalid(error),
            PlanError::Inexpressible(message) => Self::Inexpressible(message),
        }
    }
}
