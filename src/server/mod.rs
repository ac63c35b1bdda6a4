//! The sidecar: it puts a [`Decider`](crate::decider::Decider) behind gRPC and HTTP, and watches
//! it.
//!
//! A call passes through these parts, in this order:
//!
//! | Part | Job |
//! |---|---|
//! | `listen` | Accepts connections, with or without TLS |
//! | `grpc`, `http` | Find the call's `Method`, and read its message |
//! | `dispatch` | The path that every call shares: it is traced, timed, and given a thread |
//! | `grpc`, `http` | Decode the message, ask a `ServerCall`, and encode the answer |
//! | `call` | Asks the decider, with a recorder as its observer |
//! | `observe` | The decision log, the metrics, the traces and the shadow |
//!
//! `capacity` keeps calls within the memory and off each other's thread. `app` builds it all from
//! the flags in `config`, and takes it down again.
//!
//! Threads: `--threads` workers answer calls. Two lanes take the calls that could run long, so that
//! they never hold up a health check. One thread reloads. One each fetches issuers' keys, decides
//! for a shadow, sends traces and writes a log.

mod app;
mod call;
mod capacity;
mod config;
mod dispatch;
mod error;

mod grpc;
mod http;
mod listen;
mod method;
mod observe;
mod phase;
mod probes;
mod sidecar;

pub use self::app::{StartError, run};
pub use self::config::{Config, FileLimits, SearchLimits, positive_duration};
