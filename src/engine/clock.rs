//! The time of one call.
//!
//! The engine has no clock of its own: it is given an instant, or a way to get one.

use std::sync::OnceLock;

use jiff::Timestamp;

/// One instant, which all the decisions of a call share.
pub enum Clock {
    Fixed(Timestamp),
    /// Most decisions never ask for the time, and reading it would be a tenth of their cost.
    OnFirstUse(fn() -> Timestamp, OnceLock<Timestamp>),
}

impl Clock {
    #[inline]
    pub fn on_first_use(read: fn() -> Timestamp) -> Self {
        Self::OnFirstUse(read, OnceLock::new())
    }

    /// Whether the real time has been asked for. That is never so for a fixed clock.
    pub fn was_read(&self) -> bool {
        matches!(self, Self::OnFirstUse(_, reading) if reading.get().is_some())
    }

    /// The call's instant. Every reading gives what the first gave.
    pub fn now(&self) -> Timestamp {
        match self {
            Self::Fixed(now) => *now,
            Self::OnFirstUse(read, reading) => *reading.get_or_init(read),
        }
    }
}

impl From<Timestamp> for Clock {
    fn from(now: Timestamp) -> Self {
        Self::Fixed(now)
    }
}
