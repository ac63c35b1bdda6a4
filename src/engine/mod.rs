//! Compile, index, decide and trace. Pure: no I/O, no async and no clock.

mod call;
mod clock;
mod compile;
pub mod data_index;
pub mod evaluate;
mod expression;
mod globs;
pub mod index;
mod inventory;
pub mod program;
mod proxy;
mod query;
mod remote;
mod snapshot;
pub mod stored;
mod trial;
mod value_index;

pub use self::call::Call;
pub use self::clock::Clock;
pub use self::proxy::Routed;
pub use self::query::Query;
pub use self::remote::{Answers, Questions};
pub use self::snapshot::Snapshot;
pub use self::trial::Candidate;
