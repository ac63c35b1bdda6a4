//! The answers of long walks through the graph, kept for the rest of a decision or of a call.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::model::collections::HashMap;
use crate::model::data::RelationQuestion;
use crate::model::value::Truth;

const MAX_REMEMBERED: usize = 4096;

/// Most calls never need the table.
#[derive(Default)]
pub struct Walks(OnceLock<Box<Mutex<HashMap<RelationQuestion, Truth>>>>);

impl Walks {
    pub fn is_empty(&self) -> bool {
        self.0.get().is_none()
    }

    pub fn get(&self, question: &RelationQuestion) -> Option<Truth> {
        self.0
            .get()?
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .get(question)
            .copied()
    }

    pub fn remember(&self, question: RelationQuestion, truth: Truth) {
        let mut known = self
            .0
            .get_or_init(Box::default)
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if known.len() < MAX_REMEMBERED {
            known.insert(question, truth);
        }
    }
}
