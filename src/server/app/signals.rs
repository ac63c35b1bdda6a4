//! SIGTERM and SIGINT, which stop the sidecar, and SIGHUP, which makes it look at its files again.

use std::io;

use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::server::sidecar::Sidecar;

/// The signal that ended a wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// SIGTERM, as from Kubernetes. Callers may need time to notice.
    Terminate,
    /// SIGINT, as from a terminal.
    Interrupt,
}

pub struct Signals {
    terminate: Signal,
    interrupt: Signal,
    hangup: Signal,
}

impl Signals {
    /// Installs the handlers.
    pub fn new() -> io::Result<Self> {
        // Once it has a handler, a log that reaches a size limit gets an error in place of a fatal
        // signal.
        let file_too_large = rustix::process::Signal::XFSZ.as_raw();
        drop(signal(SignalKind::from_raw(file_too_large))?);
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            hangup: signal(SignalKind::hangup())?,
        })
    }

    /// Waits for a signal to stop, and serves SIGHUP meanwhile.
    pub async fn next_stop(&mut self, sidecar: &Sidecar) -> Stop {
        loop {
            tokio::select! {
                _ = self.terminate.recv() => return Stop::Terminate,
                _ = self.interrupt.recv() => return Stop::Interrupt,
                _ = self.hangup.recv() => {}
            }
            sidecar.store.rescan();
            if let Some(log) = &sidecar.observers.decision_log {
                log.queue.reopen();
            }
        }
    }
}
