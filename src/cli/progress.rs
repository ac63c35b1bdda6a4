//! The budget of a search, and its progress on a terminal.

use std::cell::Cell;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::analysis::proof::Effort;
use crate::server::SearchLimits;

/// A search that ends sooner shows nothing.
const QUIET_FOR: Duration = Duration::from_millis(500);

/// Runs `search`, and meanwhile shows on standard error how much of its budget it has spent.
pub fn with_progress<R>(limits: &SearchLimits, search: impl FnOnce(Effort<'_>) -> R) -> R {
    let steps = limits.steps();
    let began = Instant::now();
    let is_terminal = io::stderr().is_terminal();
    let shown_percent = Cell::new(None);

    let watcher = |spent: u64| {
        let percent = (spent / (steps / 100)).min(100);
        if is_terminal && began.elapsed() > QUIET_FOR && shown_percent.get() != Some(percent) {
            shown_percent.set(Some(percent));
            rewrite_line(&format!("searching: {percent}% of the budget is spent"));
        }
        // The search is to go on.
        true
    };
    let result = search(Effort {
        steps,
        watcher: &watcher,
    });
    if shown_percent.get().is_some() {
        rewrite_line("");
    }
    result
}

/// Replaces the terminal's last line. Progress that cannot be shown is no reason to fail.
fn rewrite_line(text: &str) {
    let _ = write!(io::stderr(), "\r\x1b[K{text}");
}
