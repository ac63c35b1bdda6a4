//! The thread that keeps the store in step with the directory.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::headroom::Headroom;
use super::loader::Loader;
use super::memory::{self, Memory, ReloadPriority};
use super::scan::{Limits, Scan};
use super::settling::{Observer, PATIENCE, Settled};
use super::verifying::{Check, Verified, Verifier, suite_hashes};
use super::watcher::Alarm;
use super::{History, Store};
use crate::engine::Snapshot;
use crate::model::answer::Rejection;
use crate::model::source::Diagnostic;

/// Events must pause this long before a scan, unless they have gone on for `MAX_WAIT`.
const QUIET: Duration = Duration::from_millis(10);
const MAX_WAIT: Duration = Duration::from_millis(50);
/// How often to see whether calls have let go of an old snapshot, or of memory that a reload waits for.
const RETIRE_INTERVAL: Duration = Duration::from_millis(250);
const MAX_LOGGED_DIAGNOSTICS: usize = 20;

struct Reloader {
    observer: Observer,
    loader: Loader,
    verifier: Option<Verifier>,
    /// The digests of the scan that is loaded, and of the last one that was judged.
    loaded: blake3::Hash,
    judged: blake3::Hash,
    held_back: Vec<String>,
    /// Old snapshots wait here until no call holds them, so that no call pays for freeing one.
    retired: Vec<Arc<Snapshot>>,
    headroom: Headroom,
    /// Held from the start of a reload until it no longer waits for memory.
    priority: Option<ReloadPriority>,
}

pub fn run(
    root: PathBuf,
    limits: Limits,
    poll_interval: Duration,
    check: Option<Check>,
    opened: &Sender<Result<Arc<Store>, Vec<Diagnostic>>>,
) {
    let (alarm, nothing) = (Arc::new(Alarm::default()), blake3::hash(b"no scan"));
    let verifier = check.map(|check| Verifier {
        root: root.clone(),
        limits,
        poll_interval,
        alarm: alarm.clone(),
        check,
    });
    let (observer, loader) = (
        Observer::new(root, limits, alarm.clone()),
        Loader::new(limits),
    );
    let mut reloader = Reloader {
        observer,
        loader,
        verifier,
        loaded: nothing,
        judged: nothing,
        held_back: Vec::new(),
        retired: Vec::new(),
        headroom: Headroom::before_loading(),
        priority: None,
    };
    let store = reloader
        .first_load()
        .map(|snapshot| Arc::new(Store::new(snapshot, alarm.clone())));
    if let Ok(store) = &store {
        reloader.check_headroom(store);
    }
    let (Ok(()), Ok(store)) = (opened.send(store.clone()), store) else {
        return;
    };

    // An event leads to reading the files whose stamps have changed. The timer and a signal lead to reading them all.
    let mut last_poll = Instant::now();
    while !store.is_closed.load(Relaxed) {
        let until_poll = poll_interval.saturating_sub(last_poll.elapsed());
        let is_waiting = !reloader.retired.is_empty() || reloader.loader.has_run_out_of_memory();
        let rang = alarm.wait(if is_waiting {
            until_poll.min(RETIRE_INTERVAL)
        } else {
            until_poll
        });
        let woken = Instant::now();
        while rang && woken.elapsed() < MAX_WAIT && alarm.wait(QUIET) {}
        let is_poll = alarm.take_vague() || last_poll.elapsed() >= poll_interval;
        if is_poll {
            reloader.observer.forget_stamps();
        }
        if rang || is_poll || reloader.loader.has_gained_memory(0) {
            let settled = reloader.observer.settled(&reloader.loader, reloader.judged);
            reloader.free_retired();
            reloader.judge(settled, &store);
        }
        if is_poll {
            last_poll = Instant::now();
        }
        reloader.free_retired();
        if reloader.retired.is_empty()
            && let Some(warning) = reloader.check_headroom(&store)
        {
            tracing::warn!("{warning}");
        }
    }
}

impl Reloader {
    fn free_retired(&mut self) {
        self.retired
            .retain(|snapshot| Arc::strong_count(snapshot) > 1);
    }

    /// Gives freed memory back, and tells the store whether a whole reload would fit. Returns a warning that is new.
    fn check_headroom(&mut self, store: &Store) -> Option<Diagnostic> {
        let memory = Memory::new(self.observer.limits.memory_bytes);
        if !memory.is_limited() {
            memory::release();
            store.memory_warning.store(None);
            return None;
        }
        // What a rejected attempt holds is given up before the next one.
        if store.history().rejection.is_some() {
            memory::release();
            return None;
        }
        let warning = self.headroom.check(&memory, self.loader.passing_bytes);
        let earlier = store.memory_warning.swap(warning.clone().map(Arc::new));
        warning.filter(|_| earlier.is_none())
    }

