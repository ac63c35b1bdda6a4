//! Whatever watches decisions.

mod backlog;
pub mod logging;
pub mod metrics;
pub mod record;
pub mod shadow;
pub mod telemetry;
pub mod unknown_warnings;
mod verdict;
