//! CEL's grammar, from the loosest operator down to literals. The first mistake ends an expression.

use super::lexer::{self, Token};
use super::places::Places;
use super::{Dialect, hints};
use crate::expr::Notation;
use crate::model::data::tight;
use crate::model::expr::{Expr, Function, Op};
use crate::model::source::Position;
use crate::model::text::quoted;
use crate::model::value::{Value, is_exact};
use crate::read::reader::Reader;

pub const MAX_EXPRESSION_BYTES: usize = 100_000;
/// How many brackets may stand inside one another, and how deep the tree may get.
const MAX_BRACKETS: usize = 64;
const MAX_DEPTH: usize = 100;

pub struct Parser<'r, 's, 't> {
    pub reader: &'r mut Reader<'s>,
    pub dialect: Dialect<'t>,
    /// The variables of the comprehensions around the place that is being read.
    pub locals: Vec<Vec<&'t str>>,
    pub token: Token<'t>,
    pub at: Position,
    text: &'t str,
    places: Places,
    /// Where the expression starts, and where the token starts and ends.
    origin: usize,
    start: usize,
    end: usize,
    brackets: usize,
}

/// An expression with what the grammar needs to know of it.
pub struct Parsed {
    pub expr: Expr,
    pub depth: usize,
    /// It ends in `.?key`, and `orValue` or `hasValue` is still to come.
    pub is_optional: bool,
    /// OpenFGA's unsigned integer, which arithmetic must not take below zero.
    pub is_unsigned: bool,
}

impl<'r, 's, 't> Parser<'r, 's, 't> {
    pub fn new(
        reader: &'r mut Reader<'s>,
        text: &'t str,
        places: Places,
        dialect: Dialect<'t>,
    ) -> Self {
        let (locals, at, origin, start, end, brackets) = Default::default();
        Self {
            reader,
            dialect,
            locals,
            token: Token::End,
            at,
            text,
            places,
            origin,
            start,
            end,
            brackets,
        }
    }

    pub fn whole(&mut self) -> Option<Expr> {
        self.until(0, &Token::End, "an operator or the end")
    }

    /// Reads from `offset` to a closing brace, and says where that is.
    pub fn braced(&mut self, offset: usize) -> Option<(Expr, usize)> {
        self.until(offset, &Token::Sign("}"), "`}`")
            .map(|expr| (expr, self.start))
    }

    fn until(&mut self, offset: usize, last: &Token<'_>, wanted: &str) -> Option<Expr> {
        (self.origin, self.end) = (offset, offset);
        self.advance()?;
        let parsed = self.expression()?;
        if self.token != *last {
            self.unexpected(wanted)
        } else {
            self.settled(parsed)
        }
    }

