//! Tools for policy authors. They use the server's own reader and evaluator, and leave printing to the caller.

mod convert;
mod coverage;
pub mod diff;
mod http_case;
mod invariants;
mod junit;
mod lint;
mod schema;
mod suites;
mod verify;

pub use self::convert::convert;

pub use self::invariants::Finding;
pub use self::junit::junit;
pub use self::lint::{LintReport, lint};
pub use self::schema::schema;
pub use self::suites::{TestReport, read_suites, run_suites};
pub use self::verify::verify;
