//! Filling in the message of a deny or a guard.

use super::facts::Evaluator;
use crate::expr::{Tracer, scalar_text};
use crate::model::expr::Expr;
use crate::model::text::abridged;
use crate::model::value::ValueRef;

/// The limit on a message, since a batch may repeat it in every answer.
const MAX_CHARACTERS: usize = 2_000;
/// A text of more bytes than this has too many characters, since none takes more than four.
const MAX_BYTES: usize = 4 * MAX_CHARACTERS;

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// Joins the values of a message's parts. `None` if one of them is unknown, absent or inexact.
    pub fn message(&mut self, parts: &'a [Expr]) -> Option<String> {
        let mut text = String::new();
        for part in parts {
            let value = self.present(part)?;
            if self.facts.scratch.visit(value).is_err() || !value.is_exact() {
                return None;
            }
            // What follows would be cut off, but an unknown part still cancels the message.
            if text.len() > MAX_BYTES {
                continue;
            }
            match value {
                ValueRef::Text(part) => text += &abridged(part, MAX_CHARACTERS),
                ValueRef::List(_) | ValueRef::Map(_) => text += &value.brief(),
                scalar => text += &scalar_text(ValueRef::of(&scalar.to_plain()), 0).ok()?,
            }
        }
        // A YAML block ends in a line break.
        Some(abridged(text.trim_end(), MAX_CHARACTERS).into_owned())
    }
}
