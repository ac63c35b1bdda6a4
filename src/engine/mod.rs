//! Compile, index, decide, trace and plan. Pure: no I/O, no async and no clock.

mod call;
mod clock;
mod compile;
mod directory;
mod evaluate;
mod globs;
mod index;
mod inventory;
mod plan;
mod program;
mod remote;
mod snapshot;
mod test;
mod trial;

pub use self::call::{Call, Query};
pub use self::clock::Clock;
pub use self::remote::Answers;
pub use self::snapshot::Snapshot;
pub use self::trial::Candidate;
