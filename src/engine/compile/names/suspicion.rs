//! What a heuristic has to say about a name, wherever that name is written.

use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Position;

/// A slip without a position.
pub struct Suspicion {
    pub code: SlipCode,
    pub message: String,
    pub hint: String,
}

impl Suspicion {
    /// The slip for one position at which `name` is written.
    pub fn to_slip(&self, at: Position, name: &str) -> Slip {
        Slip::new(self.code, at, &self.message, &self.hint).about(name)
    }
}
