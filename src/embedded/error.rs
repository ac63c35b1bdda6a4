//! The library's errors.

use std::fmt;

use crate::decider::DecideError;
use crate::model::request::InvalidRequest;
use crate::model::source::Diagnostic;

/// Why a directory was rejected. It displays as one line for each error.
#[derive(Debug)]
pub struct LoadError(pub(super) Vec<Diagnostic>);

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.0.iter().filter(|diagnostic| diagnostic.is_error());
        let lines: Vec<String> = errors.map(ToString::to_string).collect();
        f.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for LoadError {}

/// Why a batch, a list of permissions or a plan got no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CallError {
    /// The request is wrong. A sidecar would answer `INVALID_ARGUMENT`.
    #[error(transparent)]
    Invalid(#[from] InvalidRequest),
    /// No exact answer can be given. A sidecar would answer `FAILED_PRECONDITION`.
    #[error("{0}")]
    Inexpressible(String),
}

impl CallError {
    /// Not a `From`, which would make the decider's error a part of the interface.
    pub(super) fn of(error: impl Into<DecideError>) -> Self {
        match error.into() {
            DecideError::Invalid(error) => Self::Invalid(error),
            other => Self::Inexpressible(other.to_string()),
        }
    }
}
