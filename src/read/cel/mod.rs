//! CEL, read straight into the expression tree.

mod calls;
mod hints;
mod lexer;
mod names;
mod parser;
mod places;
#[cfg(test)]
mod round_trip;

use self::parser::Parser;
use self::places::Places;
use super::reader::Reader;
use super::syntax::Node;
use crate::model::expr::{Expr, Root};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::Value;

/// A parameter of an OpenFGA condition.
pub struct Parameter {
    pub name: Text,
    pub type_name: Text,
}

/// Which names an expression may use.
#[derive(Clone, Copy)]
pub enum Dialect<'a> {
    Policy,
    /// A relationship's own condition, which may read `rel.…` and may not ask about relationships.
    Relationship,
    /// An OpenFGA condition, which sees its parameters and nothing else. Each has a name and a type.
    OpenFga(&'a [Parameter]),
    /// An expression of an issuer or a route, which sees these roots and no others.
    Mapping(&'a [Root]),
}

impl Reader<'_> {
    /// `node` is the string that holds it.
    pub fn expression(&mut self, node: &Node, dialect: Dialect<'_>) -> Option<Expr> {
        let text = node.as_str()?;
        let places = Places::of(self.text_from(node.at), text, node.at);
        let expr = Parser::new(self, text, places, dialect).whole()?;
        self.check_expression(&expr);
        self.check_tests(&expr);
        Some(expr)
    }

    /// The expression at the start of `text`, which is the file's own from `at` on, and how far it is to its `}`.
    pub fn braced_expression(
        &mut self,
        text: &str,
        at: Position,
        dialect: Dialect<'_>,
    ) -> Option<(Expr, usize)> {
        Parser::new(self, text, Places::exact(at), dialect).braced(0)
    }

    /// The parts of a text with `${EXPRESSION}` in it. `$${` is a plain `${`.
    pub fn template(&mut self, node: &Node) -> Option<Vec<Expr>> {
        let text = node.as_name()?;
        let places = Places::of(self.text_from(node.at), text, node.at);
        let (mut parser, mut parts, mut done) = (
            Parser::new(self, text, places, Dialect::Policy),
            Vec::new(),
            0,
        );
        let plain =
            |text: &str| (!text.is_empty()).then(|| Expr::literal(Value::from(text), node.at));
        while let Some(start) = text[done..].find("${").map(|start| done + start) {
            if let Some(before) = text[done..start].strip_suffix('$') {
                parts.extend(plain(&format!("{before}${{")));
                done = start + 2;
            } else {
                parts.extend(plain(&text[done..start]));
                let (expr, end) = parser.braced(start + 2)?;
                parts.push(expr);
                done = end + 1;
            }
        }
        parts.extend(plain(&text[done..]));
        Some(parts)
    }
}
