//! The sidecar: listeners, gRPC, HTTP, health, metrics, logs and the SpiceDB client.
//!
//! Threads: `--threads` workers answer calls; two slow lanes take the calls that could run long, so that they never
//! hold up a health check; one thread reloads; and one each fetches issuers' keys, decides for a shadow,
//! sends traces and writes a log.

mod app;
pub(crate) mod capacity;
mod config;
mod decider;
pub(crate) mod error;
mod exposition;
mod grpc;
mod http;
mod listen;
mod observe;
mod phase;
mod probes;
mod proxy;
mod queries;

pub use self::app::{StartError, run};
pub use self::config::{
    Config, Consistency, FileLimits, ForwardAuth, HttpConfig, KeysConfig, LogConfig, LogFormat,
    LoggedDecisions, SearchLimits, SpiceDbConfig, TlsConfig, WhenFull, positive_duration,
};
