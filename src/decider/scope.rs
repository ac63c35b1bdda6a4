//! What stays fixed during one call.

use jiff::Timestamp;

use crate::engine::{Clock, Snapshot};

/// The policies that a call is decided by, its time, and how long it may run.
#[derive(Clone, Copy)]
pub struct Scope<'s> {
    pub snapshot: &'s Snapshot,
    /// Stands in for the clock, for rules and for the lifetime of tokens.
    pub time: Option<Timestamp>,
    /// After this many steps the call ends with `DecideError::RanLong`.
    pub allowance: u64,
}

impl<'s> Scope<'s> {
    /// A call at the present time, which runs to its end.
    #[inline]
    pub fn new(snapshot: &'s Snapshot) -> Self {
        Self {
            snapshot,
            time: None,
            allowance: u64::MAX,
        }
    }

    pub(super) fn now(self) -> Timestamp {
        self.time.unwrap_or_else(Timestamp::now)
    }

    #[inline]
    pub(super) fn clock(self) -> Clock {
        match self.time {
            Some(time) => Clock::Fixed(time),
            None => Clock::on_first_use(Timestamp::now),
        }
    }
}
