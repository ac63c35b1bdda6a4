//! What the reloader sleeps on.
//!
//! The alarm is a flag and not a queue, so a storm of events wakes the reloader once and takes a
//! bounded amount of memory.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::model::collections::HashMap;

/// Once this many paths have had events, further events still ring but are not recorded.
const MAX_EVENT_PATHS: usize = 10_000;

/// What an event did to a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// Its content was written in place, so it may be unfinished.
    Write,
    /// Anything else, such as being made, renamed or removed.
    Other,
}

/// The paths that had events during some time.
#[derive(Default)]
pub struct FileEvents(HashMap<PathBuf, Change>);

impl FileEvents {
    /// Notes an event. Of several on one path, a write is the one that is remembered.
    pub fn record(&mut self, path: PathBuf, change: Change) {
        let recorded = self.0.entry(path).or_insert(change);
        if change == Change::Write {
            *recorded = change;
        }
    }

    pub fn has_any_for(&self, path: &Path) -> bool {
        self.0.contains_key(path)
    }

    pub fn has_write_to(&self, path: &Path) -> bool {
        self.0.get(path) == Some(&Change::Write)
    }

    pub fn has_writes(&self) -> bool {
        self.0.values().any(|change| *change == Change::Write)
    }
}

/// Wakes the reloader, and tells it why.
#[derive(Default)]
pub struct Alarm {
    state: Mutex<State>,
    rung: Condvar,
    /// It rang for something other than a file event, so no file's stamp is to be trusted.
    wants_full_scan: AtomicBool,
}

#[derive(Default)]
struct State {
    has_rung: bool,
    events: FileEvents,
}

impl Alarm {
    /// Rings for an event on these paths.
    pub fn ring_for_event(&self, paths: Vec<PathBuf>, change: Change) {
        let mut state = self.lock();
        state.has_rung = true;
        let capacity_left = MAX_EVENT_PATHS.saturating_sub(state.events.0.len());
        for path in paths.into_iter().take(capacity_left) {
            state.events.record(path, change);
        }
        self.rung.notify_one();
    }

    /// Rings, and asks for every file to be read.
    pub fn ring_for_full_scan(&self) {
        self.wants_full_scan.store(true, Relaxed);
        self.ring_for_event(Vec::new(), Change::Other);
    }

    /// Whether it rings within `timeout`, or has rung since the last wait.
    pub fn wait(&self, timeout: Duration) -> bool {
        let (mut state, _) = self
            .rung
            .wait_timeout_while(self.lock(), timeout, |state| !state.has_rung)
            .unwrap_or_else(PoisonError::into_inner);
        std::mem::take(&mut state.has_rung)
    }

    /// Whether a full scan has been asked for since the last call.
    pub fn take_full_scan_request(&self) -> bool {
        self.wants_full_scan.swap(false, Relaxed)
    }

    /// The events since the last call.
    pub fn take_events(&self) -> FileEvents {
        std::mem::take(&mut self.lock().events)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
