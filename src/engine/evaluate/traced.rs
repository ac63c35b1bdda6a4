//! Showing in a trace the checks that are no expressions, such as whether the subject has a role.
//!
//! Their words are made by closures, which only a tracer that records ever calls.

use super::facts::Evaluator;
use crate::expr::Tracer;
use crate::model::answer::{Observation, StepKind};
use crate::model::expr::{Path, Root};
use crate::model::source::Placed;
use crate::model::text::abridged;
use crate::model::value::Truth;

/// How many alternatives one step lists, and how long its text may be.
const MAX_ALTERNATIVES: usize = 50;
const MAX_TEXT_LENGTH: usize = 300;

/// A step's text, such as `subject has role admin or editor`.
pub fn one_of<T: ToString>(lead: &str, alternatives: &[Placed<T>]) -> String {
    let shown = alternatives.iter().take(MAX_ALTERNATIVES);
    let names: Vec<String> = shown.map(|name| name.item.to_string()).collect();
    abridged(&format!("{lead} {}", names.join(" or ")), MAX_TEXT_LENGTH).into_owned()
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// Returns `holds`, and traces it as a test with the request's values at `roots`.
    #[inline]
    pub(super) fn traced_test(
        &mut self,
        holds: bool,
        text: impl FnOnce() -> String,
        roots: &[Root],
    ) -> bool {
        let facts = self.facts;
        self.tracer.open(StepKind::Test, text);
        for root in roots {
            self.tracer.saw(|| Observation {
                path: root.name().to_owned(),
                value: facts.at(&Path::of(*root)).brief(),
            });
        }
        self.tracer.close(Truth::from(holds).into());
        holds
    }

    /// Puts a note on the step that is open.
    #[inline(always)]
    pub(super) fn add_note(&mut self, note: &'static str) {
        self.tracer.note(|| note.to_owned());
    }
}
