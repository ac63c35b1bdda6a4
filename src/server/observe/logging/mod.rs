//! The log and the decision log. Neither ever blocks a caller.

mod decisions;
mod queue;
mod redaction;
mod sink;

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::sync::Arc;

use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{Layer, fmt};

pub use self::decisions::DecisionLog;
pub use self::queue::{LineCounts, LineQueue};
pub use self::redaction::LoggedField;

use crate::server::config::{LogConfig, LogFormat, WhenFull};

const LOG_QUEUE_BYTES: usize = 256 << 10;

/// Sends `tracing`'s events to standard error, through a queue.
pub fn start(config: &LogConfig) -> io::Result<Arc<LineQueue>> {
    let queue = LineQueue::start("sayso-log", LOG_QUEUE_BYTES, WhenFull::Drop, || {
        own_handle(io::stderr())
    })?;
    let writer = queue.clone();
    let layer = fmt::layer()
        .with_target(false)
        .with_writer(move || EventWriter(writer.clone()));
    let layer = match config.log_format {
        LogFormat::Text => layer
            .with_ansi(anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never)
            .boxed(),
        LogFormat::Json => layer.json().flatten_event(true).boxed(),
    };
    // Only our own events: those of the HTTP/2 libraries can hold what callers sent.
    let subscriber = tracing_subscriber::registry()
        .with(layer)
        .with(Targets::new().with_target("sayso", config.log_level));
    tracing::subscriber::set_global_default(subscriber).map_err(io::Error::other)?;
    Ok(queue)
}

/// A standard stream without the lock and the buffer that a stalled write would hold at exit.
fn own_handle(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// The subscriber writes each event with one call.
struct EventWriter(Arc<LineQueue>);

impl Write for EventWriter {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        // This queue drops what does not fit, and so never fails.
        let _ = self.0.push(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
