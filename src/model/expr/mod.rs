//! The expression tree that every condition becomes.

mod constant;
mod function;
mod operator;
mod path;
mod tree;

pub use self::constant::{Constant, Prepared, Regex};
pub use self::function::Function;
pub use self::operator::{EvalMode, MAX_NESTING, Operator, VariableUse};
pub use self::path::{Path, Root, Roots, is_bare_key_char};
pub use self::tree::{Expr, Macro, Op, Relation, RelationCall, Side};
