//! What is left of an expression, in a shape that prints as CEL which means just the same.

use crate::expr::Origin;
use crate::model::expr::{Expr, Function, Op};
use crate::model::source::Position;
use crate::model::value::{Map, Value};

fn indexed(whole: Value, key: Value, at: Position) -> Expr {
    Expr::call(
        Function::Index,
        [whole, key].map(|it| Expr::literal(it, at)),
    )
}

/// What stands for an unknown part inside a comprehension.
pub fn unknown(at: Position) -> Expr {
    indexed(Value::List(Vec::new()), Value::Int(0), at)
}

/// And for an absent one. A plain `null` would be taken for the literal, which a list may hold.
pub fn absent(at: Position) -> Expr {
    indexed(Value::Map(Map::new()), "absent".into(), at)
}

pub fn as_cel(expr: &Expr) -> Result<Expr, &'static str> {
    if expr
        .as_call()
        .is_some_and(|(function, _)| function.definition().origin == Origin::JsonForm)
    {
        return Err(
            "it has `during` or `then` on the resource, or the JSON form on a def that reads it; write the test in CEL",
        );
    }
    let mut args = expr
        .args
        .iter()
        .map(as_cel)
        .collect::<Result<Vec<_>, _>>()?;
    // CEL wants a `?` on what `orValue` and `[?…]` follow, which a def or a known value has lost.
    let (Op::OrElse | Op::Call(Function::ChainedIndex), Some(first)) = (&expr.op, args.first_mut())
    else {
        return Ok(expr.with_args(args));
    };
    match first.op {
        Op::Attr { .. } | Op::Call(Function::OptionalIndex | Function::ChainedIndex) => {}
        _ if *first == unknown(expr.at) => return Ok(args.remove(0)),
        _ if *first == absent(expr.at) => first.op = Op::Call(Function::OptionalIndex),
        Op::Call(Function::Index) | Op::If | Op::OrElse | Op::Local(..) => {
            return Err(
                "it gives a default to a def that may be absent; give the default inside the def",
            );
        }
        _ if expr.op == Op::OrElse => return Ok(args.remove(0)),
        _ => return Ok(Expr::new(Op::Call(Function::OptionalIndex), args, expr.at)),
    }
    Ok(expr.with_args(args))
}
