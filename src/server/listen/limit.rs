//! How many connections a listener keeps open.

use std::collections::VecDeque;
use std::sync::Arc;

use rustix::process::{Resource, getrlimit};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::AbortHandle;

const MAX_CONNECTIONS: usize = 4096;
const MAX_PROBE_CONNECTIONS: usize = 32;
/// File descriptors that callers may not use up, so that reloads, probes and logs still have some.
const RESERVED_DESCRIPTORS: usize = 96;

/// What a listener does when it has as many connections as it may. Clones of a queue share it.
#[derive(Clone)]
pub enum ConnectionLimit {
    /// A newcomer waits until another connection closes.
    Queue(Arc<Semaphore>),
    /// The oldest of these connections is closed.
    Evict(VecDeque<AbortHandle>),
}

impl ConnectionLimit {
    /// As many as the limit on file descriptors leaves room for.
    pub fn for_callers() -> Self {
        let limit = getrlimit(Resource::Nofile).current;
        let descriptors = limit
            .and_then(|limit| usize::try_from(limit).ok())
            .unwrap_or(usize::MAX);
        let spare = descriptors
            .saturating_sub(RESERVED_DESCRIPTORS)
            .max(descriptors / 4);
        Self::Queue(Arc::new(Semaphore::new(spare.min(MAX_CONNECTIONS))))
    }

    /// Probes are short, and idle connections must not lock them out.
    pub fn for_probes() -> Self {
        Self::Evict(VecDeque::new())
    }

    /// Whether a newcomer would have to wait.
    pub(super) fn is_reached(&self) -> bool {
        matches!(self, Self::Queue(permits) if permits.available_permits() == 0)
    }

    /// Waits for a new connection's turn. It must hold the result for as long as it is open.
    pub(super) async fn wait_for_turn(&self) -> Option<OwnedSemaphorePermit> {
        match self {
            Self::Queue(permits) => permits.clone().acquire_owned().await.ok(),
            Self::Evict(_) => None,
        }
    }

    /// Notes the task that serves a new connection.
    pub(super) async fn opened(&mut self, task: AbortHandle) {
        let Self::Evict(open) = self else {
            return;
        };
        open.retain(|task| !task.is_finished());
        open.push_back(task);
        if open.len() > MAX_PROBE_CONNECTIONS
            && let Some(oldest) = open.pop_front()
        {
            oldest.abort();
        }
        // The oldest closes, and the newest is read, before another is taken.
        tokio::task::yield_now().await;
    }
}
