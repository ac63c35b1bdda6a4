//! A bounded queue of lines, with a thread that writes them out.

use std::fs::File;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::server::WhenFull;

/// Under load, lines gather for this long, so that many share one wake-up and one write.
const LINGER: Duration = Duration::from_millis(10);
const RETRY: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct LineCounts {
    written: AtomicU64,
    dropped: AtomicU64,
}

impl LineCounts {
    pub fn by_result(&self) -> [(&'static str, u64); 2] {
        [("written", self.written.load(Relaxed)), ("dropped", self.dropped.load(Relaxed))]
    }
}

#[derive(Default)]
struct State {
    waiting: Vec<u8>,
    /// Lines that were taken in and are not yet written or dropped.
    unfinished: u64,
    is_asleep: bool,
}

pub struct LineQueue {
    state: Mutex<State>,
    changed: Condvar,
    capacity: usize,
    when_full: WhenFull,
    should_reopen: AtomicBool,
    /// Set while writes fail.
    is_failing: AtomicBool,
    pub counts: Arc<LineCounts>,
}

fn count_lines(bytes: &[u8]) -> u64 {
    bytes.iter().filter(|byte| **byte == b'\n').count() as u64
}

impl LineQueue {
    pub fn start(
        name: &str,
        capacity: usize,
        when_full: WhenFull,
        open: impl Fn() -> io::Result<File> + Send + 'static,
    ) -> io::Result<Arc<Self>> {
        let (state, changed, should_reopen, is_failing, counts) = Default::default();
        let queue = Arc::new(Self { state, changed, capacity, when_full, should_reopen, is_failing, counts });
        let (file, writer) = (open()?, queue.clone());
        std::thread::Builder::new().name(name.to_owned()).spawn(move || writer.write_out(file, open))?;
        Ok(queue)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes a line with its newline. False only if the queue refuses when full, and is full or cannot write.
    pub fn push(&self, line: &[u8]) -> bool {
        let refuses = self.when_full == WhenFull::Refuse;
        let mut state = self.state();
        if !state.waiting.is_empty() && state.waiting.len() + line.len() > self.capacity
            || refuses && self.is_failing.load(Relaxed)
        {
            self.counts.dropped.fetch_add(u64::from(!refuses), Relaxed);
            return !refuses;
        }
        state.waiting.extend_from_slice(line);
        state.unfinished += 1;
        if std::mem::take(&mut state.is_asleep) {
            self.changed.notify_all();
        }
        true
    }

    /// The next write goes to a newly opened file, as log rotation needs.
    pub fn reopen(&self) {
        self.should_reopen.store(true, Relaxed);
    }

    /// Waits for the queue to empty, and returns how many lines it still holds.
    pub fn flush(&self, timeout: Duration) -> u64 {
        let waited = self.changed.wait_timeout_while(self.state(), timeout, |state| state.unfinished > 0);
        waited.unwrap_or_else(PoisonError::into_inner).0.unfinished
    }

    fn finish(&self, counter: &AtomicU64, bytes: &[u8]) {
        let lines = count_lines(bytes);
        counter.fetch_add(lines, Relaxed);
        let mut state = self.state();
        state.unfinished = state.unfinished.saturating_sub(lines);
        self.changed.notify_all();
    }

    fn write_out(&self, mut file: File, open: impl Fn() -> io::Result<File>) {
        let (mut batch, mut is_mid_line) = (Vec::new(), false);
        loop {
            let is_idle = |state: &mut State| {
                state.is_asleep = state.waiting.is_empty();
                state.is_asleep
            };
            std::mem::swap(
                &mut self.changed.wait_while(self.state(), is_idle).unwrap_or_else(PoisonError::into_inner).waiting,
                &mut batch,
            );
            // A line that a failed write cut off is ended, so that it spoils no other.
            is_mid_line = is_mid_line && file.write_all(b"\n").is_err();
            let mut rest = &batch[..];
            while !rest.is_empty() {
                if self.should_reopen.swap(false, Relaxed) {
                    file = open().unwrap_or(file);
                }
                let written = if is_mid_line && rest.len() == batch.len() {
                    Err(io::ErrorKind::StorageFull.into())
                } else {
                    file.write(rest)
                };
                match written {
                    Ok(length @ 1..) => {
                        self.is_failing.store(false, Relaxed);
                        self.finish(&self.counts.written, &rest[..length]);
                        (is_mid_line, rest) = (rest[length - 1] != b'\n', &rest[length..]);
                    }
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    failure => {
                        if !self.is_failing.swap(true, Relaxed) {
                            tracing::error!(cause = ?failure.err().map(|error| error.kind()), "cannot write a log");
                        }
                        if self.when_full == WhenFull::Drop {
                            self.finish(&self.counts.dropped, std::mem::take(&mut rest));
                        } else {
                            std::thread::sleep(RETRY);
                        }
                    }
                }
            }
            let was_quiet = batch.len() < self.capacity / 8;
            batch.clear();
            if was_quiet {
                std::thread::sleep(LINGER);
            }
        }
    }
}
