//! File events. Each means only "look again".

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use notify::event::ModifyKind;
use notify::{Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};

use super::scan::Place;
use crate::model::collections::{HashMap, HashSet};
use crate::model::text::printable;

const MAX_TOUCHED: usize = 10_000;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The paths that had events, and whether one of them was a write in place.
pub type Touched = HashMap<PathBuf, bool>;

/// Wakes the reloader. However often it rings, it holds no queue.
#[derive(Default)]
pub struct Alarm {
    /// Whether it rang, and for what.
    state: Mutex<(bool, Touched)>,
    changed: Condvar,
    /// It rang for something other than an event.
    is_vague: AtomicBool,
}

impl Alarm {
    pub fn ring(&self) {
        self.is_vague.store(true, Relaxed);
        self.ring_for(Vec::new(), false);
    }

    pub fn take_vague(&self) -> bool {
        self.is_vague.swap(false, Relaxed)
    }

    fn ring_for(&self, paths: Vec<PathBuf>, is_write: bool) {
        let mut state = lock(&self.state);
        let room = MAX_TOUCHED.saturating_sub(state.1.len());
        state.0 = true;
        paths
            .into_iter()
            .take(room)
            .for_each(|path| *state.1.entry(path).or_default() |= is_write);
        self.changed.notify_one();
    }

    /// Whether it rang within `timeout`, or had already.
    pub fn wait(&self, timeout: Duration) -> bool {
        let waited = self
            .changed
            .wait_timeout_while(lock(&self.state), timeout, |state| !state.0);
        std::mem::take(&mut waited.unwrap_or_else(PoisonError::into_inner).0.0)
    }

    pub fn take_touched(&self) -> Touched {
        std::mem::take(&mut lock(&self.state).1)
    }
}

#[derive(Clone, Default)]
struct Interests {
    folders: HashSet<PathBuf>,
    entries: HashSet<PathBuf>,
}

impl Interests {
    fn add(&mut self, place: &Place<'_>) {
        match place {
            Place::Folder(path) => self.folders.insert(path.to_path_buf()),
            Place::Entry(path) => self.entries.insert(path.to_path_buf()),
        };
    }

    fn cover(&self, path: &Path, kind: EventKind) -> bool {
        let is_noise = matches!(kind, EventKind::Modify(ModifyKind::Data(_)))
            && crate::read::purpose(&path.to_string_lossy()).is_none()
            && !path.ends_with(crate::read::IGNORE_FILE);
        self.entries.contains(path)
            || self.folders.contains(path)
            || !is_noise
                && path
                    .parent()
                    .is_some_and(|parent| self.folders.contains(parent))
    }
}

/// Watches just the places that the last scan went through, each on its own: a recursive watch loses its way
/// when links are retargeted.
pub struct Watcher {
    events: Option<RecommendedWatcher>,
    interests: Arc<Mutex<Interests>>,
    /// What the scan that is under way has reported.
    reported: Interests,
    watched: HashSet<PathBuf>,
    renewed: HashSet<PathBuf>,
    has_warned: bool,
}

impl Watcher {
    pub fn new(alarm: Arc<Alarm>) -> Self {
        let interests = Arc::new(Mutex::new(Interests::default()));
        let shared = interests.clone();
        let handler = move |event: notify::Result<Event>| match event {
            Ok(event) if event.kind.is_access() => {}
            Ok(event)
                if event.need_rescan()
                    || event
                        .paths
                        .iter()
                        .any(|path| lock(&shared).cover(path, event.kind)) =>
            {
                alarm.ring_for(
                    event.paths,
                    matches!(event.kind, EventKind::Modify(ModifyKind::Data(_))),
                );
            }
            Ok(_) => {}
            Err(_) => alarm.ring(),
        };
        // Without reads in the mask, a scan does not wake itself.
        let events = RecommendedWatcher::new(
            handler,
            notify::Config::default().with_event_kinds(EventKindMask::CORE),
        );
        let (reported, watched, renewed) = Default::default();
        let mut watcher = Self {
            events: None,
            interests,
            reported,
            watched,
            renewed,
            has_warned: false,
        };
        watcher.events = events.map_err(|error| watcher.warn(&error)).ok();
        watcher
    }

    fn warn(&mut self, error: &notify::Error) {
        if !std::mem::replace(&mut self.has_warned, true) {
            tracing::warn!(cause = %printable(&error.to_string()), "cannot watch for file events; changes are found by polling");
        }
    }

    /// The watch is set anew on every scan, since a folder that was removed and made again has lost it.
    pub fn watch(&mut self, place: &Place<'_>) {
        lock(&self.interests).add(place);
        self.reported.add(place);
        let folder = match place {
            Place::Folder(path) => Some(*path),
            Place::Entry(path) => path.parent(),
        };
        if let Some((events, folder)) = self.events.as_mut().zip(folder)
            && self.renewed.insert(folder.to_owned())
            && let Err(error) = events.watch(folder, RecursiveMode::NonRecursive)
            && folder.exists()
        {
            self.warn(&error);
        }
    }

    /// Ends a scan, and forgets the places that it did not report.
    pub fn prune(&mut self) {
        for folder in self.watched.difference(&self.renewed) {
            // It fails where the folder is gone, and its watch with it.
            let _ = self.events.as_mut().map(|events| events.unwatch(folder));
        }
        self.watched = std::mem::take(&mut self.renewed);
        *lock(&self.interests) = std::mem::take(&mut self.reported);
    }
}
