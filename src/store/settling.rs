//! When to believe what a scan saw. A save in progress can look like a valid directory that lacks a deny.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::files::Identity;
use super::loader::Loader;
use super::scan::{Limits, Scan, ScannedFile, scan_changes};
use super::watcher::{Alarm, Touched, Watcher};
use crate::model::collections::{HashMap, HashSet};
use crate::read::IGNORE_FILE;

/// The time between two looks that must agree.
const SECOND_LOOK: Duration = Duration::from_millis(20);
/// An editor that renames a file away has put the new one in its place by then.
const VANISH_DELAY: Duration = Duration::from_millis(250);
/// After this, files that never stop changing no longer hold up the rest.
pub const PATIENCE: Duration = Duration::from_secs(1);

pub struct Observer {
    root: PathBuf,
    pub limits: Limits,
    alarm: Arc<Alarm>,
    watcher: Watcher,
    /// Each file as it was last seen, without its content.
    last_seen: HashMap<String, ScannedFile>,
    /// Loaded files that scans have stopped finding, and since when.
    missing: HashMap<String, Instant>,
}

pub struct Settled {
    pub scan: Scan,
    /// Files that are still being written, for which the loaded version stands in.
    pub held_back: Vec<String>,
}

impl Observer {
    pub fn new(root: PathBuf, limits: Limits, alarm: Arc<Alarm>) -> Self {
        Self {
            root,
            limits,
            watcher: Watcher::new(alarm.clone()),
            alarm,
            last_seen: HashMap::default(),
            missing: HashMap::default(),
        }
    }

    /// Makes the next look read every file, since a network mount or a mapped file can change under an old stamp.
    pub fn forget_stamps(&mut self) {
        self.last_seen
            .values_mut()
            .for_each(|file| file.stamp = None);
    }

    /// One scan. It keeps no content that is parsed already, and takes over that of `earlier`.
    pub fn look(&mut self, loader: &Loader, earlier: Option<&mut Scan>) -> Scan {
        let is_in_earlier = |name: &str, hash: &_| {
            earlier
                .as_ref()
                .and_then(|scan| scan.files.get(name))
                .is_some_and(|file| file.hash == *hash)
        };
        let is_known =
            |name: &str, hash: &_| loader.parsed(name, hash).is_some() || is_in_earlier(name, hash);
        let stamped = |name: &str, stamp| {
            self.last_seen
                .get(name)
                .filter(|it| it.stamp == Some(stamp))
                .map(|it| it.hash)
        };
        let mut found = scan_changes(&self.root, self.limits, &is_known, &stamped, &mut |place| {
            self.watcher.watch(&place)
        });
        self.watcher.prune();
        for (name, file) in earlier
            .into_iter()
            .flat_map(|scan| &mut scan.files)
            .filter(|(_, it)| it.bytes.is_some())
        {
            if let Some(same) = found
                .files
                .get_mut(name)
                .filter(|same| same.hash == file.hash)
            {
                same.bytes = file.bytes.take();
            }
        }
        for (name, file) in &found.files {
            let facts = |it: &ScannedFile| (it.hash, it.stamp, it.identity);
            let is_same = |seen: &ScannedFile| {
                facts(seen) == facts(file) && seen.path.as_os_str() == file.path.as_os_str()
            };
            if !self.last_seen.get(name).is_some_and(is_same) {
                self.last_seen.insert(
                    name.clone(),
                    ScannedFile {
                        bytes: None,
                        path: file.path.clone(),
                        ..*file
                    },
                );
            }
        }
        if self.last_seen.len() > found.files.len() {
            self.last_seen.retain(|name, _| {
                found.files.contains_key(name) || loader.accepted.contains_key(name)
            });
        }
        found
    }

