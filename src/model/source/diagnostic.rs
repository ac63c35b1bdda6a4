//! What is wrong with a file, where, and what to do about it.

use std::borrow::Cow;
use std::fmt;

use serde::Serialize;

use super::position::Position;
use super::text::Source;
use crate::model::text::printable;

/// One directory reports no more errors than this.
pub const MAX_DIAGNOSTICS: usize = 1000;

/// How many characters of a line are kept to be shown.
const SHOWN_CHARS: usize = 200;
/// Up to this column, a line is shown from its start.
const MAX_UNSHIFTED_COLUMN: u32 = 120;
/// Past that, the start is left off so that the mistake stands in this column.
const SHIFTED_COLUMN: u32 = 60;
/// If more would be left off, no line is shown. Each error in a file that is one huge line would
/// otherwise walk all of it.
const MAX_SKIPPED_CHARS: u32 = 1 << 20;

/// How grave a diagnostic is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// It must be put right.
    Error,
    /// It is worth a look, and does not keep the directory from loading.
    Warning,
}

/// An error or a warning about a file. Diagnostics sort by file and then by position.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Diagnostic {
    pub file: String,
    /// 0 where the whole file or directory is meant.
    pub line: u32,
    pub column: u32,
    pub severity: Severity,
    /// A fixed name for this sort of finding, such as `SIMILAR_NAME`, for programs to rely on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code: Option<Cow<'static, str>>,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub hint: String,
    /// The line, or the part of a very long line around the column.
    pub source_line: String,
}

/// How many characters are left off the start of a long line.
fn skipped_before(column: u32) -> u32 {
    if column > MAX_UNSHIFTED_COLUMN {
        column - SHIFTED_COLUMN
    } else {
        0
    }
}

impl Diagnostic {
    /// An error at a position, with the line that it is on.
    pub fn error(
        source: &Source,
        at: Position,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Self {
        let skipped = skipped_before(at.column);

        let source_line = if skipped > MAX_SKIPPED_CHARS {
            String::new()
        } else {
            let line = source.line(at.line);
            line.chars()
                .skip(skipped as usize)
                .take(SHOWN_CHARS)
                .collect()
        };
        Self {
            line: at.line,
            column: at.column,
            source_line,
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

    /// Gives it a general code if it has none, since all findings of `lint` must have one.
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

    /// `file:line:column`, or only the file if it has no position.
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
        let caret_offset = line
            .char_indices()
            .nth(caret as usize)
            .map_or(line.len(), |(offset, _)| offset);
        let (before, rest) = line.split_at(caret_offset);
        let word = rest
            .split([' ', ',', ']', '}'])
            .next()
            .unwrap_or("")
            .trim_end_matches(':');
        let width = |text: &str| printable(text).chars().count();
        let carets = " ".repeat(width(before)) + &"^".repeat(width(word).max(1));
        Some((printable(&line).into_owned(), carets))
    }
}

/// On one line, for logs.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.location())?;
        if let Some(code) = &self.code {
            write!(f, "[{code}] ")?;
        }
        write!(
            f,
            "{} ({})",
            printable(&self.message),
            printable(&self.hint)
        )
    }
}
