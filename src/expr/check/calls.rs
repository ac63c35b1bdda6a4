//! Checking a call against its function's signatures, and wording the hint where it does not fit.

use super::checker::{Declarations, QUOTED_BYTES, TypeChecker};
use super::literals;
use super::shape::Shape;
use crate::expr::functions::{Notation, Signature, parameter_type};
use crate::expr::types::Type;
use crate::model::expr::{Expr, Function, Op, Root};
use crate::model::value::Value;

impl<'a, D: Declarations<'a>> TypeChecker<'_, D> {
    /// Checks a call whose arguments have these `shapes`, and gives the shape of its result.
    pub(super) fn call(&mut self, expr: &Expr, function: Function, shapes: &[Shape]) -> Shape {
        let result = function
            .definition()
            .signatures
            .iter()
            .filter(|signature| fits(signature, shapes))
            .map(|signature| signature.gives)
            .reduce(Type::common);
        let Some(result) = result else {
            return self.report_misfit(expr, function, shapes);
        };
        if let Some(last) = expr.args.last()
            && let Some(value) = self.known_value(last)
            && let Err(objection) = literals::check_last_argument(function, expr, value)
        {
            return self.report(last, objection.message, objection.hint);
        }
        if let Some((a, b)) = compared_types(function, shapes)
            && !a.meets(b)
        {
            let message = format!(
                "`{}` compares {} with {}",
                expr.printed(QUOTED_BYTES),
                a.describe(),
                b.describe()
            );
            return self.report(expr, message, conversion_hint(a, b));
        }
        if function.is_order() && shapes.iter().any(|shape| has_no_order(shape.own)) {
            return self.report_misfit(expr, function, shapes);
        }
        result_shape(expr, function, shapes, result)
    }

    /// The value of a literal or a variable.
    fn known_value<'e>(&self, expr: &'e Expr) -> Option<&'e Value>
    where
        'a: 'e,
    {
        match &expr.op {
            Op::Literal(value) => Some(value),
            Op::Attr { path, .. } if path.root == Root::Vars => self.variable(path),
            _ => None,
        }
    }

    /// Reports that the function cannot take arguments of these types.
    fn report_misfit(&mut self, expr: &Expr, function: Function, shapes: &[Shape]) -> Shape {
        let message = format!(
            "`{}` cannot take {}, in `{}`",
            function.definition().name,
            describe_all(shapes.iter().map(|shape| shape.own)),
            expr.printed(QUOTED_BYTES)
        );
        self.report(expr, message, misfit_hint(function, shapes))
    }
}

fn fits(signature: &Signature, shapes: &[Shape]) -> bool {
    let mut pairs = signature.takes.iter().zip(shapes);
    signature.takes.len() == shapes.len() && pairs.all(|(wanted, shape)| wanted.meets(shape.own))
}

/// The types of the two things that a call compares with each other. A signature cannot say that
/// they must agree.
fn compared_types(function: Function, shapes: &[Shape]) -> Option<(Type, Type)> {
    match (function, shapes) {
        (_, [a, b]) if function.is_comparison() => Some((a.own, b.own)),
        (Function::In, [item, list]) if list.own == Type::List => Some((item.own, list.item)),
        (Function::SetsContains | Function::SetsIntersects, [a, b]) => Some((a.item, b.item)),
        _ => None,
    }
}

fn has_no_order(own: Type) -> bool {
    matches!(own, Type::List | Type::Map | Type::Null | Type::Network)
}

/// The shape of a call's result. For a few functions more is known than `result`, the type that
/// their signatures give.
fn result_shape(call: &Expr, function: Function, shapes: &[Shape], result: Type) -> Shape {
    match (function, shapes) {
        (Function::Index | Function::OptionalIndex | Function::ChainedIndex, [container, _]) => {
            Shape::of(container.item)
        }
        (Function::Split, _) => Shape::LIST_OF_TEXT,
        (Function::Parameter, _) => parameter_shape(call).unwrap_or(Shape::ANY),
        (Function::Add, [a, b]) => Shape {
            own: result,
            item: a.item.common(b.item),
        },
        _ => Shape::of(result),
    }
}

/// The shape that an OpenFGA condition declares for a parameter.
fn parameter_shape(call: &Expr) -> Option<Shape> {
    let type_name = call.args.last()?.as_value()?.as_str()?;
    let (own, item) = parameter_type(type_name)?;
    Some(Shape { own, item })
}

/// Such as "a string and a number".
fn describe_all(types: impl Iterator<Item = Type>) -> String {
    types.map(Type::describe).collect::<Vec<_>>().join(" and ")
}

/// What the author probably meant, or else what the function does take.
fn misfit_hint(function: Function, shapes: &[Shape]) -> String {
    let definition = function.definition();
    let is_infix = matches!(definition.notation, Notation::Infix(_));
    let hint = match (function, shapes) {
        (Function::Contains, [list, _]) if matches!(list.own, Type::List | Type::Map) => {
            "to search it, write x in LIST"
        }
        // The hint is not `contains`, which would find `ana` in `diana`.
        (Function::In, [_, text]) if text.own == Type::Text => {
            "for one of the words of a string, write x in STRING.split(\" \"); \
             for all of it, write `==`"
        }
        (Function::Index, [_, key]) if key.own == Type::Text => {
            "only a map has keys; for a length write size(…)"
        }
        _ if function.is_comparison() => "to compare its length, write size(…)",
        (_, [a, b]) if is_infix && !a.own.meets(b.own) => conversion_hint(a.own, b.own),
        _ => {
            let accepted: Vec<String> = definition
                .signatures
                .iter()
                .map(|signature| describe_all(signature.takes.iter().copied()))
                .collect();
            return format!("it takes {}", accepted.join(", or "));
        }
    };
    hint.to_owned()
}

/// How to make values of these two types comparable.
fn conversion_hint(a: Type, b: Type) -> &'static str {
    let are = |one, other| [a, b] == [one, other] || [b, a] == [one, other];
    if are(Type::Time, Type::Text) {
        "put the string in timestamp(…), or in duration(…) if it is a length of time"
    } else if [a, b].contains(&Type::Duration) || are(Type::Time, Type::Number) {
        "write a length of time as duration(\"24h\"), and an instant as timestamp(…)"
    } else if are(Type::Text, Type::Number) {
        "read the string as a number with int(…) or double(…); for an id, put the number in quotes"
    } else if are(Type::Text, Type::Bool) {
        "a tag is compared with \"true\" in quotes, and a boolean with true"
    } else if are(Type::Number, Type::Bool) {
        "comparisons do not chain; write 1 < x && x < 5"
    } else if [a, b].contains(&Type::List) {
        "to search a list, write x in LIST, or sets.intersects(A, B) for two lists"
    } else {
        "values of two kinds are neither equal nor unequal; convert one"
    }
}
