//! What is wrong with a file, where, and what to do about it.

use std::borrow::Cow;
use std::fmt;

use serde::Serialize;

use super::position::{Position, Source};
use crate::model::text::printable;

/// One directory reports no more errors than this.
pub const MAX_DIAGNOSTICS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Diagnostic {
    pub file: String,
    /// 0 where the whole file or directory is meant.
    pub line: u32,
    pub column: u32,
    pub severity: Severity,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code: Option<Cow<'static, str>>,
    pub message: String,
    pub hint: String,
    /// The line, or the part of a very long line around the column.
    pub source_line: String,
}

/// How many characters are left off the start of a long line.
fn skipped_before(column: u32) -> u32 {
    if column > 120 { column - 60 } else { 0 }
}

impl Diagnostic {
    pub fn error(
        source: &Source,
        at: Position,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Self {
        let skipped = skipped_before(at.column);

        // Each error on a file that is one huge line would otherwise walk all of it.
        let shown = if skipped > 1 << 20 {
            "".into()
        } else {
            source.line(at.line)
        };
        Self {
            line: at.line,
            column: at.column,
            source_line: shown.chars().skip(skipped as usize).take(200).collect(),
            ..Self::unplaced(&source.name, message, hint)
        }
    }

    /// An error about a file or directory as a whole.
    pub fn unplaced(file: &str, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            file: file.to_owned(),
            line: 0,
            column: 0,
            severity: Severity::Error,
            code: None,
            message: message.into(),
            hint: hint.into(),
            source_line: String::new(),
        }
    }

    pub fn into_warning(self) -> Self {
        Self {
            severity: Severity::Warning,
            ..self
        }
    }

    pub fn with_code(self, code: &'static str) -> Self {
        Self {
            code: Some(code.into()),
            ..self
        }
    }

    /// For `lint`, all of whose findings have a code.
    pub fn with_some_code(self) -> Self {
        match (&self.code, self.severity) {
            (Some(_), _) => self,
            (None, Severity::Error) => self.with_code("LOAD_ERROR"),
            (None, Severity::Warning) => self.with_code("LOAD_WARNING"),
        }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// `file:line:column`
    pub fn location(&self) -> String {
        let file = printable(&self.file);
        if self.line == 0 {
            file.into_owned()
        } else {
            format!("{file}:{}:{}", self.line, self.column)
        }
    }

    /// The source line, and a line of carets under the word at the column.
    pub fn excerpt(&self) -> Option<(String, String)> {
        if self.source_line.trim().is_empty() {
            return None;
        }
        let line = self.source_line.replace('\t', " ");
        let caret = self.column.saturating_sub(1) - skipped_before(self.column);
        let (before, rest) = line.split_at(
            line.char_indices()
                .nth(caret as usize)
                .map_or(line.len(), |c| c.0),
        );
        let word = rest
            .split([' ', ',', ']', '}'])
            .next()
            .unwrap_or("")
            .trim_end_matches(':');
        let width = |text: &str| printable(text).chars().count();
        Some((
            printable(&line).into_owned(),
            " ".repeat(width(before)) + &"^".repeat(width(word).max(1)),
        ))
    }
}

/// On one line, for logs.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let code = self
            .code
            .as_ref()
            .map(|code| format!("[{code}] "))
            .unwrap_or_default();
        write!(
            f,
            "{}: {code}{} ({})",
            self.location(),
            printable(&self.message),
            printable(&self.hint)
        )
    }
}
