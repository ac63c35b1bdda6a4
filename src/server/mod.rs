//! The sidecar: listeners, gRPC, HTTP, health, metrics, logs and the SpiceDB client.
//!
//! Threads: `--threads` workers answer calls; two slow lanes take the calls that could run long, so that they never
//! hold up a health check; one thread reloads; and one each fetches issuers' keys, decides for a shadow,
//! sends traces and writes a log.

mod admission;
mod app;
mod backlog;
mod budget;
mod config;
mod decider;
mod doubt_warnings;
mod exposition;
mod grpc;
mod health;
mod http;
mod inquiries;
mod keys;
mod logging;
mod metrics;
mod net;
mod pacer;
mod phase;
mod proxy;
mod record;
mod refusal;
mod shadow;
mod slow_lane;
mod spicedb;
mod telemetry;
mod verdict;

pub use self::app::{StartError, run};
pub use self::config::*;
pub use self::keys::Keyring;
pub use self::net::{Address, client_channel, root_cause};
