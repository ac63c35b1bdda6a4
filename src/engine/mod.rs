//! Compile, index, decide and trace. Pure: no I/O, no async and no clock.

mod call;
mod clock;
mod compile;
pub mod data_index;
mod draft;
pub mod evaluate;
mod expression;
pub mod index;
mod inventory;
pub mod program;
pub mod proxy;
mod query;
pub mod remote;
mod snapshot;
pub mod stored;
pub mod trial;

pub use self::call::{Call, LimitedCall, RanLong};
pub use self::clock::Clock;
pub use self::draft::{Candidate, Isolated, compile_beside};
pub use self::expression::Expression;
pub use self::query::{Defaults, Query};
pub use self::snapshot::Snapshot;
