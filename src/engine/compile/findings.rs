//! Collecting the errors and warnings of a directory, without repeats and up to a bound.
//!
//! An error has no code, and always rejects the directory. A slip has a code, and can be silenced:
//! by `meant`, or by a comment at its line. The directory's edition says whether it is a warning.

use std::fmt;
use std::sync::Arc;

use crate::model::collections::HashSet;
use crate::model::file::File;
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS, Position, Severity};
use crate::model::text::{Text, did_you_mean, quoted};

/// The edition of a directory that names none.
const FIRST_EDITION: u8 = 1;

/// A position in a file. A message shows it as `FILE:LINE`.
#[derive(Clone, Copy)]
pub struct Location<'a> {
    pub file: &'a File,
    pub at: Position,
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file.source.name, self.at.line)
    }
}

/// What the checks have found so far.
#[derive(Default)]
pub struct Findings {
    /// Errors, and the slips that the edition makes errors.
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    edition: u8,
    /// The names and the codes that the data key `meant` lists.
    meant: HashSet<Text>,
    /// The file, position and code of each slip so far. A translation may repeat what was written
    /// once.
    reported_slips: HashSet<(Text, Position, SlipCode)>,
}

impl Findings {
    /// Reads the directory's edition and its `meant`. Files that disagree on the edition are the
    /// first finding.
    pub fn new(files: &[Arc<File>]) -> Self {
        let editions = files.iter().flat_map(|file| &file.data.editions);
        let newest = editions.map(|edition| edition.item).max();
        let edition = newest.unwrap_or(FIRST_EDITION);
        let meant = files.iter().flat_map(|file| &file.data.meant);
        let mut findings = Self {
            edition,
            meant: meant.cloned().collect(),
            ..Self::default()
        };
        for file in files {
            for named in &file.data.editions {
                if named.item != edition {
                    let message = format!("another file says `edition: {edition}`");
                    let hint = "a directory has one edition; remove this one";
                    findings.error(file, named.at, message, hint);
                }
            }
        }
        findings
    }

    /// All the findings, but for slips at the position of an error, which would say nothing new.
    pub fn finish(self) -> Vec<Diagnostic> {
        let is_slip = |found: &Diagnostic| found.code.is_some();
        let position = |found: &Diagnostic| (found.file.clone(), found.line, found.column);
        let errors = self.errors.iter().filter(|found| !is_slip(found));
        let error_positions: HashSet<_> = errors.map(position).collect();
        let all = self.errors.into_iter().chain(self.warnings);
        all.filter(|found| !is_slip(found) || !error_positions.contains(&position(found)))
            .collect()
    }

    pub fn error(
        &mut self,
        file: &File,
        at: Position,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) {
        self.error_with(file, at, || (message.into(), hint.into()));
    }

    /// Reports an error whose words are costly. `describe` gives the message and the hint, and is
    /// not called once there are too many errors.
    pub fn error_with(
        &mut self,
        file: &File,
        at: Position,
        describe: impl FnOnce() -> (String, String),
    ) {
        // An expression's tree repeats some of what was written once.
        let is_repeat = self.errors.last().is_some_and(|last| {
            last.code.is_none()
                && *last.file == *file.source.name
                && last.line == at.line
                && last.column == at.column
        });
        if self.errors.len() < MAX_DIAGNOSTICS && !is_repeat {
            let (message, hint) = describe();
            self.errors.push(file.error(at, message, hint));
        }
    }

    /// Reports a slip unless it is meant: as a warning, or as an error from its edition on.
    pub fn slip(&mut self, file: &File, slip: &Slip) {
        let code = slip.code.name();
        let is_meant = self.meant.contains(code)
            || self.meant.contains(slip.name.as_str())
            || file.source.allows(slip.at.line, code);
        let (severity, list) = if slip.is_error_in(self.edition) {
            (Severity::Error, &mut self.errors)
        } else {
            (Severity::Warning, &mut self.warnings)
        };
        if is_meant || list.len() >= MAX_DIAGNOSTICS {
            return;
        }
        if self
            .reported_slips
            .insert((file.source.name.clone(), slip.at, slip.code))
        {
            list.push(Diagnostic {
                severity,
                ..file.warning(slip)
            });
        }
    }

    /// Reports the error `WHAT "NAME"`. Its hint is a `known` name that is close, or else `hint`.
    pub fn undefined<'a>(
        &mut self,
        file: &File,
        at: Position,
        what: &str,
        name: &str,
        known: impl Iterator<Item = &'a str>,
        hint: &str,
    ) {
        self.error_with(file, at, || {
            let hint = did_you_mean(name, known).unwrap_or_else(|| hint.to_owned());
            (format!("{what} {}", quoted(name)), hint)
        });
    }
}
