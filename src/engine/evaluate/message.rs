//! Filling in the message of a deny or a guard.

use super::Evaluator;
use crate::expr::{Tracer, scalar_text};
use crate::model::expr::Expr;
use crate::model::text::abridged;
use crate::model::value::ValueRef;

/// A batch may repeat a message in every answer.
const MAX_CHARACTERS: usize = 2_000;

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// `None` if one of its parts is unknown.
    pub fn message(&mut self, parts: &'a [Expr]) -> Option<String> {
        let mut text = String::new();
        for part in parts {
            let value = self.present(part)?;
            self.facts
                .scratch
                .visit(value)
                .ok()
                .filter(|()| value.is_exact())?;
            match value {
                _ if text.len() > 4 * MAX_CHARACTERS => {}
                ValueRef::Text(part) => text += &abridged(part, MAX_CHARACTERS),
                ValueRef::List(_) | ValueRef::Map(_) => text += &value.brief(),
                scalar => text += &scalar_text(ValueRef::of(&scalar.to_plain()), 0).ok()?,
            }
        }
        // A YAML block ends in a line break.
        Some(abridged(text.trim_end(), MAX_CHARACTERS).into_owned())
    }
}
