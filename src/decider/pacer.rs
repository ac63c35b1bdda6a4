//! Letting other calls run when one has had its turn.

use std::time::{Duration, Instant};

/// How long a call may keep its thread before other calls get a turn.
const TURN: Duration = Duration::from_micros(500);

/// A long loop calls [`Self::pause`] between its items. That is also where a call whose caller has
/// gone away is dropped.
#[derive(Default)]
pub struct Pacer {
    turn_began: Option<Instant>,
}

impl Pacer {
    /// Yields to the runtime if the turn is up. The first call only starts the turn.
    pub async fn pause(&mut self) {
        if self.turn_began.get_or_insert_with(Instant::now).elapsed() > TURN {
            tokio::task::yield_now().await;
            self.turn_began = None;
        }
    }
}
