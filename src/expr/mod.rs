//! What the expression tree means: its functions, their evaluation, folding at load, and printing as CEL.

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
pub use self::regex::{Flavour, compile_regex};
pub use self::scratch::Scratch;
pub use self::tracer::{Coverage, Faults, Recorder, Silent, Tracer};
pub use self::types::Type;
