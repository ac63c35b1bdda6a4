//! Why a text could not be made into a tree.

use crate::model::source::Position;

/// A mistake that a parser found, before the reader makes a diagnostic of it.
#[derive(Debug)]
pub struct SyntaxError {
    pub kind: SyntaxErrorKind,
    pub at: Position,
    pub message: String,
    pub hint: &'static str,
}

/// Says how far the position of a [`SyntaxError`] can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyntaxErrorKind {
    /// The text breaks the grammar of YAML or JSON. The position is where the parser noticed, which
    /// may be a line after the cause.
    Malformed,
    /// A particular mistake that stands at the position, such as a repeated key or a passed limit.
    Specific,
}

impl SyntaxError {
    /// An error of the kind [`SyntaxErrorKind::Specific`].
    pub fn new(at: Position, message: impl Into<String>, hint: &'static str) -> Self {
        Self {
            kind: SyntaxErrorKind::Specific,
            at,
            message: message.into(),
            hint,
        }
    }

    /// Says that the text is no valid `language`, which is "YAML" or "JSON".
    pub fn malformed(at: Position, language: &str, problem: &str, hint: &'static str) -> Self {
        Self {
            kind: SyntaxErrorKind::Malformed,
            at,
            message: format!("invalid {language}: {problem}"),
            hint,
        }
    }
}
