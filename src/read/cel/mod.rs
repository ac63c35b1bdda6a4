//! CEL, the Common Expression Language, read straight into the expression tree.
//!
//! The parser is sayso's own, because the `cel` crate's gives no positions for its nodes and writes
//! macros out. Errors and slips must point at a line and a column of the file, and `all`, `exists`
//! and the other macros must stay single nodes, so that they can be printed as they were written.
//!
//! It is a recursive descent parser, with precedence climbing for the infix operators. There is no
//! syntax tree in between: names are resolved as they are met. Types are checked later, when the
//! whole directory is known.
//!
//! | File | Job |
//! |---|---|
//! | `lexer` | One token at a time |
//! | `parser` | The parser's state, and the steps that all parts of the grammar take |
//! | `grammar` | Operators and literals |
//! | `names` | Names, and the keys that follow them |
//! | `calls`, `macros` | Functions and methods; `has`, `rel`, `orValue` and comprehensions |
//! | `dialect` | Which names an expression may use where it stands |
//! | `source_map` | From an offset in a YAML string to a position in the file |
//! | `hints` | What to say to someone who wrote another language |

mod calls;
mod dialect;
mod grammar;
mod hints;
mod lexer;
mod macros;
mod names;
mod parser;
#[cfg(test)]
mod round_trip;
mod source_map;

pub use self::dialect::{Dialect, Parameter};
use self::parser::Parser;
use self::source_map::SourceMap;
use super::reader::Reader;
use super::syntax::Node;
use crate::model::expr::Expr;
use crate::model::source::Position;
use crate::model::value::Value;

impl Reader<'_> {
    /// Parses the expression that the string `node` holds, and checks it for slips.
    pub fn expression(&mut self, node: &Node, dialect: Dialect<'_>) -> Option<Expr> {
        let text = node.as_str()?;
        let source_map = SourceMap::of(self.text_from(node.at), text, node.at);
        let expr = Parser::new(self, text, source_map, dialect).whole()?;
        self.check_expression(&expr);
        self.check_tests(&expr);
        Some(expr)
    }

    /// Parses the expression at the start of `text`, which is the file's own text from `at` on.
    /// Returns it with the offset of the `}` that ends it.
    pub fn braced_expression(
        &mut self,
        text: &str,
        at: Position,
        dialect: Dialect<'_>,
    ) -> Option<(Expr, usize)> {
        Parser::new(self, text, SourceMap::exact(at), dialect).braced(0)
    }

    /// Splits a text with `${EXPRESSION}` in it into literals and expressions. `$${` is a plain
    /// `${`.
    pub fn template(&mut self, node: &Node) -> Option<Vec<Expr>> {
        let text = node.as_name()?;
        let source_map = SourceMap::of(self.text_from(node.at), text, node.at);
        let mut parser = Parser::new(self, text, source_map, Dialect::Policy);
        let mut parts = Vec::new();
        let mut done = 0;
        while let Some(length) = text[done..].find("${") {
            let before = &text[done..done + length];
            let inside = done + length + "${".len();
            if let Some(before_escape) = before.strip_suffix('$') {
                push_text(&mut parts, &format!("{before_escape}${{"), node.at);
                done = inside;
            } else {
                push_text(&mut parts, before, node.at);
                let (expr, closing_brace) = parser.braced(inside)?;
                parts.push(expr);
                done = closing_brace + 1;
            }
        }
        push_text(&mut parts, &text[done..], node.at);
        Some(parts)
    }
}

fn push_text(parts: &mut Vec<Expr>, text: &str, at: Position) {
    if !text.is_empty() {
        parts.push(Expr::literal(Value::from(text), at));
    }
}
