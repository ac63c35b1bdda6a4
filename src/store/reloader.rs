//! The thread that keeps the store in step with the directory, and believes a change only once it has settled.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::loader::Loader;
use super::scan::{Limits, Scan, ScannedFile, scan};
use super::watcher::{Alarm, Watcher};
use super::{History, Store};
use crate::engine::Snapshot;
use crate::model::{Diagnostic, HashMap};

/// Events must pause this long before a scan, unless they have gone on for `MAX_WAIT`.
const QUIET: Duration = Duration::from_millis(10);
const MAX_WAIT: Duration = Duration::from_millis(50);
/// The time between two looks that must agree.
const SECOND_LOOK: Duration = Duration::from_millis(20);
/// An editor that renames a file away has put the new one in its place by then.
const VANISH_DELAY: Duration = Duration::from_millis(250);
/// After this, files that never stop changing no longer hold up the rest.
const PATIENCE: Duration = Duration::from_secs(1);
const MAX_LOGGED_DIAGNOSTICS: usize = 20;

struct Reloader {
    root: PathBuf,
    limits: Limits,
    alarm: Arc<Alarm>,
    watcher: Watcher,
    loader: Loader,
    /// The digests of the scan that is loaded, and of the last one that was judged.
    loaded: blake3::Hash,
    judged: blake3::Hash,
    /// Loaded files that scans have stopped finding, and since when.
    missing: HashMap<String, Instant>,
    /// Old snapshots wait here until no call holds them, so that no call pays for freeing one.
    retired: Vec<Arc<Snapshot>>,
}

pub fn run(
    root: PathBuf,
    limits: Limits,
    poll_interval: Duration,
    opened: &Sender<Result<Arc<Store>, Vec<Diagnostic>>>,
) {
    let (alarm, nothing) = (Arc::new(Alarm::default()), blake3::hash(&[]));
    let (watcher, loader, missing) = (Watcher::new(alarm.clone()), Loader::default(), HashMap::default());
    let mut reloader = Reloader {
        root,
        limits,
        alarm,
        watcher,
        loader,
        loaded: nothing,
        judged: nothing,
        missing,
        retired: Vec::new(),
    };
    let store = reloader.first_load().map(|snapshot| Arc::new(Store::new(snapshot, reloader.alarm.clone())));
    let (Ok(()), Ok(store)) = (opened.send(store.clone()), store) else { return };

    let mut last_scan = Instant::now();
    loop {
        let until_poll = poll_interval.saturating_sub(last_scan.elapsed());
        let rang =
            reloader.alarm.wait(if reloader.retired.is_empty() { until_poll } else { until_poll.min(VANISH_DELAY) });
        let woken = Instant::now();
        while rang && woken.elapsed() < MAX_WAIT && reloader.alarm.wait(QUIET) {}
        if rang || last_scan.elapsed() >= poll_interval {
            let scan = reloader.settled_scan();
            reloader.judge(scan, &store);
            last_scan = Instant::now();
        }
        reloader.retired.retain(|snapshot| Arc::strong_count(snapshot) > 1);
    }
}

impl Reloader {
    /// Keeps no content that is parsed already, or that `earlier` holds.
    fn look(&mut self, earlier: Option<&mut Scan>) -> Scan {
        let is_in_earlier = |name: &str, hash: &_| {
            earlier.as_ref().and_then(|scan| scan.files.get(name)).is_some_and(|file| file.hash == *hash)
        };
        let is_known = |name: &str, hash: &_| self.loader.parsed(name, hash).is_some() || is_in_earlier(name, hash);
        let mut found = scan(&self.root, self.limits, &is_known, &mut |place| self.watcher.watch(&place));
        self.watcher.prune();
        for (name, file) in earlier.into_iter().flat_map(|scan| &mut scan.files) {
            if let Some(same) = found.files.get_mut(name).filter(|same| same.hash == file.hash) {
                same.bytes = file.bytes.take();
            }
        }
        found
    }

