//! A bounded queue of lines, with a thread that writes them out.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::sink::Sink;
use crate::server::config::WhenFull;
use crate::server::observe::backlog::{Backlog, Full};

/// After a small write the thread rests this long, so that many lines share the next one. The first
/// line after a quiet time is written at once.
const REST: Duration = Duration::from_millis(10);
/// How soon a log that may drop nothing tries a failed write again.
const RETRY: Duration = Duration::from_millis(200);

/// What has become of a log's lines.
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

/// Stands between callers and a file or a pipe, so that a stalled disk or reader holds up no call.
pub struct LineQueue {
    backlog: Backlog<u8>,
    when_full: WhenFull,
    should_reopen: AtomicBool,
    /// Set while writes fail.
    is_failing: AtomicBool,
    /// Lines that were taken in, and are not yet written or dropped.
    unfinished: AtomicU64,
    pub counts: Arc<LineCounts>,
}

impl LineQueue {
    /// `name` is that of the thread. `open` is called now, and after each [`Self::reopen`].
    pub fn start(
        name: &str,
        capacity: usize,
        when_full: WhenFull,
        open: impl Fn() -> io::Result<File> + Send + 'static,
    ) -> io::Result<Arc<Self>> {
        let sink = Sink::open(open)?;
        let queue = Arc::new(Self {
            backlog: Backlog::new(capacity),
            when_full,
            should_reopen: AtomicBool::new(false),
            is_failing: AtomicBool::new(false),
            unfinished: AtomicU64::new(0),
            counts: Arc::default(),
        });
        let writer = queue.clone();
        std::thread::Builder::new()
            .name(name.to_owned())
            .spawn(move || writer.write_forever(sink))?;
        Ok(queue)
    }

    /// Whether it refuses lines when it is full. Otherwise it drops them.
    pub fn refuses(&self) -> bool {
        self.when_full == WhenFull::Refuse
    }

    /// Takes whole lines, all or none. Only a queue that [refuses](Self::refuses) returns an error,
    /// when it is full or cannot write.
    pub fn push(&self, lines: &[u8]) -> Result<(), Full> {
        if self.refuses() && self.is_failing.load(Relaxed) {
            return Err(Full);
        }
        let count = count_lines(lines);
        // An empty queue takes any amount, or a large batch could never be logged.
        let weight = lines.len().min(self.backlog.capacity());
        let pushed = self.backlog.push_with(weight, |waiting| {
            waiting.extend_from_slice(lines);
            self.unfinished.fetch_add(count, Relaxed);
        });
        if pushed.is_err() && !self.refuses() {
            self.counts.dropped.fetch_add(count, Relaxed);
            return Ok(());
        }
        pushed
    }

    /// The next write goes to a newly opened file, as log rotation needs.
    pub fn reopen(&self) {
        self.should_reopen.store(true, Relaxed);
    }

    /// Waits for the queue to empty, and returns how many lines it still holds.
    pub fn flush(&self, timeout: Duration) -> u64 {
        self.backlog.flush(timeout);
        self.unfinished.load(Relaxed)
    }

    fn write_forever(&self, mut sink: Sink<impl Fn() -> io::Result<File>>) {
        let mut batch = Vec::new();
        loop {
            self.backlog.take(&mut batch, Duration::ZERO);
            self.write_batch(&mut sink, &batch);
            if batch.len() < self.backlog.capacity() / 8 {
                std::thread::sleep(REST);
            }
        }
    }

    fn write_batch(&self, sink: &mut Sink<impl Fn() -> io::Result<File>>, mut lines: &[u8]) {
        while !lines.is_empty() {
            if self.should_reopen.swap(false, Relaxed) {
                sink.close();
            }
            let (written, failure) = sink.write_some(lines);
            self.finish(&self.counts.written, &lines[..written]);
            lines = &lines[written..];
            let was_failing = self.is_failing.swap(failure.is_some(), Relaxed);
            if failure.is_none() {
                continue;
            }
            if !was_failing {
                tracing::error!(cause = ?failure, "cannot write a log");
            }
            if !self.refuses() {
                return self.finish(&self.counts.dropped, lines);
            }
            std::thread::sleep(RETRY);
        }
    }

    /// Counts `lines` as written or as dropped.
    fn finish(&self, counter: &AtomicU64, lines: &[u8]) {
        let count = count_lines(lines);
        counter.fetch_add(count, Relaxed);
        self.unfinished.fetch_sub(count, Relaxed);
    }
}

fn count_lines(bytes: &[u8]) -> u64 {
    bytes.iter().filter(|byte| **byte == b'\n').count() as u64
}
