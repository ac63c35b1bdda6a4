//! Why a command could not run.

use std::io::{self, Write};
use std::path::Path;

use super::show::{self, RED, paint};
use crate::decider::DecideError;
use crate::model::request::InvalidRequest;
use crate::model::source::Diagnostic;

/// What keeps a command from answering. A denial or a finding is an answer, and so no failure.
pub enum Failure {
    /// Printed on one line, after `error:`.
    Message(String),
    /// Mistakes in files, each printed with its source line.
    Files(Vec<Diagnostic>),
    /// Whoever read the output has gone, and there is nobody to tell.
    OutputClosed,
}

impl Failure {
    pub fn message(text: &str) -> Self {
        Self::Message(text.to_owned())
    }

    /// Such as `cannot read x.yaml: …`, where `verb` is `read`.
    pub fn of_file(verb: &str, path: &Path, error: &io::Error) -> Self {
        Self::Message(format!("cannot {verb} {}: {error}", path.display()))
    }

    /// Prints it on standard error.
    pub fn report(&self) {
        let text = match self {
            Self::Message(message) => {
                format!("{} {}\n", paint(RED, "error:"), show::plain(message))
            }
            Self::Files(diagnostics) => show::diagnostics(diagnostics),
            Self::OutputClosed => return,
        };
        // With standard error gone too, the exit code is all that is left.
        let _ = anstream::stderr().write_all(text.as_bytes());
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Self::OutputClosed
        } else {
            Self::Message(error.to_string())
        }
    }
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Self::Files(diagnostics)
    }
}

impl From<InvalidRequest> for Failure {
    fn from(error: InvalidRequest) -> Self {
        Self::Message(error.0)
    }
}

impl From<DecideError> for Failure {
    fn from(error: DecideError) -> Self {
        Self::Message(error.to_string())
    }
}
