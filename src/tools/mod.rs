//! Tools for policy authors.
//!
//! They use the server's own reader and evaluator, so what they say holds for what it would do.
//! Each returns a value, and leaves printing to its caller.
//!
//! | module    | serves           | by                                                        |
//! |-----------|------------------|-----------------------------------------------------------|
//! | `suites`  | `sayso test`     | running tests and proving invariants                      |
//! | `verify`  | `serve --verify` | doing so for a snapshot before it goes live               |
//! | `lint`    | `sayso lint`     | finding what loads, but is probably a mistake             |
//! | `diff`    | `sayso diff`     | finding the requests that two snapshots answer otherwise  |
//! | `convert` | `sayso convert`  | writing a file of any format as native YAML               |
//! | `schema`  | `sayso schema`   | describing native files as a JSON Schema                  |
//!
//! `coverage` and `http_case` are shared by `suites` and `diff`.

mod convert;
mod coverage;
pub mod diff;
mod http_case;
mod lint;
mod schema;
mod suites;
mod verify;

pub use self::convert::convert;
pub use self::lint::{LintReport, lint};
pub use self::schema::schema;
pub use self::suites::{
    CaseResult, InvariantResult, InvariantStatus, TestReport, junit, read_suites, run_suites,
};
pub use self::verify::verify;
