//! Why a call gets no answer.

use crate::decider::DecideError;
use crate::model::answer::PlanError;
use crate::model::request::InvalidRequest;
use crate::model::source::Diagnostic;

#[derive(Debug)]
pub enum CallError {
    Invalid(String),
    NotFound(String),
    Draft(Vec<Diagnostic>),
    Inexpressible(String),
    Unavailable(String),
    /// There is not enough memory for it.
    Exhausted(String),
    /// It ran long on a serving thread, and is to be started again in the slow lane. No caller sees this.
    RanLong,
}

impl CallError {
    pub fn log_is_full() -> Self {
        Self::Unavailable("the decision log is full, and no decision is given unlogged".to_owned())
    }

    pub fn message(&self) -> String {
        match self {
            Self::RanLong => "the work could not be done".to_owned(),
            Self::Draft(errors) => {
                format!(
                    "draft: {}",
                    errors
                        .iter()
                        .take(5)
                        .map(ToString::to_string)
                        .collect::<Vec<_>>()
                        .join("; ")
                )
            }
            Self::Invalid(message)
            | Self::NotFound(message)
            | Self::Inexpressible(message)
            | Self::Exhausted(message)
            | Self::Unavailable(message) => message.clone(),
        }
    }
}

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
