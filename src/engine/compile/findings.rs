//! Errors and warnings about a directory, up to a bound.

use std::sync::Arc;

use crate::model::collections::HashSet;
use crate::model::file::File;
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS, Position, Severity};
use crate::model::text::{Text, did_you_mean, quoted};

#[derive(Default)]
pub struct Findings {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    edition: u8,
    meant: HashSet<Text>,
    /// A translation may repeat what was written once.
    reported: HashSet<(Text, Position, SlipCode)>,
}

impl Findings {
    pub fn new(files: &[Arc<File>]) -> Self {
        let editions = || {
            files.iter().flat_map(|file| {
                file.data
                    .editions
                    .iter()
                    .map(move |edition| (file, edition))
            })
        };
        let edition = editions()
            .map(|(_, edition)| edition.item)
            .max()
            .unwrap_or(1);
        let meant = files
            .iter()
            .flat_map(|file| &file.data.meant)
            .cloned()
            .collect();
        let mut findings = Self {
            edition,
            meant,
            ..Self::default()
        };
        for (file, older) in editions().filter(|(_, named)| named.item != edition) {
            let hint = "a directory has one edition; remove this one";
            findings.error(file, older.at, || {
                (
                    format!("another file says `edition: {edition}`"),
                    hint.to_owned(),
                )
            });
        }
        findings
    }

    /// A slip says nothing new where there is an error.
    pub fn finish(self) -> Vec<Diagnostic> {
        let place = |it: &Diagnostic| (it.file.clone(), it.line, it.column);
        let mistaken: HashSet<_> = self
            .errors
            .iter()
            .filter(|error| error.code.is_none())
            .map(place)
            .collect();
        let all = self.errors.into_iter().chain(self.warnings);
        all.filter(|it| it.code.is_none() || !mistaken.contains(&place(it)))
            .collect()
    }

    /// `describe` gives the message and the hint, and is not called once there are too many.
    pub fn error(
        &mut self,
        file: &File,
        at: Position,
        describe: impl FnOnce() -> (String, String),
    ) {
        // The tree repeats some of what was written once.
        let is_repeat = |last: &Diagnostic| {
            (&*last.file, last.line, last.column) == (&*file.source.name, at.line, at.column)
        };
        if self.errors.len() < MAX_DIAGNOSTICS
            && !self
                .errors
                .last()
                .is_some_and(|last| last.code.is_none() && is_repeat(last))
        {
            let (message, hint) = describe();
            self.errors.push(file.error(at, message, hint));
        }
    }

    /// Reports a slip unless it is meant: as a warning, or as an error from its edition on.
    pub fn slip(&mut self, file: &File, slip: &Slip) {
        let (code, is_error) = (slip.code.name(), slip.is_error_in(self.edition));
        let is_meant = self.meant.contains(code)
            || self.meant.contains(slip.name.as_str())
            || file.source.allows(slip.at.line, code);
        let list = if is_error {
            &mut self.errors
        } else {
            &mut self.warnings
        };
        if !is_meant
            && list.len() < MAX_DIAGNOSTICS
            && self
                .reported
                .insert((file.source.name.clone(), slip.at, slip.code))
        {
            let severity = if is_error {
                Severity::Error
            } else {
                Severity::Warning
            };
            list.push(Diagnostic {
                severity,
                ..file.warning(slip)
            });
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
            (
                format!("{what} {}", quoted(name)),
                did_you_mean(name, known).unwrap_or_else(|| cure.to_owned()),
            )
        });
    }
}
