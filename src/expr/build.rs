//! Trees that more than one reader builds.

use std::sync::Arc;

use crate::model::expr::{Constant, Expr, Function, Op, Operator, Path, Prepared, Root};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::{Choices, Value, Window};

pub fn prepared(value: Value, prepared: Prepared, at: Position) -> Expr {
    Expr::new(
        Op::Constant(Arc::new(Constant::new(value, prepared, None))),
        [],
        at,
    )
}

pub fn not(test: Expr) -> Expr {
    Expr::over(Op::Not, [test])
}

pub fn exists(operand: Expr) -> Expr {
    Expr::call(Function::Exists, [operand])
}

/// Whether a value matches one of a pattern's literals, each of which comes with its text as typed.
pub fn one_of(operand: Expr, literals: Vec<(Value, Text)>) -> Expr {
    let values = Value::List(literals.iter().map(|(value, _)| value.clone()).collect());
    let choices = prepared(
        values,
        Prepared::Choices(Choices::new(literals)),
        operand.at,
    );
    Expr::call(Function::OneOf, [operand, choices])
}

pub fn time(operand: Expr, strict: bool) -> Expr {
    if strict {
        Expr::call(Function::StrictTimestamp, [operand])
    } else if operand.as_path() == Some(&Path::context("now")) {
        Expr::new(Op::Now, [], operand.at)
    } else {
        Expr::call(Function::Timestamp, [operand])
    }
}

/// What an operator of the JSON form means when both of its operands are present.
pub fn comparison(operator: Operator, [left, right]: [Expr; 2], strict_types: bool) -> Expr {
    let is_number = |operand: &Expr| matches!(operand.op, Op::Literal(Value::Number(_)));
    let is_list = |operand: &Expr| {
        matches!(operand.op, Op::List | Op::Literal(Value::List(_)))
            || operand
                .as_path()
                .is_some_and(|path| matches!(path.root, Root::SubjectRoles | Root::SubjectGroups))
    };
    let function = match operator {
        Operator::Equal => Function::Equal,
        Operator::NotEqual => Function::NotEqual,
        Operator::Less | Operator::Before => Function::Less,
        Operator::AtMost => Function::AtMost,
        Operator::Greater | Operator::After => Function::Greater,
        Operator::AtLeast => Function::AtLeast,
        Operator::In => Function::Listed,
        Operator::Contains if strict_types || is_list(&left) => Function::ListContains,
        Operator::Contains => Function::ListOrTextContains,
        Operator::HasAny => Function::SetsIntersects,
        Operator::HasAll => Function::SetsContains,
        Operator::StartsWith => Function::StartsWith,
        Operator::EndsWith => Function::EndsWith,
        Operator::Matches => Function::Matches,
        Operator::Between => Function::Between,
        Operator::InCidr => Function::InNetworks,
    };
    let operands = match operator {
        Operator::Before | Operator::After => [time(left, strict_types), time(right, strict_types)],
        Operator::Between => {
            let strictly = Expr::literal(Value::Bool(strict_types), right.at);
            [
                time(left, strict_types),
                Expr::call(Function::Period, [right, strictly]),
            ]
        }
        _ if operator.is_order() && !is_number(&left) && !is_number(&right) => {
            [Expr::call(Function::AsNumber, [left]), right]
        }
        _ => [left, right],
    };
    Expr::call(function, operands)
}

pub fn during(time: Expr, window: Window, at: Position) -> Expr {
    let window = prepared(
        window.to_string().as_str().into(),
        Prepared::Window(window),
        at,
    );
    Expr::new(Op::Call(Function::During), [time, window], at)
}