    /// Looks until the directory is at rest, or is what was `judged` last.
    pub fn settled(&mut self, loader: &Loader, judged: blake3::Hash) -> Settled {
        self.missing.clear();
        self.alarm.take_touched();
        let (began, mut earlier, mut ever_written) =
            (Instant::now(), self.look(loader, None), HashSet::default());
        let mut digest = earlier.digest();
        while digest != judged {
            self.note_missing(loader, &earlier, &Touched::default());
            std::thread::sleep(SECOND_LOOK);
            let (mut later, touched) = (
                self.look(loader, Some(&mut earlier)),
                self.alarm.take_touched(),
            );
            let is_waiting_for_a_file = self.note_missing(loader, &later, &touched);
            // Two looks can catch two saves at the same half-way point, so a write between them counts too.
            let has_writes = touched.values().any(|is_write| *is_write);
            let is_written = |name: &String, file: &ScannedFile| {
                has_writes
                    && touched.get(&file.path) == Some(&true)
                    && !loader.is_accepted(name, &file.hash)
            };
            let written: Vec<&String> = later
                .files
                .iter()
                .filter(|(name, file)| is_written(name, file))
                .map(|(name, _)| name)
                .collect();
            let is_at_rest = std::mem::replace(&mut digest, later.digest()) == digest
                && written.is_empty()
                && !is_waiting_for_a_file;
            ever_written.extend(written.into_iter().cloned());
            if later.is_of_one_generation() && (is_at_rest || began.elapsed() > PATIENCE) {
                // A generation is written whole before its link is switched.
                let is_whole = is_at_rest || later.links != earlier.links;
                let held_back = if is_whole {
                    Vec::new()
                } else {
                    self.hold_back(loader, &earlier, &mut later, &ever_written)
                };
                if !is_at_rest {
                    self.alarm.ring();
                }
                return Settled {
                    scan: later,
                    held_back,
                };
            }
            earlier = later;
        }
        Settled {
            scan: earlier,
            held_back: Vec::new(),
        }
    }

    /// Whether a loaded file is missing and may yet come back.
    fn note_missing(&mut self, loader: &Loader, scan: &Scan, touched: &Touched) -> bool {
        self.missing.retain(|name, _| {
            !scan.files.contains_key(name)
                && !self
                    .last_seen
                    .get(name)
                    .is_some_and(|seen| touched.contains_key(&seen.path))
        });
        // Whatever is loaded has been seen, so with no more seen than found, nothing is missing.
        let loaded = loader
            .accepted
            .keys()
            .filter(|_| self.last_seen.len() > scan.files.len());
        for name in loaded.filter(|name| !scan.files.contains_key(*name)) {
            self.missing
                .entry(name.clone())
                .or_insert_with(Instant::now);
        }
        self.missing
            .values()
            .any(|since| since.elapsed() < VANISH_DELAY)
    }

    /// Puts back the loaded version of each file that is being written in place, or has only just gone.
    /// One that keeps being replaced by renaming is whole each time, and is taken as it is.
    fn hold_back(
        &self,
        loader: &Loader,
        earlier: &Scan,
        later: &mut Scan,
        written: &HashSet<String>,
    ) -> Vec<String> {
        let is_whole = |name: &String, file: &ScannedFile| {
            let is_steady = earlier
                .files
                .get(name)
                .is_some_and(|before| before.hash == file.hash || before.identity != file.identity);
            loader.is_accepted(name, &file.hash) || is_steady && !written.contains(name)
        };
        let unfinished: Vec<(String, ScannedFile)> = later
            .files
            .extract_if(.., |name, file| !is_whole(name, file))
            .collect();
        let new: Vec<Identity> = unfinished
            .iter()
            .filter(|(name, _)| !loader.accepted.contains_key(name))
            .map(|(_, file)| file.identity)
            .collect();
        // While the list of ignored files is in flux, so is the set of files that the scan found.
        let is_list_unfinished = unfinished.iter().any(|(name, _)| name == IGNORE_FILE)
            || self
                .missing
                .get(IGNORE_FILE)
                .is_some_and(|since| since.elapsed() < VANISH_DELAY);
        if is_list_unfinished {
            later
                .files
                .retain(|name, _| loader.accepted.contains_key(name));
        }
        for (name, (hash, file)) in &loader.accepted {
            // A file that is gone may live on in a new one that cannot be read yet. It stays if it was renamed to
            // that, or if keeping it lets nobody in.
            let is_renamed = self
                .last_seen
                .get(name)
                .is_some_and(|seen| new.contains(&seen.identity));
            let may_have_moved = is_renamed || !new.is_empty() && file.only_restricts();
            if may_have_moved
                || is_list_unfinished
                || self
                    .missing
                    .get(name)
                    .is_none_or(|since| since.elapsed() < VANISH_DELAY)
            {
                later.files.entry(name.clone()).or_insert(ScannedFile {
                    hash: *hash,
                    stamp: None,
                    bytes: None,
                    path: PathBuf::new(),
                    identity: (0, None),
                });
            }
        }
        later
            .errors
            .retain(|error| !later.files.contains_key(&error.file));
        unfinished.into_iter().map(|(name, _)| name).collect()
    }
}
