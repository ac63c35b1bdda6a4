//! How many bytes of large requests may be in memory at once, on one connection and on all
//! together.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::store::memory::Memory;

/// In multiples of the largest message. One connection cannot use up what all of them share.
const PER_CONNECTION: usize = 32;
const IN_ALL: usize = 64;
/// Keeps a low `--max-message-size` from limiting how many calls run at once.
const LEAST_UNIT: usize = 4 << 20;

/// A count of the bytes that are held, for one connection or for all.
#[derive(Default)]
pub struct InFlightBytes(AtomicUsize);

impl InFlightBytes {
    /// Returns the new count.
    fn add(&self, bytes: usize) -> usize {
        self.0.fetch_add(bytes, Relaxed) + bytes
    }
}

/// Why a message is not taken.
#[derive(Debug, thiserror::Error)]
pub enum MessageError {
    #[error("the message is larger than the limit of {0} bytes (--max-message-size)")]
    TooLarge(usize),
    #[error("too many large messages are in flight; try again")]
    Busy,
}

/// The limits on messages, and the count that all connections share.
#[derive(Clone)]
pub struct MessageLimits {
    /// That of `--max-message-size`.
    pub max_bytes: usize,
    /// That of `--max-memory`.
    pub memory_limit: Option<u64>,
    pub all: Arc<InFlightBytes>,
}

/// One request's share of the two counts, given back when it is dropped.
pub struct Reservation {
    limits: MessageLimits,
    connection: Arc<InFlightBytes>,
    held: AtomicUsize,
}

impl Reservation {
    /// It holds nothing yet.
    pub fn new(limits: MessageLimits, connection: Arc<InFlightBytes>) -> Self {
        Self {
            limits,
            connection,
            held: AtomicUsize::new(0),
        }
    }

    /// An empty reservation on the same counts.
    pub fn another(&self) -> Self {
        Self::new(self.limits.clone(), self.connection.clone())
    }

    /// Whether a message of this size is taken at all.
    pub fn check_size(&self, bytes: usize) -> Result<(), MessageError> {
        if bytes > self.limits.max_bytes {
            return Err(MessageError::TooLarge(self.limits.max_bytes));
        }
        Ok(())
    }

    /// Counts bytes that have arrived. They stay counted even after an error, until the call ends.
    pub fn add(&self, bytes: usize) -> Result<(), MessageError> {
        let held = self.held.fetch_add(bytes, Relaxed) + bytes;
        let on_connection = self.connection.add(bytes);
        let in_all = self.limits.all.add(bytes);
        let unit = self.limits.max_bytes.max(LEAST_UNIT);
        if on_connection > PER_CONNECTION * unit || in_all > IN_ALL * unit {
            return Err(MessageError::Busy);
        }
        // A buffer that grows is copied, so what has come must fit a second time.
        if !Memory::new(self.limits.memory_limit).has_room_for_request(held) {
            return Err(MessageError::Busy);
        }
        Ok(())
    }

    /// Gives back all that it holds.
    pub fn release(&self) {
        // Most calls hold nothing, and a load is cheaper than three atomic writes.
        if self.held.load(Relaxed) > 0 {
            let held = self.held.swap(0, Relaxed);
            self.connection.0.fetch_sub(held, Relaxed);
            self.limits.all.0.fetch_sub(held, Relaxed);
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.release();
    }
}