    /// `None` if the directory changed again before the snapshot was verified.
    fn build(
        &mut self,
        scan: Scan,
        previous: Option<&Snapshot>,
    ) -> Option<Result<Snapshot, Vec<Diagnostic>>> {
        let (suites, mut is_overtaken) = (suite_hashes(&scan), false);
        // At start-up there is nothing older to answer from, and a file that is held back differs in every scan.
        let digest = (previous.is_some() && self.held_back.is_empty()).then_some(self.judged);
        let built = self.loader.build(scan, previous, |snapshot| {
            match self
                .verifier
                .as_ref()
                .map(|it| it.verify(snapshot, &suites, digest))
            {
                None | Some(Verified::Passed) => Ok(()),
                Some(Verified::Failed(errors)) => Err(errors),
                Some(Verified::Overtaken) => {
                    is_overtaken = true;
                    Err(Vec::new())
                }
            }
        });
        (!is_overtaken).then_some(built)
    }

    /// At start-up the time that building takes stands in for the pause before the second look.
    fn first_load(&mut self) -> Result<Snapshot, Vec<Diagnostic>> {
        let (began, mut scan, mut has_settled) = (
            Instant::now(),
            self.observer.look(&self.loader, None),
            false,
        );
        loop {
            (self.judged, self.loaded) = (scan.digest(), scan.digest());
            let built = self.build(scan, None);
            let again = self.observer.look(&self.loader, None);
            let is_at_rest = again.digest() == self.judged && again.is_of_one_generation();
            if let Some(built) =
                built.filter(|_| is_at_rest || has_settled && began.elapsed() > PATIENCE)
            {
                return built;
            }
            // What was built may have been half written, so it cannot stand in for a file that is held back.
            self.loader = Loader::new(self.observer.limits);
            let settled = self
                .observer
                .settled(&self.loader, blake3::hash(b"no scan"));
            if let Some(name) = settled.held_back.first() {
                return Err(vec![Diagnostic::unplaced(
                    name,
                    "the file never stops being written",
                    "write a new file, and rename it over this one",
                )]);
            }
            (scan, has_settled) = (settled.scan, true);
        }
    }

    fn judge(&mut self, Settled { scan, held_back }: Settled, store: &Store) {
        if !held_back.is_empty() && held_back != self.held_back {
            tracing::warn!(files = ?held_back, "these files never stop being written in place, so their changes are not loaded");
        }
        self.held_back = held_back;
        let (digest, now, began) = (scan.digest(), Timestamp::now(), Instant::now());
        let loaded_at = store.history().loaded_at;
        let is_worth_another_try =
            digest != self.loaded && self.loader.has_gained_memory(scan.held_bytes());
        if std::mem::replace(&mut self.judged, digest) == digest && !is_worth_another_try {
            // Nothing new, be it good or bad.
        } else if digest == self.loaded {
            self.loader.forget_rejection();
            store.history.store(Arc::new(History {
                loaded_at,
                rejection: None,
            }));
            tracing::info!(revision = %store.snapshot().revision, "the directory again holds what is loaded");
        } else {
            self.priority = Some(ReloadPriority::new(self.headroom.needed()));
            match self.build(scan, Some(&store.snapshot())) {
                None => {
                    self.judged = blake3::hash(b"no scan");
                    tracing::info!(
                        "the directory changed while it was being verified; starting again"
                    );
                }
                Some(Ok(snapshot)) => {
                    let snapshot = Arc::new(snapshot);
                    self.loaded = digest;
                    store.history.store(Arc::new(History {
                        loaded_at: now,
                        rejection: None,
                    }));
                    store.accepted.fetch_add(1, Relaxed);
                    self.retired.push(store.snapshot.swap(snapshot.clone()));
                    let (counts, took_ms) = (snapshot.counts, began.elapsed().as_millis() as u64);
                    tracing::info!(revision = %snapshot.revision, policies = counts.policies, rules = counts.rules, took_ms, "reloaded");
                    snapshot
                        .warnings
                        .iter()
                        .take(MAX_LOGGED_DIAGNOSTICS)
                        .for_each(|warning| tracing::warn!("{warning}"));
                }
                Some(Err(mut errors)) => {
                    errors.retain(Diagnostic::is_error);
                    tracing::error!(revision = %store.snapshot().revision, errors = errors.len(), "reload rejected; the last good policies stay");
                    for error in errors.iter().take(MAX_LOGGED_DIAGNOSTICS) {
                        tracing::error!(source_line = ?error.source_line.trim(), "{error}");
                    }
                    store.rejected[Rejection::of(&errors) as usize].fetch_add(1, Relaxed);
                    store.history.store(Arc::new(History {
                        loaded_at,
                        rejection: Some((now, errors)),
                    }));
                }
            }
        }
        if !self.loader.has_run_out_of_memory() {
            self.priority = None;
        }
        if digest == self.loaded && self.held_back.is_empty() {
            store.confirmed_at.store(now.as_millisecond(), Relaxed);
        }
    }
}
