//! Running test suites.
//!
//! A suite has tests, each a table of requests and the answers that they must get, and invariants,
//! which are proved of every request.
//!
//! - `run` decides each case, and puts the report together.
//! - `expectations` says how an answer differs from the expected one.
//! - `misspelling` fails a case whose request has a misspelt action or type.
//! - `invariants` has each invariant proved.
//! - `report` holds the results, and `junit` writes them as XML.

mod expectations;
mod invariants;
mod junit;
mod misspelling;
mod report;
mod run;

pub use self::junit::junit;
pub use self::report::{CaseResult, InvariantResult, InvariantStatus, TestReport};
pub use self::run::{read_suites, run_suites};
