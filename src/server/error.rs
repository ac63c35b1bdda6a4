//! Why a call gets no answer.

use super::capacity::in_flight::MessageError;
use crate::decider::DecideError;
use crate::model::answer::PlanError;
use crate::model::request::InvalidRequest;
use crate::model::source::Diagnostic;

/// Each protocol turns these into its own status.
#[derive(Debug, thiserror::Error)]
pub enum CallError {
    /// The request is wrong.
    #[error("{0}")]
    Invalid(String),
    /// There is no policy with the id that was to be tried.
    #[error("{0}")]
    NotFound(String),
    /// The draft that was to be tried has these mistakes.
    #[error("draft: {}", first_few(.0))]
    Draft(Vec<Diagnostic>),
    /// No exact plan or search result can be given.
    #[error("{0}")]
    Inexpressible(String),
    /// Something is wrong on our side, and the call may be tried again.
    #[error("{0}")]
    Unavailable(String),
    /// There is not enough memory for it.
    #[error("{0}")]
    Exhausted(String),
    /// It ran long on a serving thread, and `dispatch` starts it again in a lane. No caller sees
    /// this.
    #[error("the work could not be done")]
    RanLong,
}

fn first_few(mistakes: &[Diagnostic]) -> String {
    let shown: Vec<String> = mistakes.iter().take(5).map(ToString::to_string).collect();
    shown.join("; ")
}

impl CallError {
    pub fn log_is_full() -> Self {
        Self::Unavailable("the decision log is full, and no decision is given unlogged".to_owned())
    }
}

impl From<MessageError> for CallError {
    fn from(error: MessageError) -> Self {
        match error {
            MessageError::TooLarge(_) => Self::Invalid(error.to_string()),
            MessageError::Busy => Self::Exhausted(error.to_string()),
        }
    }
}

/// serde's messages quote what it could not read, which may be a token.
impl From<serde_json::Error> for CallError {
    fn from(error: serde_json::Error) -> Self {
        Self::Invalid(crate::model::request::without_tokens(&error.to_string()))
    }
}

impl From<InvalidRequest> for CallError {
    fn from(error: InvalidRequest) -> Self {
        Self::Invalid(error.0)
    }
}

impl From<PlanError> for CallError {
    fn from(error: PlanError) -> Self {
        DecideError::from(error).into()
    }
}

impl From<DecideError> for CallError {
    fn from(error: DecideError) -> Self {
        match error {
            DecideError::Invalid(error) => error.into(),
            DecideError::Inexpressible(message) => Self::Inexpressible(message),
            DecideError::RanLong => Self::RanLong,
        }
    }
}
