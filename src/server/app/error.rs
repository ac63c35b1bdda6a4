//! Why the sidecar could not start, or could not go on.

use std::io;

use crate::model::source::Diagnostic;

pub enum StartError {
    /// The policy directory has these mistakes.
    Policies(Vec<Diagnostic>),
    Other(String),
}

impl From<String> for StartError {
    fn from(message: String) -> Self {
        Self::Other(message)
    }
}

impl From<io::Error> for StartError {
    fn from(error: io::Error) -> Self {
        Self::Other(format!("cannot start: {error}"))
    }
}
