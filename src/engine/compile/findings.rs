//! Errors and warnings about a directory, up to a bound.

use crate::model::{Diagnostic, File, MAX_DIAGNOSTICS, Position, did_you_mean, quoted};

#[derive(Default)]
pub struct Findings {
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

impl Findings {
    /// `describe` gives the message and the hint, and is not called once there are too many.
    pub fn error(&mut self, file: &File, at: Position, describe: impl FnOnce() -> (String, String)) {
        if self.errors.len() < MAX_DIAGNOSTICS {
            let (message, hint) = describe();
            self.errors.push(file.error(at, message, hint));
        }
    }

    pub fn warning(&mut self, file: &File, at: Position, message: String, hint: &str) {
        if self.warnings.len() < MAX_DIAGNOSTICS {
            self.warnings.push(file.error(at, message, hint).into_warning());
        }
    }

    pub fn undefined<'a>(
        &mut self,
        file: &File,
        at: Position,
        what: &str,
        name: &str,
        known: impl Iterator<Item = &'a str>,
        cure: &str,
    ) {
        self.error(file, at, || {
            (format!("{what} {}", quoted(name)), did_you_mean(name, known).unwrap_or_else(|| cure.to_owned()))
        });
    }
}
