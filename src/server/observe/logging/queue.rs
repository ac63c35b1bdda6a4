//! A bounded queue of lines, with a thread that writes them out.

use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::sink::Sink;
use crate::server::config::WhenFull;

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
        [
            ("written", self.written.load(Relaxed)),
            ("dropped", self.dropped.load(Relaxed)),
        ]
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
        let queue = Arc::new(Self {
            state,
            changed,
            capacity,
            when_full,
            should_reopen,
            is_failing,
            counts,
        });
        let (sink, writer) = (Sink::open(open)?, queue.clone());
        std::thread::Builder::new()
            .name(name.to_owned())
            .spawn(move || writer.write_out(sink))?;
        Ok(queue)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn refuses(&self) -> bool {
        self.when_full == WhenFull::Refuse
    }

    /// Takes whole lines, all or none. False only if the queue refuses when full, and is full or cannot write.
    pub fn push(&self, lines: &[u8]) -> bool {
        let count = count_lines(lines);
        let mut state = self.state();
        if !state.waiting.is_empty() && state.waiting.len() + lines.len() > self.capacity
            || self.refuses() && self.is_failing.load(Relaxed)
        {
            self.counts
                .dropped
                .fetch_add(if self.refuses() { 0 } else { count }, Relaxed);
            return !self.refuses();
        }
        state.waiting.extend_from_slice(lines);
        state.unfinished += count;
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
        let waited = self
            .changed
            .wait_timeout_while(self.state(), timeout, |state| state.unfinished > 0);
        waited.unwrap_or_else(PoisonError::into_inner).0.unfinished
    }

    fn finish(&self, counter: &AtomicU64, bytes: &[u8]) {
        let lines = count_lines(bytes);
        counter.fetch_add(lines, Relaxed);
        let mut state = self.state();
        state.unfinished = state.unfinished.saturating_sub(lines);
        if state.unfinished == 0 {
            self.changed.notify_all();
        }
    }

    fn write_out(&self, mut sink: Sink<impl Fn() -> io::Result<File>>) {
        let mut batch = Vec::new();
        loop {
            let is_idle = |state: &mut State| {
                state.is_asleep = state.waiting.is_empty();
                state.is_asleep
            };
            std::mem::swap(
                &mut self
                    .changed
                    .wait_while(self.state(), is_idle)
                    .unwrap_or_else(PoisonError::into_inner)
                    .waiting,
                &mut batch,
            );
            let mut rest = &batch[..];
            while !rest.is_empty() {
                if self.should_reopen.swap(false, Relaxed) {
                    sink.close();
                }
                let (written, failure) = sink.write_some(rest);
                self.finish(&self.counts.written, &rest[..written]);
                rest = &rest[written..];
                if !self.is_failing.swap(failure.is_some(), Relaxed) && failure.is_some() {
                    tracing::error!(cause = ?failure, "cannot write a log");
                }
                match failure {
                    Some(_) if self.refuses() => std::thread::sleep(RETRY),
                    Some(_) => self.finish(&self.counts.dropped, std::mem::take(&mut rest)),
                    None => {}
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
