//! Residuals that stay CEL, in a shape that prints as CEL which means just the same.
//!
//! CEL has no literal for "unknown" or "absent", and its `?` is a part of the syntax of a path.
//! Putting known values into an expression can leave both in need of mending.

use crate::expr::Origin;
use crate::model::expr::{Expr, Function, Op};
use crate::model::source::Position;
use crate::model::value::{Map, Value};

/// `[][0]`, which stands for an unknown part inside a comprehension.
pub fn unknown(at: Position) -> Expr {
    indexed(Value::List(Vec::new()), Value::Int(0), at)
}

/// `{}.absent`, which stands for an absent part. A plain `null` would be taken for the literal,
/// which a list may hold.
pub fn absent(at: Position) -> Expr {
    indexed(Value::Map(Map::new()), "absent".into(), at)
}

fn indexed(whole: Value, key: Value, at: Position) -> Expr {
    let args = [Expr::literal(whole, at), Expr::literal(key, at)];
    Expr::call(Function::Index, args)
}

/// The residual in a shape that CEL can spell, or else why it has none.
pub fn as_cel(expr: &Expr) -> Result<Expr, &'static str> {
    if let Some((function, _)) = expr.as_call()
        && function.definition().origin == Origin::JsonForm
    {
        return Err(
            "it has `during` or `then` on the resource, or the JSON form on a def that reads it; \
             write the test in CEL",
        );
    }
    let args: Vec<Expr> = expr.args.iter().map(as_cel).collect::<Result<_, _>>()?;
    if matches!(expr.op, Op::OrElse | Op::Call(Function::ChainedIndex)) {
        with_optional_receiver(expr, args)
    } else {
        Ok(expr.with_args(args))
    }
}

/// Rebuilds `expr`, an `orValue` or a `[?…]`, on `args`. CEL wants a `?` on what these follow,
/// which a def or a known value has lost.
fn with_optional_receiver(expr: &Expr, mut args: Vec<Expr>) -> Result<Expr, &'static str> {
    let Some(receiver) = args.first_mut() else {
        return Ok(expr.with_args(args));
    };
    match receiver.op {
        // These print with a `?`.
        Op::Attr { .. } | Op::Call(Function::OptionalIndex | Function::ChainedIndex) => {
            Ok(expr.with_args(args))
        }
        _ if *receiver == unknown(expr.at) => Ok(args.remove(0)),
        _ if *receiver == absent(expr.at) => {
            receiver.op = Op::Call(Function::OptionalIndex);
            Ok(expr.with_args(args))
        }
        Op::Call(Function::Index) | Op::If | Op::OrElse | Op::Local(..) => {
            Err("it gives a default to a def that may be absent; give the default inside the def")
        }
        // Anything else is never absent, so it needs no default, and starts a chain of its own.
        _ if expr.op == Op::OrElse => Ok(args.remove(0)),
        _ => Ok(Expr::new(Op::Call(Function::OptionalIndex), args, expr.at)),
    }
}
