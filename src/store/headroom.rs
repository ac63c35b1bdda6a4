//! Whether the directory could be loaded a second time beside itself, as an edit of every file
//! would need.
//!
//! If it could not, some later revocation may be refused. That must be said at once, and not when
//! it happens.

use super::memory::{MIB, Memory, resident_bytes};
use crate::model::source::Diagnostic;

/// An estimate of what a whole load takes: what stays resident, and what it needs on top of that
/// for a while. All figures are in bytes.
pub struct Headroom {
    /// What was resident before anything was loaded.
    baseline: usize,
    /// All that has been added since. Some of it is not the snapshot's, which errs on the side of
    /// warning.
    kept: usize,
    /// The most that a load has taken for a while, beyond what it kept.
    peak_transient: usize,
    /// What was kept after that load.
    kept_at_peak: usize,
}

impl Headroom {
    pub fn before_loading() -> Self {
        Self {
            baseline: resident_bytes(),
            kept: 0,
            peak_transient: 0,
            kept_at_peak: 0,
        }
    }

    /// What a load of all the files needs, with a tenth to spare, since no two take quite the same.
    pub fn needed(&self) -> usize {
        // A directory that has shrunk needs less.
        let scale = (self.kept as f64 / self.kept_at_peak.max(1) as f64).min(1.0);
        let transient = (self.peak_transient as f64 * scale) as usize;
        (self.kept + transient) / 10 * 11
    }

    /// Measures again, and gives a warning if too little is free. `transient` is what the latest
    /// load took for a while.
    pub fn check(&mut self, memory: &Memory, transient: usize) -> Option<Diagnostic> {
        let free = memory.free_at_rest();
        self.kept = resident_bytes().saturating_sub(self.baseline);
        if transient > self.peak_transient {
            self.peak_transient = transient;
            self.kept_at_peak = self.kept;
        }
        let lacking = self.needed().saturating_sub(free);
        if lacking == 0 {
            return None;
        }
        let message = format!(
            "there is not enough memory to load this directory a second time{}, \
             so an edit may be rejected",
            memory.limit_in_words()
        );
        let hint = format!(
            "raise the limit by {} MiB, or make the files smaller",
            lacking.div_ceil(MIB)
        );
        Some(Diagnostic::unplaced(".", message, hint).into_warning())
    }
}
