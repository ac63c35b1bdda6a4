//! Compile, index, decide and trace. Pure: no I/O, no async and no clock.

mod call;
mod clock;
mod compile;
pub mod directory;
pub mod evaluate;
mod globs;
pub mod index;
mod inventory;
pub mod program;
mod remote;
mod snapshot;
pub mod test;
mod trial;

pub use self::call::{Call, Query};
pub use self::clock::Clock;
pub use self::remote::Answers;
pub use self::snapshot::Snapshot;
pub use self::trial::Candidate;
