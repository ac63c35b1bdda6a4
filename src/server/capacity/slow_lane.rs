//! Threads for work that could run long, so that it never holds up other calls or a health check.

use std::sync::OnceLock;

use tokio::runtime::{Builder, Runtime};
use tokio::task::AbortHandle;

use crate::server::error::CallError;

/// A small runtime of its own.
pub struct SlowLane {
    threads: usize,
    /// Started on first use; many sidecars never need it.
    runtime: OnceLock<Option<Runtime>>,
}

/// Stops the lane's task when its caller is dropped.
struct AbortOnDrop(AbortHandle);

impl Drop for AbortOnDrop {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl SlowLane {
    pub fn new(threads: usize) -> Self {
        Self {
            threads: threads.max(2),
            runtime: OnceLock::new(),
        }
    }

    /// The work stops at its next pause if the caller goes away.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T, CallError>> + Send + 'static,
    ) -> Result<T, CallError> {
        let start = || {
            Builder::new_multi_thread()
                .worker_threads(self.threads)
                .thread_name("sayso-slow")
                .thread_stack_size(16 << 20)
                .enable_time()
                .build()
                .ok()
        };
        let failed = || CallError::Unavailable("the work could not be done".to_owned());
        let task = self
            .runtime
            .get_or_init(start)
            .as_ref()
            .ok_or_else(failed)?
            .spawn(work);
        let _abort = AbortOnDrop(task.abort_handle());
        task.await.map_err(|_| failed())?
    }
}

impl Drop for SlowLane {
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take().flatten() {
            runtime.shutdown_background();
        }
    }
}
