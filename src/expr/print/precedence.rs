//! How tightly the printed form of each node binds, which decides where it needs brackets.
//!
//! INVARIANT: a node that `nodes.rs` prints in a special way has the precedence of that form here.

use crate::expr::functions::Notation;
use crate::model::expr::{Expr, Function, Op};
use crate::model::value::{Value, ValueRef};

/// CEL's levels of precedence, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binding {
    /// `a ? b : c`.
    Conditional,
    /// `a && b` and `a || b`. They share a level, so that a mix of them always gets brackets.
    Logical,
    /// An operator, with the level of its [`Notation::Infix`].
    Infix(u8),
    /// `!a` and `-a`.
    Prefix,
    /// `a.b`, `a[b]`, a call, or anything else that never needs brackets.
    Member,
}

impl Binding {
    pub const COMPARISON: Self = Self::Infix(Notation::COMPARISON);
    pub const SUM: Self = Self::Infix(Notation::SUM);

    pub fn of(expr: &Expr) -> Self {
        match (&expr.op, &*expr.args) {
            (Op::Constant(_), _) if let Some(origin) = expr.origin() => Self::of(origin),
            (Op::If, [is_map, keys, _]) if is_map.is_call_of(Function::IsMap) => Self::of(keys),
            (Op::If, _) => Self::Conditional,
            (Op::All | Op::Any, _) => Self::Logical,
            (Op::Not, _) if compared_with_null(expr).is_some() => Self::COMPARISON,
            (Op::Not, _) => Self::Prefix,
            (Op::Literal(value), _) if is_negative(value) => Self::Prefix,
            (Op::Call(Function::Exists), [inner]) if is_plain_key(inner) || is_optional(inner) => {
                Self::Member
            }
            (Op::Call(function), args) => match function.definition().notation {
                Notation::Infix(level) => Self::Infix(level),
                Notation::Prefix => Self::Prefix,
                // It prints as just its argument.
                Notation::Shown("0") => args.first().map_or(Self::Member, Self::of),
                // Each template with a space in it is a comparison, such as `0 in 1`.
                Notation::Shown(template) if template.contains(' ') => Self::COMPARISON,
                _ => Self::Member,
            },
            _ => Self::Member,
        }
    }
}

/// Whether a key can be written after a dot.
pub fn is_identifier(key: &str) -> bool {
    key.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !["true", "false", "null", "in", "length"].contains(&key)
}

/// Whether `expr` is a path with one simple key, whose presence prints as `has(…)`.
pub fn is_plain_key(expr: &Expr) -> bool {
    expr.as_path()
        .is_some_and(|path| matches!(&path.keys[..], [key] if is_identifier(key)))
}

/// Whether `expr` ends a chain of `.?` or `[?]`, whose presence prints as `.hasValue()`.
pub fn is_optional(expr: &Expr) -> bool {
    expr.is_call_of(Function::OptionalIndex) || expr.is_call_of(Function::ChainedIndex)
}

/// The `x`, if `expr` would print as `!(x != null)`. That reads better as `x == null`.
pub fn compared_with_null(expr: &Expr) -> Option<&Expr> {
    let (Op::Not, [test]) = (&expr.op, &*expr.args) else {
        return None;
    };
    match test.as_call()? {
        (Function::Exists, [inner]) if !is_plain_key(inner) && !is_optional(inner) => Some(inner),
        _ => None,
    }
}

fn is_negative(value: &Value) -> bool {
    ValueRef::of(value)
        .as_number()
        .is_some_and(f64::is_sign_negative)
}
