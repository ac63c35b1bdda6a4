//! The budget of a search, and its progress on a terminal.

use std::cell::Cell;
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::analysis::proof::Effort;
use crate::server::SearchLimits;

/// A search that ends sooner shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);

/// Runs `search`, and meanwhile shows on standard error how much of its budget it has spent.
pub fn with_progress<R>(limits: &SearchLimits, search: impl FnOnce(Effort<'_>) -> R) -> R {
    let (steps, began, shown, is_terminal) = (
        limits.steps(),
        Instant::now(),
        Cell::new(None),
        std::io::stderr().is_terminal(),
    );
    let rewrite_line = |text: &str| drop(write!(std::io::stderr(), "\r\x1b[K{text}"));
    let watcher = |spent: u64| {
        let percent = (spent / (steps / 100)).min(100);
        if is_terminal
            && began.elapsed() > PATIENCE
            && shown.replace(Some(percent)) != Some(percent)
        {
            rewrite_line(&format!("searching: {percent}% of the budget is spent"));
        }
        true
    };
    let result = search(Effort {
        steps,
        watcher: &watcher,
    });
    shown.get().into_iter().for_each(|_| rewrite_line(""));
    result
}