    /// At start-up the time that building takes stands in for the pause before the second look.
    fn first_load(&mut self) -> Result<Snapshot, Vec<Diagnostic>> {
        let (began, mut scan) = (Instant::now(), self.look(None));
        loop {
            self.judged = scan.digest();
            self.loaded = self.judged;
            let built = self.loader.build(scan, None);
            scan = self.look(None);
            if scan.digest() == self.judged && scan.is_of_one_generation() {
                return built;
            }
            if began.elapsed() > PATIENCE && built.is_ok() {
                self.alarm.ring([]);
                return built;
            }
            scan = self.settled_scan();
        }
    }

    fn settled_scan(&mut self) -> Scan {
        let (began, mut earlier) = (Instant::now(), self.look(None));
        self.missing.clear();
        while earlier.digest() != self.judged {
            self.note_missing(&earlier);
            std::thread::sleep(SECOND_LOOK);
            let mut later = self.look(Some(&mut earlier));
            let is_waiting_for_a_file = self.note_missing(&later);
            if later.is_of_one_generation() {
                if later.digest() == earlier.digest() && !is_waiting_for_a_file {
                    return later;
                }
                if began.elapsed() > PATIENCE && later.errors.is_empty() {
                    // A generation is written whole before its link is switched, so it needs no second look.
                    if later.links == earlier.links {
                        self.hold_back_unsettled(&earlier, &mut later);
                    }
                    self.alarm.ring([]);
                    return later;
                }
            }
            earlier = later;
        }
        earlier
    }

    /// Whether a loaded file is missing and may yet come back.
    fn note_missing(&mut self, scan: &Scan) -> bool {
        let touched = self.alarm.take_touched();
        let was_touched = |name: &str| Path::new(name).file_name().is_some_and(|name| touched.contains(name));
        self.missing.retain(|name, _| !scan.files.contains_key(name) && !was_touched(name));
        for name in self.loader.accepted.keys().filter(|name| !scan.files.contains_key(*name)) {
            self.missing.entry(name.clone()).or_insert_with(Instant::now);
        }
        self.missing.values().any(|since| since.elapsed() < VANISH_DELAY)
    }

    /// Puts back the loaded version of each file that is still changing, or has only just gone.
    fn hold_back_unsettled(&self, earlier: &Scan, later: &mut Scan) {
        let is_settled =
            |name: &String, file: &ScannedFile| earlier.files.get(name).is_some_and(|before| before.hash == file.hash);
        later.files.retain(|name, file| is_settled(name, file));
        for (name, (hash, _)) in &self.loader.accepted {
            if self.missing.get(name).is_none_or(|since| since.elapsed() < VANISH_DELAY) {
                later.files.entry(name.clone()).or_insert(ScannedFile { hash: *hash, bytes: None });
            }
        }
    }

    fn judge(&mut self, scan: Scan, store: &Store) {
        let (digest, now, began) = (scan.digest(), Timestamp::now(), Instant::now());
        let loaded_at = store.history().loaded_at;
        if std::mem::replace(&mut self.judged, digest) == digest {
            // Nothing new, be it good or bad.
        } else if digest == self.loaded {
            store.history.store(Arc::new(History { loaded_at, rejection: None }));
            tracing::info!(revision = %store.snapshot().revision, "the directory again holds what is loaded");
        } else {
            match self.loader.build(scan, Some(&store.snapshot())) {
                Ok(snapshot) => {
                    let snapshot = Arc::new(snapshot);
                    self.loaded = digest;
                    store.history.store(Arc::new(History { loaded_at: now, rejection: None }));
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
                Err(mut errors) => {
                    errors.retain(Diagnostic::is_error);
                    tracing::error!(revision = %store.snapshot().revision, errors = errors.len(), "reload rejected; the last good policies stay");
                    for error in errors.iter().take(MAX_LOGGED_DIAGNOSTICS) {
                        tracing::error!(source_line = ?error.source_line.trim(), "{error}");
                    }
                    store.rejected.fetch_add(1, Relaxed);
                    store.history.store(Arc::new(History { loaded_at, rejection: Some((now, errors)) }));
                }
            }
        }
        if digest == self.loaded {
            store.confirmed_at.store(now.as_millisecond(), Relaxed);
        }
    }
}
