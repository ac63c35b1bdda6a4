//! Lowers the JSON form's operators and patterns to the expression tree.
//!
//! Several readers accept these constructs, and each builds them through here, so that they mean
//! the same in every format.

use std::sync::Arc;

use crate::model::expr::{Constant, Expr, Function, Op, Operator, Path, Prepared, Root};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::{Choices, Value, Window};

/// A constant that the reader has already brought into the form that its function needs.
pub fn prepared(value: Value, prepared: Prepared, at: Position) -> Expr {
    let constant = Constant::new(value, prepared, None);
    Expr::new(Op::Constant(Arc::new(constant)), [], at)
}

/// `!test`.
pub fn not(test: Expr) -> Expr {
    Expr::over(Op::Not, [test])
}

/// Whether `operand` is present.
pub fn exists(operand: Expr) -> Expr {
    Expr::call(Function::Exists, [operand])
}

/// Whether `operand` matches one of a pattern's literals. Each comes with its text as typed.
pub fn one_of(operand: Expr, literals: Vec<(Value, Text)>) -> Expr {
    let values = Value::List(literals.iter().map(|(value, _)| value.clone()).collect());
    let choices = Prepared::Choices(Choices::new(literals));
    let choices = prepared(values, choices, operand.at);
    Expr::call(Function::OneOf, [operand, choices])
}

/// `operand` read as a time. Under `strict_types`, only RFC 3339 with an offset will do.
pub fn time(operand: Expr, strict_types: bool) -> Expr {
    if strict_types {
        Expr::call(Function::StrictTimestamp, [operand])
    } else if operand.as_path() == Some(&Path::context("now")) {
        Expr::new(Op::Now, [], operand.at)
    } else {
        Expr::call(Function::Timestamp, [operand])
    }
}

/// What an operator of the JSON form means when both of its operands are present.
pub fn comparison(operator: Operator, [left, right]: [Expr; 2], strict_types: bool) -> Expr {
    let function = match operator {
        Operator::Equal => Function::Equal,
        Operator::NotEqual => Function::NotEqual,
        Operator::Less | Operator::Before => Function::Less,
        Operator::AtMost => Function::AtMost,
        Operator::Greater | Operator::After => Function::Greater,
        Operator::AtLeast => Function::AtLeast,
        Operator::In => Function::Listed,
        Operator::Contains if strict_types || is_always_list(&left) => Function::ListContains,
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
        // The JSON form orders only numbers. If one side is a number, the other must be too.
        _ if operator.is_order() && !is_number_literal(&left) && !is_number_literal(&right) => {
            [Expr::call(Function::AsNumber, [left]), right]
        }
        _ => [left, right],
    };
    Expr::call(function, operands)
}

fn is_number_literal(operand: &Expr) -> bool {
    matches!(operand.op, Op::Literal(Value::Number(_)))
}

fn is_always_list(operand: &Expr) -> bool {
    match &operand.op {
        Op::List | Op::Literal(Value::List(_)) => true,
        Op::Attr { path, .. } => matches!(path.root, Root::SubjectRoles | Root::SubjectGroups),
        _ => false,
    }
}

/// Whether `time` lies in `window`. The window prints as its description.
pub fn during(time: Expr, window: Window, at: Position) -> Expr {
    let description = Value::from(window.to_string().as_str());
    let window = prepared(description, Prepared::Window(window), at);
    Expr::new(Op::Call(Function::During), [time, window], at)
}
