//! Waiting for a condition, so that no test depends on how fast the machine is.

use std::time::{Duration, Instant};

/// Runs async code from a property test, whose runner is not async.
pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
        .block_on(work)
}

/// Far longer than anything should take, so that only a hang reaches it.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `condition` holds. `what` ends the sentence "gave up waiting until".
pub async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let began = Instant::now();
    while !condition().await {
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(3)).await;
    }
}
