//! How many bytes of large requests may be in memory at once, on one connection and on all together.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::store::memory::Memory;

/// In multiples of the largest message. One connection cannot use up what all of them share.
const PER_CONNECTION: usize = 32;
const IN_ALL: usize = 64;
/// Keeps a low `--max-message-size` from limiting how many calls run at once.
const LEAST_UNIT: usize = 4 << 20;

#[derive(Default)]
pub struct InFlightBytes(AtomicUsize);

/// One request's share of the two budgets, given back when it is dropped.
pub struct Reservation {
    max_message_bytes: usize,
    /// That of `--max-memory`.
    memory_limit: Option<u64>,
    connection: Arc<InFlightBytes>,
    all: Arc<InFlightBytes>,
    held: AtomicUsize,
}

impl Reservation {
    pub fn new(
        max_message_bytes: usize,
        memory_limit: Option<u64>,
        connection: Arc<InFlightBytes>,
        all: Arc<InFlightBytes>,
    ) -> Self {
        Self {
            max_message_bytes,
            memory_limit,
            connection,
            all,
            held: AtomicUsize::new(0),
        }
    }

    /// An empty reservation on the same budgets.
    pub fn another(&self) -> Self {
        Self::new(
            self.max_message_bytes,
            self.memory_limit,
            self.connection.clone(),
            self.all.clone(),
        )
    }

    /// Whether a message of this size is taken at all.
    pub fn admit(&self, bytes: usize) -> Result<(), String> {
        let limit = self.max_message_bytes;
        if bytes <= limit {
            Ok(())
        } else {
            Err(format!(
                "the message is larger than the limit of {limit} bytes (--max-message-size)"
            ))
        }
    }

    pub fn add(&self, bytes: usize) -> Result<(), &'static str> {
        self.held.fetch_add(bytes, Relaxed);
        let [connection, all] =
            [&self.connection, &self.all].map(|budget| budget.0.fetch_add(bytes, Relaxed) + bytes);
        let unit = self.max_message_bytes.max(LEAST_UNIT);
        // A buffer that grows is copied, so what has come must fit a second time.
        let fits = || Memory::new(self.memory_limit).has_room_for_request(self.held.load(Relaxed));
        if connection <= PER_CONNECTION * unit && all <= IN_ALL * unit && fits() {
            Ok(())
        } else {
            Err("too many large messages are in flight; try again")
        }
    }

    pub fn release(&self) {
        if self.held.load(Relaxed) > 0 {
            let held = self.held.swap(0, Relaxed);
            self.connection.0.fetch_sub(held, Relaxed);
            self.all.0.fetch_sub(held, Relaxed);
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.release();
    }
}
