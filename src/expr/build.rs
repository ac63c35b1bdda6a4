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
    Expr::call(Function::EXISTS, [operand])
}

/// Whether a value matches one of a pattern's literals, each of which comes with its text as typed.
pub fn one_of(operand: Expr, literals: Vec<(Value, Text)>) -> Expr {
    let values = Value::List(literals.iter().map(|(value, _)| value.clone()).collect());
    let choices = prepared(
        values,
        Prepared::Choices(Choices::new(literals)),
        operand.at,
    );
    Expr::call(Function::ONE_OF, [operand, choices])
}

pub fn time(operand: Expr, strict: bool) -> Expr {
    if strict {
        Expr::call(Function::STRICT_TIMESTAMP, [operand])
    } else if operand.as_path() == Some(&Path::context("now")) {
        Expr::new(Op::Now, [], operand.at)
    } else {
        Expr::call(Function::TIMESTAMP, [operand])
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
        Operator::Equal => Function::EQUAL,
        Operator::NotEqual => Function::NOT_EQUAL,
        Operator::Less | Operator::Before => Function::LESS,
        Operator::AtMost => Function::AT_MOST,
        Operator::Greater | Operator::After => Function::GREATER,
        Operator::AtLeast => Function::AT_LEAST,
        Operator::In => Function::LISTED,
        Operator::Contains if strict_types || is_list(&left) => Function::LIST_CONTAINS,
        Operator::Contains => Function::LIST_OR_TEXT_CONTAINS,
        Operator::HasAny => Function::SETS_INTERSECTS,
        Operator::HasAll => Function::SETS_CONTAINS,
        Operator::StartsWith => Function::STARTS_WITH,
        Operator::EndsWith => Function::ENDS_WITH,
        Operator::Matches => Function::MATCHES,
        Operator::Between => Function::BETWEEN,
        Operator::InCidr => Function::IN_NETWORKS,
    };
    let operands = match operator {
        Operator::Before | Operator::After => [time(left, strict_types), time(right, strict_types)],
        Operator::Between => {
            let strictly = Expr::literal(Value::Bool(strict_types), right.at);
            [
                time(left, strict_types),
                Expr::call(Function::PERIOD, [right, strictly]),
            ]
        }
        _ if operator.is_order() && !is_number(&left) && !is_number(&right) => {
            [Expr::call(Function::AS_NUMBER, [left]), right]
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
    Expr::new(Op::Call(Function::DURING), [time, window], at)
}
