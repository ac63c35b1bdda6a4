//! Shadow policies: each request is decided a second time, from another directory.
//!
//! A call that has been answered leaves a [`Replay`] of its requests in a queue, with its verdicts
//! and its time. A thread of low priority takes them from there, and asks a second decider, which
//! shares nothing with the live one. So the shadow can neither change an answer nor delay one.

mod findings;
mod replay;
mod worker;

pub use self::replay::Replay;
pub use self::worker::Shadow;
