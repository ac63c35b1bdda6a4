//! What the expression tree of [`model::expr`](crate::model::expr) means.
//!
//! An expression goes through these stages:
//!
//! | When | Module | What it does |
//! |---|---|---|
//! | reading | `build` | lowers the JSON form's operators and patterns to the tree |
//! | compiling | `check` | checks the types of what was written in CEL |
//! | compiling | `suspect` | finds comparisons that are very likely mistakes |
//! | compiling | `link` | fills in variables, folds constants and prepares arguments |
//! | deciding | `evaluate` | computes a value, or "unknown", and calls into `functions` |
//! | explaining | `tracer`, `fault`, `cause` | say what was seen, and why something is unknown |
//! | explaining | `print` | writes the tree as CEL |
//!
//! Each decision has a [`Scratch`], which holds its budget of steps and the values that it builds.
//! `cost` has the price of each operation.

mod arguments;
pub mod build;
mod cause;
mod check;
mod constant_regexes;
pub mod cost;
mod evaluate;
mod fault;
mod functions;
mod link;
mod long_lists;
mod print;
mod regex;
mod regex_search;
mod scratch;
pub mod suspect;
mod tracer;
mod types;

pub use self::arguments::Arguments;
pub use self::cause::{Cause, Cure, Site};
pub use self::check::{Declarations, Shape, TypeChecker};
pub use self::constant_regexes::ConstantRegexes;
pub use self::cost::MAX_STEPS;
pub use self::evaluate::{Environment, Evaluator, range_items};
pub use self::fault::Fault;
pub use self::functions::{
    Definition, Notation, Origin, Signature, TIMES, Theory, Totality, networks, parameter_type,
    parse_zone, scalar_text,
};
pub use self::link::Linker;
pub use self::long_lists::SharedLists;
pub use self::regex::{Flavour, MAX_REGEX_BYTES, compile_regex};
pub use self::scratch::Scratch;
pub use self::tracer::{CauseCollector, Coverage, Recorder, Silent, Tracer};
pub use self::types::Type;
