//! Holding a new snapshot to its suites, for as long as the directory stays as it is.

use std::cell::Cell;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::scan::{Limits, Scan};
use super::watcher::Alarm;
use super::{NamedBytes, READER_STACK_BYTES, is_suite, scan_for_suites, suites_of};
use crate::engine::Snapshot;
use crate::model::source::Diagnostic;

/// Judges a snapshot by these suites. It may stop early once the last argument returns false.
pub type Check = Box<
    dyn Fn(&Snapshot, Vec<NamedBytes>, &dyn Fn() -> bool) -> Result<(), Vec<Diagnostic>>
        + Send
        + Sync,
>;

/// The name and the hash of each suite.
pub type SuiteHashes = Vec<(String, blake3::Hash)>;

pub enum Verified {
    Passed,
    Failed(Vec<Diagnostic>),
    /// The directory has changed again.
    Overtaken,
}

pub struct Verifier {
    pub root: PathBuf,
    pub limits: Limits,
    pub poll_interval: Duration,
    pub alarm: Arc<Alarm>,
    pub check: Check,
}

pub fn suite_hashes(scan: &Scan) -> SuiteHashes {
    scan.files
        .iter()
        .filter(|(name, _)| is_suite(name))
        .map(|(name, file)| (name.clone(), file.hash))
        .collect()
}

impl Verifier {
    /// `suites` are those of the scan that the snapshot was made from. It gives up once scans stop having `digest`.
    pub fn verify(
        &self,
        snapshot: &Snapshot,
        suites: &SuiteHashes,
        digest: Option<blake3::Hash>,
    ) -> Verified {
        let work = || {
            // Calls go first where the two share a core. Elsewhere this would slow the whole process.
            #[cfg(target_os = "linux")]
            let _ = rustix::process::nice(10);
            self.verify_here(snapshot, suites, digest)
        };
        let thread = std::thread::Builder::new()
            .name("sayso-verify".into())
            .stack_size(READER_STACK_BYTES);
        std::thread::scope(|scope| match thread.spawn_scoped(scope, work) {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => self.verify_here(snapshot, suites, digest),
        })
    }

    fn verify_here(
        &self,
        snapshot: &Snapshot,
        suites: &SuiteHashes,
        digest: Option<blake3::Hash>,
    ) -> Verified {
        let (scan, is_newer) = (scan_for_suites(&self.root, self.limits), |scan: &Scan| {
            digest.is_some_and(|it| it != scan.digest())
        });
        let (looked_at, has_rung) = (Cell::new(Instant::now()), Cell::new(false));
        let is_overtaken = Cell::new(suite_hashes(&scan) != *suites || is_newer(&scan));
        // An event that changes nothing must not start the search again.
        let is_current = || {
            let rang = self.alarm.wait(Duration::ZERO);
            has_rung.set(has_rung.get() || rang);
            if !is_overtaken.get() && (rang || looked_at.get().elapsed() > self.poll_interval) {
                is_overtaken.set(is_newer(&scan_for_suites(&self.root, self.limits)));
                looked_at.set(Instant::now());
            }
            !is_overtaken.get()
        };
        let verdict = is_current().then(|| {
            suites_of(scan).and_then(|suites| (self.check)(snapshot, suites, &is_current))
        });
        if has_rung.get() || is_overtaken.get() {
            self.alarm.ring();
        }
        match verdict {
            Some(Ok(())) => Verified::Passed,
            Some(Err(errors)) if !is_overtaken.get() => Verified::Failed(errors),
            _ => Verified::Overtaken,
        }
    }
}
