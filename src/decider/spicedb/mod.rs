//! SpiceDB as the relationship checker.
//!
//! `client` sends a round's questions as one bulk check. `questions` turns them into SpiceDB's
//! items, and its results into answers. `messages` has the few fields of its API that this needs.
//!
//! INVARIANT: whatever goes wrong makes a question unknown, never false.

mod client;
mod messages;
mod questions;

pub use self::client::{SpiceDb, SpiceDbCounts, SpiceDbSettings};
