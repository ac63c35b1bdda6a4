//! Letting other calls run when one has had its turn.

use std::time::{Duration, Instant};

/// How long a call may keep its thread before other calls get a turn.
const TURN: Duration = Duration::from_micros(500);

#[derive(Default)]
pub struct Pacer(Option<Instant>);

impl Pacer {
    pub async fn pause(&mut self) {
        if self.0.get_or_insert_with(Instant::now).elapsed() > TURN {
            tokio::task::yield_now().await;
            self.0 = None;
        }
    }
}
