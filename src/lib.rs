//! An authorization decision point. Most programs run the `sayso` binary as a sidecar, and ask it
//! through the client in [`v1`]. A Rust program can also load a directory and decide in its own
//! process:
//!
//! ```
//! let policies = sayso::Policies::load("policies")?;
//! let request = sayso::Request::from_json(
//!     r#"{"subject": {"id": "ana"}, "action": "edit", "resource": {"type": "doc", "id": "plan"}}"#,
//! )?;
//! assert!(policies.check(&request)?.allowed());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`WatchedPolicies`] keeps up with a directory as it changes.

#![warn(missing_docs)]

mod analysis;
mod cli;
mod decider;
mod embedded;
mod engine;
mod expr;
mod gateway;
#[cfg(feature = "unstable-internals")]
#[doc(hidden)]
pub mod internals;
mod model;
mod net;
mod read;
mod relations;
mod server;
mod store;
mod tools;
mod wire;

#[doc(hidden)]
pub use self::cli::run_command_line;
pub use self::embedded::{CallError, Decision, LoadError, Policies, Request, WatchedPolicies};
pub use self::model::answer::Reason;
pub use self::model::request::InvalidRequest;
pub use self::wire::v1;
