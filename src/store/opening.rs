//! Opening a [`Store`]: start the reloader's thread, and wait for its first load.

use std::io;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use super::handle::Store;
use super::limits::{Limits, READER_STACK_BYTES};
use super::reloader::Reloader;
use super::verifying::SuiteCheck;
use crate::model::source::Diagnostic;

/// Why a directory could not be opened.
pub enum OpenError {
    /// The directory has these mistakes.
    Rejected(Vec<Diagnostic>),
    /// The reloader's thread could not be started, or ended before it had loaded anything.
    Thread(io::Error),
}

impl Store {
    /// Loads the directory, and keeps up with it on a thread of its own. No snapshot goes live
    /// unless it passes `check`.
    ///
    /// The thread ends only at [`Self::close`] or by a panic, and then drops `lifeline`. Nothing
    /// would ever be revoked again, so the caller must stop serving.
    pub fn open(
        root: &Path,
        limits: Limits,
        poll_interval: Duration,
        check: Option<SuiteCheck>,
        lifeline: impl Send + 'static,
    ) -> Result<Arc<Self>, OpenError> {
        let root = root.to_owned();
        let (sender, receiver) = mpsc::channel();
        let span = tracing::Span::current();
        let reload = move || {
            let _held_until_the_end = (lifeline, span.entered());
            let mut reloader = Reloader::new(root, limits, poll_interval, check);
            let opened = reloader.open_store();
            let is_received = sender.send(opened.clone()).is_ok();
            if is_received && let Ok(store) = opened {
                reloader.follow(&store);
            }
        };
        thread::Builder::new()
            .name("sayso-reload".into())
            .stack_size(READER_STACK_BYTES)
            .spawn(reload)
            .map_err(OpenError::Thread)?;
        match receiver.recv() {
            Ok(opened) => opened.map_err(OpenError::Rejected),
            Err(error) => Err(OpenError::Thread(io::Error::other(error))),
        }
    }
}
