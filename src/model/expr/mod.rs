//! The expression tree that every condition becomes. [`crate::expr`] gives it its meaning.
//!
//! - `tree.rs`: [`Expr`], its operations, and the constants in it.
//! - `function.rs`: the functions that it can call.
//! - `path.rs`: the parts of a request that it can read.
//! - `prepared.rs`: what is worked out from a constant at load.
//! - `relation.rs`: what a `rel` asks.
//! - `operator.rs`: the operators of the JSON form, before they are lowered to functions.

mod function;
mod operator;
mod path;
mod prepared;
mod relation;
mod tree;

pub use self::function::Function;
pub use self::operator::{EvalMode, MAX_NESTING, Operator, VariableUse};
pub use self::path::{Path, Root, Roots, is_bare_key_char};
pub use self::prepared::{Prepared, Regex};
pub use self::relation::{Relation, Side};
pub use self::tree::{Constant, Expr, Macro, Op, RelationCall};
