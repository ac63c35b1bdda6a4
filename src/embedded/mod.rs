//! The library's interface: the decider, behind a few types that later releases can keep.
//!
//! Nothing of the engine shows through. Whatever has many fields goes in and out as the messages of
//! `v1`, which are promised to stay compatible anyway.

mod error;
mod message;
mod policies;
mod watched;

pub use self::error::{CallError, LoadError};
pub use self::message::{Decision, Request};
pub use self::policies::Policies;
pub use self::watched::WatchedPolicies;