    /// Moves on, and gives the token that was there.
    pub fn advance(&mut self) -> Option<Token<'t>> {
        let mut folded = None;
        self.start = lexer::skip_blanks(
            self.text,
            self.end,
            matches!(self.dialect, Dialect::OpenFga(_)),
            |comment| {
                let last = self.text.floor_char_boundary(comment.end - 1);
                let [first, last] =
                    [comment.start, last].map(|offset| self.places.at(self.text, offset));
                folded = folded.or((first.line != last.line).then_some(first));
            },
        );
        if let Some(at) = folded {
            let message =
                "YAML joins these lines into one, so this comment swallows those after it";
            return self.reader.fail(
                at,
                message,
                "write the expression as a block with `|-`, which keeps its lines",
            );
        }
        self.at = self.places.at(self.text, self.start);
        let (token, length) = lexer::token(&self.text[self.start..])
            .map_err(|(why, hint)| self.reader.error(self.at, why, hint))
            .ok()?;
        self.end = self.start + length;
        if self.end - self.origin > MAX_EXPRESSION_BYTES {
            let message = "an expression is longer than the limit of 100,000 bytes";
            return self.reader.fail(
                self.at,
                message,
                "put long lists in `vars`, and parts in `defs`",
            );
        }
        Some(std::mem::replace(&mut self.token, token))
    }

    /// Whether a name, a comma and a further argument come next.
    pub fn is_at_variable(&self) -> bool {
        let after = lexer::skip_blanks(
            self.text,
            self.end,
            matches!(self.dialect, Dialect::OpenFga(_)),
            |_| (),
        );
        matches!(self.token, Token::Name(name) if !["true", "false", "null", "in"].contains(&name))
            && self.text[after..]
                .strip_prefix(',')
                .is_some_and(|rest| !rest.trim_start().starts_with(')'))
    }

    /// What follows the last token that was taken.
    pub fn rest(&self) -> &'t str {
        &self.text[self.start..]
    }

    /// What comes before an earlier [`Self::rest`].
    pub fn before(&self, rest: &str) -> &'t str {
        &self.text[..self.text.len() - rest.len()]
    }

    pub fn is_at(&self, sign: &str) -> bool {
        matches!(self.token, Token::Sign(found) if found == sign)
    }

    pub fn take(&mut self, sign: &str) -> Option<bool> {
        if self.is_at(sign) {
            self.advance().map(|_| true)
        } else {
            Some(false)
        }
    }

    pub fn expect(&mut self, sign: &str) -> Option<()> {
        if self.take(sign)? {
            Some(())
        } else {
            self.unexpected(&format!("`{sign}`"))
        }
    }

    pub fn unexpected<T>(&mut self, wanted: &str) -> Option<T> {
        let written = &self.text[self.start..self.end];
        let found = if self.token == Token::End {
            "the end of the expression".to_owned()
        } else {
            quoted(written)
        };
        let for_key = self
            .is_at(":")
            .then(|| hints::for_key_with_colon(&self.text[..self.start], self.rest()));
        let hint = for_key
            .flatten()
            .unwrap_or_else(|| hints::for_token(written));
        self.reader
            .fail(self.at, format!("expected {wanted}, found {found}"), hint)
    }

    pub fn too_deep<T>(&mut self, what: &str, limit: usize) -> Option<T> {
        let message = format!("an expression nests deeper than the limit of {limit} {what}");
        self.reader.fail(
            self.at,
            message,
            "flatten it, or give its parts names in `defs`",
        )
    }

    /// Refuses a value that is still optional.
    fn settled(&mut self, parsed: Parsed) -> Option<Expr> {
        if !parsed.is_optional {
            return Some(parsed.expr);
        }
        self.reader.fail(
            parsed.expr.at,
            "a value read with `.?` may be absent",
            "end it with .orValue(DEFAULT) or .hasValue()",
        )
    }

    pub fn node(
        &mut self,
        op: Op,
        args: impl IntoIterator<Item = Parsed>,
        at: Position,
    ) -> Option<Parsed> {
        if !self.reader.budget.has_more() {
            return None;
        }
        let mut depth = 1;
        let args = args.into_iter().map(|arg| {
            depth = depth.max(arg.depth + 1);
            self.settled(arg)
        });
        let args = tight(args.collect::<Option<_>>()?).into();
        if depth > MAX_DEPTH {
            return self.too_deep("levels", MAX_DEPTH);
        }
        Some(Parsed {
            expr: Expr {
                op,
                args,
                at,
                is_typed: true,
            },
            depth,
            is_optional: false,
            is_unsigned: false,
        })
    }

    pub fn expression(&mut self) -> Option<Parsed> {
        if self.brackets == MAX_BRACKETS {
            return self.too_deep("brackets", MAX_BRACKETS);
        }
        self.brackets += 1;
        let (mut parsed, at) = (self.logical("||")?, self.at);
        if self.take("?")? {
            let then = self.logical("||")?;
            self.expect(":")?;
            let otherwise = self.expression()?;
            let is_unsigned = then.is_unsigned;
            parsed = Parsed {
                is_unsigned,
                ..self.node(Op::If, [parsed, then, otherwise], at)?
            };
        }
        self.brackets -= 1;
        Some(parsed)
    }

    fn logical(&mut self, sign: &str) -> Option<Parsed> {
        let part = |parser: &mut Self| {
            if sign == "||" {
                parser.logical("&&")
            } else {
                parser.infix(0)
            }
        };
        let first = part(self)?;
        if !self.is_at(sign) {
            return Some(first);
        }
        let (at, mut parts) = (first.expr.at, vec![first]);
        while self.take(sign)? {
            parts.push(part(self)?);
        }
        self.node(if sign == "||" { Op::Any } else { Op::All }, parts, at)
    }

    /// The operators that bind at least as tightly as `least`.
    fn infix(&mut self, least: u8) -> Option<Parsed> {
        let mut left = self.prefixed()?;
        while let Token::Sign(sign) | Token::Name(sign) = self.token
            && let Some((function, level)) = infix_operator(sign)
            && level >= least
        {
            let at = self.at;
            self.advance()?;
            let right = self.infix(level + 1)?;
            left = self.binary(function, [left, right], at)?;
        }
        Some(left)
    }

    fn binary(
        &mut self,
        function: Function,
        [left, right]: [Parsed; 2],
        at: Position,
    ) -> Option<Parsed> {
        if matches!(function, Function::Equal | Function::NotEqual)
            && (left.expr.is_null() || right.expr.is_null())
        {
            let other = if right.expr.is_null() { left } else { right };
            let is_present = self.node(Op::Call(Function::Exists), [other], at)?;
            return if function == Function::Equal {
                self.node(Op::Not, [is_present], at)
            } else {
                Some(is_present)
            };
        }
        let is_unsigned = (left.is_unsigned || right.is_unsigned)
            && function.definition().notation != Notation::Infix(Notation::COMPARISON);
        let parsed = self.node(Op::Call(function), [left, right], at)?;
        if is_unsigned {
            self.call(Function::Uint, vec![parsed], at)
        } else {
            Some(parsed)
        }
    }

    fn prefixed(&mut self) -> Option<Parsed> {
        let mut signs = Vec::new();
        while self.is_at("!") || self.is_at("-") {
            signs.push((self.is_at("!"), self.at));
            self.advance()?;
        }
        let is_number = matches!(self.token, Token::Int(_) | Token::Double(_));
        let primary = match signs.pop_if(|(is_not, _)| !*is_not && is_number) {
            Some((_, at)) => self.number(true, at)?,
            None => self.primary()?,
        };
        let operand = self.members(primary)?;
        signs
            .into_iter()
            .rev()
            .try_fold(operand, |operand, (is_not, at)| {
                self.node(
                    if is_not {
                        Op::Not
                    } else {
                        Op::Call(Function::Negate)
                    },
                    [operand],
                    at,
                )
            })
    }

    fn number(&mut self, is_negative: bool, at: Position) -> Option<Parsed> {
        let sign = if is_negative { -1 } else { 1 };
        let (value, is_unsigned) = match self.token {
            Token::Uint(_) if !matches!(self.dialect, Dialect::OpenFga(_)) => {
                return self
                    .reader
                    .fail(at, "sayso's CEL has no `uint`", "leave the `u` out");
            }
            Token::Int(size) | Token::Uint(size) if !is_exact(size as f64) => {
                let message =
                    format!("{size} is 2^53 or more, so a request could not carry it exactly");
                return self
                    .reader
                    .fail(at, message, "put it in quotes, and send it as a string");
            }
            Token::Int(size) => (Value::Int(size as i64 * i64::from(sign)), false),
            Token::Uint(size) => (Value::Int(size as i64), true),
            Token::Double(size) => (Value::Number(size * f64::from(sign)), false),
            _ => return self.unexpected("a number"),
        };
        self.advance()?;
        Some(Parsed {
            is_unsigned,
            ..self.node(Op::Literal(value), [], at)?
        })
    }

    fn primary(&mut self) -> Option<Parsed> {
        let at = self.at;
        match self.token {
            Token::Int(_) | Token::Uint(_) | Token::Double(_) => self.number(false, at),
            Token::Name(name) => self.name(name),
            Token::Text(_) => {
                let Token::Text(text) = self.advance()? else {
                    return None;
                };
                self.node(Op::Literal(Value::Text(text)), [], at)
            }
            Token::Sign("(") => {
                self.advance()?;
                let inner = self.expression()?;
                self.expect(")").map(|()| inner)
            }
            Token::Sign("[") => {
                self.advance()?;
                let items = self.separated("]", |parser| Some([parser.expression()?]))?;
                self.node(Op::List, items, at)
            }
            Token::Sign("{") => {
                self.advance()?;
                let entries = self.separated("}", |parser| {
                    let key = parser.expression()?;
                    parser.expect(":")?;
                    Some([key, parser.expression()?])
                })?;
                self.node(Op::Map, entries, at)
            }
            _ => self.unexpected("a value"),
        }
    }

    /// Items with commas between them, and perhaps one after the last.
    pub fn separated<const N: usize>(
        &mut self,
        closing: &str,
        item: impl Fn(&mut Self) -> Option<[Parsed; N]>,
    ) -> Option<Vec<Parsed>> {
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
