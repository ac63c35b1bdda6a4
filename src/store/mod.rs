//! The policy directory: scan it, hash it, watch it, and swap in what it holds.

mod cgroup;
mod files;
mod headroom;
mod loader;
pub mod memory;
mod reloader;
mod scan;
mod settling;
mod sharing;
mod skipping;
mod verifying;
mod watcher;

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use arc_swap::{ArcSwap, ArcSwapOption};
use jiff::Timestamp;

pub use self::files::read_bounded;
use self::loader::Loader;
pub use self::scan::Limits;
pub use self::verifying::Check;
use self::watcher::Alarm;
use crate::engine::Snapshot;
use crate::model::answer::{History, Rejection};
use crate::model::source::Diagnostic;

/// Enough for the deepest file that the reader accepts, in an unoptimised build.
const READER_STACK_BYTES: usize = 16 << 20;

/// Loads a directory once.
pub fn load(root: &Path, limits: Limits) -> Result<Snapshot, Vec<Diagnostic>> {
    Loader::new(limits).build(scan::scan(root, limits, &|_, _| false), None, |_| Ok(()))
}

/// A file's path below the directory, and its content.
pub type NamedBytes = (String, Vec<u8>);

/// The test suites of a directory.
pub fn suites(root: &Path, limits: Limits) -> Result<Vec<NamedBytes>, Vec<Diagnostic>> {
    suites_of(scan_for_suites(root, limits))
}

fn is_suite(name: &str) -> bool {
    crate::read::purpose(name) == Some(crate::read::FileKind::Suite)
}

/// It keeps the content of suites alone.
fn scan_for_suites(root: &Path, limits: Limits) -> scan::Scan {
    scan::scan(root, limits, &|name, _| !is_suite(name))
}

fn suites_of(scan: scan::Scan) -> Result<Vec<NamedBytes>, Vec<Diagnostic>> {
    let suites = scan
        .files
        .into_iter()
        .filter_map(|(name, file)| Some((name, file.bytes?)));
    if scan.errors.is_empty() {
        Ok(suites.collect())
    } else {
        Err(scan.errors)
    }
}

/// The newest good snapshot of a watched directory.
pub struct Store {
    snapshot: ArcSwap<Snapshot>,
    history: ArcSwap<History>,
    /// Set while a reload of every file would not fit.
    memory_warning: ArcSwapOption<Diagnostic>,
    alarm: Arc<Alarm>,
    is_closed: AtomicBool,
    accepted: AtomicU64,
    /// By the reason.
    rejected: [AtomicU64; Rejection::ALL.len()],
    /// When the directory last held just what is loaded, in milliseconds since the epoch.
    confirmed_at: AtomicI64,
}

pub enum OpenError {
    Rejected(Vec<Diagnostic>),
    Thread(io::Error),
}

impl Store {
    /// Loads the directory, and keeps up with it on a thread of its own. That thread ends only at [`Self::close`] or by a panic, and then
    /// drops `lifeline`: nothing would ever be revoked again, so the caller must stop serving.
    /// No snapshot goes live unless it passes `check`.
    pub fn open(
        root: &Path,
        limits: Limits,
        poll_interval: Duration,
        check: Option<Check>,
        lifeline: impl Send + 'static,
    ) -> Result<Arc<Self>, OpenError> {
        let (root, (sender, receiver)) = (root.to_owned(), std::sync::mpsc::channel());
        let thread = std::thread::Builder::new()
            .name("sayso-reload".into())
            .stack_size(READER_STACK_BYTES);
        let span = tracing::Span::current();
        let reload = move || {
            let _held = (lifeline, span.entered());
            reloader::run(root, limits, poll_interval, check, &sender);
        };
        thread.spawn(reload).map_err(OpenError::Thread)?;
        receiver
            .recv()
            .map_err(|error| OpenError::Thread(io::Error::other(error)))?
            .map_err(OpenError::Rejected)
    }

    fn new(snapshot: Snapshot, alarm: Arc<Alarm>) -> Self {
        let now = Timestamp::now();
        Self {
            snapshot: ArcSwap::from_pointee(snapshot),
            history: ArcSwap::from_pointee(History {
                loaded_at: now,
                rejection: None,
            }),
            memory_warning: ArcSwapOption::empty(),
            alarm,
            is_closed: AtomicBool::new(false),
            accepted: AtomicU64::new(0),
            rejected: Default::default(),
            confirmed_at: AtomicI64::new(now.as_millisecond()),
        }
    }

    #[inline]
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.snapshot.load_full()
    }

    pub fn history(&self) -> Arc<History> {
        self.history.load_full()
    }

    pub fn memory_warning(&self) -> Option<Diagnostic> {
        self.memory_warning.load().as_deref().cloned()
    }

    /// Ends the thread that reloads. The snapshot stays as it is.
    pub fn close(&self) {
        self.is_closed.store(true, Relaxed);
        self.alarm.ring();
    }

    pub fn rescan(&self) {
        self.alarm.ring();
    }

    /// How many reloads were accepted, and how many rejected.
    pub fn reloads(&self) -> (u64, u64) {
        (
            self.accepted.load(Relaxed),
            Rejection::ALL.map(|why| self.rejections(why)).iter().sum(),
        )
    }

    pub fn rejections(&self, why: Rejection) -> u64 {
        self.rejected[why as usize].load(Relaxed)
    }

    /// How long ago a scan last found the directory to hold what is loaded.
    pub fn staleness(&self) -> Duration {
        Duration::from_millis(
            (Timestamp::now().as_millisecond() - self.confirmed_at.load(Relaxed))
                .try_into()
                .unwrap_or(0),
        )
    }
}
