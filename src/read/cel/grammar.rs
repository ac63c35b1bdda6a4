//! CEL's grammar, from the loosest operator down to literals.
//!
//! ```text
//! conditional = or ("?" or ":" expression)?
//! or          = and ("||" and)*
//! and         = infix ("&&" infix)*
//! infix       = prefixed (OPERATOR prefixed)*
//! prefixed    = ("!" | "-")* primary member*
//! primary     = NUMBER | STRING | name | "(" expression ")" | list | map
//! ```
//!
//! `infix` is precedence climbing. In `a + b * c == d` it takes `a` and `+`, and asks itself for an
//! operand whose operators bind more tightly than `+`. That is `b * c`. It makes the sum, and goes
//! round again with that as the left side of `==`.

use super::lexer::Token;
use super::parser::{ParsedExpr, Parser};
use crate::expr::Notation;
use crate::model::expr::{Function, Op};
use crate::model::source::Position;
use crate::model::value::{Value, is_exact};

/// An operator that stands before its operand.
#[derive(Clone, Copy, PartialEq)]
enum Prefix {
    Not,
    Minus,
}

impl Parser<'_, '_, '_> {
    /// `test ? then : otherwise`, or just its first part.
    pub fn conditional(&mut self) -> Option<ParsedExpr> {
        let test = self.or()?;
        let at = self.at;
        if !self.take("?")? {
            return Some(test);
        }
        let then = self.or()?;
        self.expect(":")?;
        let otherwise = self.expression()?;
        let is_unsigned = then.is_unsigned;
        let choice = self.node(Op::If, [test, then, otherwise], at)?;
        Some(ParsedExpr {
            is_unsigned,
            ..choice
        })
    }

    fn or(&mut self) -> Option<ParsedExpr> {
        self.chain("||", Op::Any, Self::and)
    }

    fn and(&mut self) -> Option<ParsedExpr> {
        self.chain("&&", Op::All, |parser| parser.infix(0))
    }

    /// Parts with `sign` between them. They become one flat node, however many there are.
    fn chain(
        &mut self,
        sign: &str,
        op: Op,
        part: impl Fn(&mut Self) -> Option<ParsedExpr>,
    ) -> Option<ParsedExpr> {
        let first = part(self)?;
        if !self.is_at(sign) {
            return Some(first);
        }
        let at = first.expr.at;
        let mut parts = vec![first];
        while self.take(sign)? {
            parts.push(part(self)?);
        }
        self.node(op, parts, at)
    }

    /// Operands with the operators between them that bind at least as tightly as `min_precedence`.
    fn infix(&mut self, min_precedence: u8) -> Option<ParsedExpr> {
        let mut left = self.prefixed()?;
        // `in` is a name to the lexer.
        while let Token::Sign(sign) | Token::Name(sign) = self.token
            && let Some((function, precedence)) = infix_operator(sign)
            && precedence >= min_precedence
        {
            let at = self.at;
            self.advance()?;
            let right = self.infix(precedence + 1)?;
            left = self.binary(function, left, right, at)?;
        }
        Some(left)
    }

    fn binary(
        &mut self,
        function: Function,
        left: ParsedExpr,
        right: ParsedExpr,
        at: Position,
    ) -> Option<ParsedExpr> {
        // To compare with null is to ask whether the other side is present.
        let is_equality = matches!(function, Function::Equal | Function::NotEqual);
        if is_equality && (left.expr.is_null() || right.expr.is_null()) {
            let other = if right.expr.is_null() { left } else { right };
            let is_present = self.node(Op::Call(Function::Exists), [other], at)?;
            if function == Function::NotEqual {
                return Some(is_present);
            }
            return self.node(Op::Not, [is_present], at);
        }
        // The result of unsigned arithmetic is converted, which fails below zero.
        let is_unsigned = (left.is_unsigned || right.is_unsigned)
            && function.definition().notation != Notation::Infix(Notation::COMPARISON);
        let result = self.node(Op::Call(function), [left, right], at)?;
        if is_unsigned {
            return self.call(Function::Uint, vec![result], at);
        }
        Some(result)
    }

    /// An operand, with any run of `!` and `-` before it. They are collected in a loop, since a
    /// long run would overflow the stack.
    fn prefixed(&mut self) -> Option<ParsedExpr> {
        let mut prefixes = Vec::new();
        loop {
            let prefix = match self.token {
                Token::Sign("!") => Prefix::Not,
                Token::Sign("-") => Prefix::Minus,
                _ => break,
            };
            prefixes.push((prefix, self.at));
            self.advance()?;
        }
        // A minus right before a number is part of the literal.
        let is_number = matches!(self.token, Token::Int(_) | Token::Double(_));
        let primary = match prefixes.pop_if(|(prefix, _)| is_number && *prefix == Prefix::Minus) {
            Some((_, at)) => self.number(-1, at)?,
            None => self.primary()?,
        };
        let mut operand = self.members(primary)?;
        for (prefix, at) in prefixes.into_iter().rev() {
            let op = match prefix {
                Prefix::Not => Op::Not,
                Prefix::Minus => Op::Call(Function::Negate),
            };
            operand = self.node(op, [operand], at)?;
        }
        Some(operand)
    }

    /// The number that the current token is, times `sign`, which is 1 or -1.
    fn number(&mut self, sign: i32, at: Position) -> Option<ParsedExpr> {
        let is_unsigned = matches!(self.token, Token::Uint(_));
        if is_unsigned && !self.dialect.is_openfga() {
            return self
                .reader
                .fail(at, "sayso's CEL has no `uint`", "leave the `u` out");
        }
        let value = match self.token {
            Token::Int(size) | Token::Uint(size) if !is_exact(size as f64) => {
                let message =
                    format!("{size} is 2^53 or more, so a request could not carry it exactly");
                let hint = "put it in quotes, and send it as a string";
                return self.reader.fail(at, message, hint);
            }
            Token::Int(size) => Value::Int(size as i64 * i64::from(sign)),
            Token::Uint(size) => Value::Int(size as i64),
            Token::Double(size) => Value::Number(size * f64::from(sign)),
            _ => return self.unexpected("a number"),
        };
        self.advance()?;
        let number = self.literal(value, at)?;
        Some(ParsedExpr {
            is_unsigned,
            ..number
        })
    }

    fn primary(&mut self) -> Option<ParsedExpr> {
        let at = self.at;
        match self.token {
            Token::Int(_) | Token::Uint(_) | Token::Double(_) => self.number(1, at),
            Token::Name(name) => self.name(name),
            Token::Text(_) => {
                let Token::Text(text) = self.advance()? else {
                    return None;
                };
                self.literal(Value::Text(text), at)
            }
            Token::Sign("(") => {
                self.advance()?;
                let inner = self.expression()?;
                self.expect(")")?;
                Some(inner)
            }
            Token::Sign("[") => {
                self.advance()?;
                let items = self.expressions_until("]")?;
                self.node(Op::List, items, at)
            }
            Token::Sign("{") => {
                self.advance()?;
                let keys_and_values = self.separated("}", Self::map_entry)?;
                self.node(Op::Map, keys_and_values, at)
            }
            _ => self.unexpected("a value"),
        }
    }

    fn map_entry(&mut self) -> Option<[ParsedExpr; 2]> {
        let key = self.expression()?;
        self.expect(":")?;
        Some([key, self.expression()?])
    }

    /// Expressions with commas between them, up to and with `closing`.
    pub fn expressions_until(&mut self, closing: &str) -> Option<Vec<ParsedExpr>> {
        self.separated(closing, |parser| Some([parser.expression()?]))
    }

    /// Items of `N` expressions each, with commas between them and perhaps one after the last.
    fn separated<const N: usize>(
        &mut self,
        closing: &str,
        item: impl Fn(&mut Self) -> Option<[ParsedExpr; N]>,
    ) -> Option<Vec<ParsedExpr>> {
        let mut items = Vec::new();
        while !self.take(closing)? {
            items.extend(item(self)?);
            if !self.is_at(closing) && !self.take(",")? {
                return self.unexpected(&format!("`,` or `{closing}`"));
            }
        }
        Some(items)
    }
}

/// The operator that is written `sign` between its operands, and its precedence.
fn infix_operator(sign: &str) -> Option<(Function, u8)> {
    for function in Function::all() {
        let definition = function.definition();
        if let Notation::Infix(precedence) = definition.notation
            && definition.name == sign
        {
            return Some((function, precedence));
        }
    }
    None
}
