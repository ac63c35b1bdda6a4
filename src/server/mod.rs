//! The sidecar: listeners, gRPC, HTTP, health, metrics, logs and the SpiceDB client.
//!
//! Threads: `--threads` workers answer calls; two slow lanes take the calls that could run long, so that they never
//! hold up a health check; one thread reloads; one fetches issuers' keys; and one writes each log.

mod app;
mod budget;
mod config;
mod decider;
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
mod refusal;
mod slow_lane;
mod spicedb;

pub use self::app::{StartError, run};
pub use self::config::*;
pub use self::keys::Keyring;
pub use self::net::{Address, client_channel};
