//! The sidecar's life: it is built from the flags (`parts`), opens its ports (`ports`), and serves
//! until a signal (`signals`) or a failure ends it (`run`).

mod error;
mod parts;
mod ports;
mod run;
mod signals;

pub use self::error::StartError;
pub use self::run::run;
