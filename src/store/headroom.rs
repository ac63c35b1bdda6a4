//! Whether the directory could be loaded a second time beside itself, as an edit of every file would need.
//!
//! If it could not, some later revocation may be refused. That must be said at once, and not when it happens.

use super::memory::{Memory, resident_bytes};
use crate::model::source::Diagnostic;

/// What a whole load takes: what stays resident, and what it needs on top of that for a while.
pub struct Headroom {
    /// What was resident before anything was loaded.
    baseline: usize,
    /// All that has been added since. Some of it is not the snapshot's, which errs on the side of warning.
    kept: usize,
    /// The most that a load has taken for a while, and what was kept after that load.
    passing: usize,
    kept_then: usize,
}

impl Headroom {
    pub fn before_loading() -> Self {
        Self {
            baseline: resident_bytes(),
            kept: 0,
            passing: 0,
            kept_then: 0,
        }
    }

    /// What a load of all the files needs, with a tenth to spare, since no two take quite the same.
    pub fn needed(&self) -> usize {
        // A directory that has shrunk needs less.
        let share = (self.kept as f64 / self.kept_then.max(1) as f64).min(1.0);
        (self.kept + (self.passing as f64 * share) as usize) / 10 * 11
    }

    /// Measures again, and gives a warning if there is too little. `passing` is that of the latest load.
    pub fn check(&mut self, memory: &Memory, passing: usize) -> Option<Diagnostic> {
        let free = memory.free_at_rest();
        self.kept = resident_bytes().saturating_sub(self.baseline);
        if passing > self.passing {
            (self.passing, self.kept_then) = (passing, self.kept);
        }
        let lacking = self
            .needed()
            .checked_sub(free)
            .filter(|lacking| *lacking > 0)?;
        let message = format!(
            "there is not enough memory to load this directory a second time{}, so an edit may be rejected",
            memory.limit_in_words()
        );
        let hint = format!(
            "raise the limit by {} MiB, or make the files smaller",
            lacking.div_ceil(1 << 20)
        );
        Some(Diagnostic::unplaced(".", message, hint).into_warning())
    }
}
