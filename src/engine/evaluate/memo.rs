//! The answers of long walks through the graph, kept for the rest of a decision or of a call.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::model::collections::HashMap;
use crate::model::data::RelationQuestion;
use crate::model::value::Truth;

/// Once a memo has this many answers, it takes no more.
const MAX_REMEMBERED: usize = 4096;

/// Answers by their question. The table is allocated on first use, since most calls never need it.
#[derive(Default)]
pub struct WalkMemo(OnceLock<Box<Mutex<HashMap<RelationQuestion, Truth>>>>);

impl WalkMemo {
    /// Asked before [`Self::get`], to save building the question.
    pub fn is_empty(&self) -> bool {
        self.0.get().is_none()
    }

    pub fn get(&self, question: &RelationQuestion) -> Option<Truth> {
        let known = self.0.get()?.lock().unwrap_or_else(PoisonError::into_inner);
        known.get(question).copied()
    }

    pub fn remember(&self, question: RelationQuestion, truth: Truth) {
        let table = self.0.get_or_init(Box::default);
        let mut known = table.lock().unwrap_or_else(PoisonError::into_inner);
        if known.len() < MAX_REMEMBERED {
            known.insert(question, truth);
        }
    }
}
