//! The parser's state, and the steps that every part of the grammar takes: moving through the
//! tokens, and making a node within the limits.
//!
//! The first mistake ends an expression. It is reported to the reader at once, and `None` goes up
//! through every caller.

use super::dialect::Dialect;
use super::hints;
use super::lexer::{self, LexError, Token};
use super::source_map::SourceMap;
use crate::model::data::tight;
use crate::model::expr::{Expr, Op};
use crate::model::source::Position;
use crate::model::text::quoted;
use crate::model::value::Value;
use crate::read::reader::Reader;

const MAX_EXPRESSION_BYTES: usize = 100_000;
/// How many brackets may stand inside one another. This bounds the parser's own recursion.
const MAX_BRACKETS: usize = 64;
/// How deep the tree may get, which `a + b + c + …` does without any bracket. This bounds the
/// recursion of whatever walks the tree.
const MAX_DEPTH: usize = 100;

/// Parses expressions from one text, and looks one token ahead.
pub struct Parser<'r, 's, 't> {
    pub reader: &'r mut Reader<'s>,
    pub dialect: Dialect<'t>,
    /// The variables of each comprehension around the current token, the outermost first.
    pub locals: Vec<Vec<&'t str>>,
    /// The current token, which has been read and not yet taken.
    pub token: Token<'t>,
    /// Where the current token stands in the file.
    pub at: Position,
    text: &'t str,
    source_map: SourceMap,
    /// An offset in `text`, as are the next two. A template has several expressions.
    expression_start: usize,
    token_start: usize,
    token_end: usize,
    open_brackets: usize,
}

/// An expression, with what the grammar needs to know of it.
pub struct ParsedExpr {
    pub expr: Expr,
    /// How many levels its tree has.
    pub depth: usize,
    /// It ends in `.?key`, and `orValue` or `hasValue` is still to come.
    pub is_optional: bool,
    /// It is OpenFGA's unsigned integer, which arithmetic must not take below zero.
    pub is_unsigned: bool,
}

impl<'r, 's, 't> Parser<'r, 's, 't> {
    pub fn new(
        reader: &'r mut Reader<'s>,
        text: &'t str,
        source_map: SourceMap,
        dialect: Dialect<'t>,
    ) -> Self {
        Self {
            reader,
            dialect,
            locals: Vec::new(),
            token: Token::End,
            at: Position::default(),
            text,
            source_map,
            expression_start: 0,
            token_start: 0,
            token_end: 0,
            open_brackets: 0,
        }
    }

    /// Parses all of the text as one expression.
    pub fn whole(&mut self) -> Option<Expr> {
        self.until(0, &Token::End, "an operator or the end")
    }

    /// Parses from `offset` to a closing brace. Returns the expression, and the offset of that
    /// brace.
    pub fn braced(&mut self, offset: usize) -> Option<(Expr, usize)> {
        let expr = self.until(offset, &Token::Sign("}"), "`}`")?;
        Some((expr, self.token_start))
    }

    /// Parses an expression that must be followed by `last`. `wanted` names that in an error.
    fn until(&mut self, offset: usize, last: &Token<'_>, wanted: &str) -> Option<Expr> {
        self.expression_start = offset;
        self.token_end = offset;
        self.advance()?;
        let parsed = self.expression()?;
        if self.token != *last {
            return self.unexpected(wanted);
        }
        self.not_optional(parsed)
    }

    /// Parses a whole expression, as it may stand in brackets.
    pub fn expression(&mut self) -> Option<ParsedExpr> {
        if self.open_brackets == MAX_BRACKETS {
            return self.too_deep("brackets", MAX_BRACKETS);
        }
        self.open_brackets += 1;
        let parsed = self.conditional()?;
        self.open_brackets -= 1;
        Some(parsed)
    }

    /// Moves on to the next token, and returns the one that was current.
    pub fn advance(&mut self) -> Option<Token<'t>> {
        self.skip_blanks()?;
        self.at = self.source_map.position(self.text, self.token_start);
        let (token, length) = match lexer::token(self.rest()) {
            Ok(lexed) => lexed,
            Err(LexError { message, hint }) => return self.reader.fail(self.at, message, hint),
        };
        self.token_end = self.token_start + length;
        if self.token_end - self.expression_start > MAX_EXPRESSION_BYTES {
            let message = "an expression is longer than the limit of 100,000 bytes";
            let hint = "put long lists in `vars`, and parts in `defs`";
            return self.reader.fail(self.at, message, hint);
        }
        Some(std::mem::replace(&mut self.token, token))
    }

    /// Finds the start of the next token. It refuses a comment that spans lines of the file: YAML
    /// has folded those into one, so the comment hides a part of the condition.
    #[inline]
    fn skip_blanks(&mut self) -> Option<()> {
        let mut folded_comment = None;
        self.token_start = lexer::skip_blanks(self.text, self.token_end, self.dialect, |comment| {
            let last_offset = self.text.floor_char_boundary(comment.end - 1);
            let first = self.source_map.position(self.text, comment.start);
            let last = self.source_map.position(self.text, last_offset);
            if first.line != last.line {
                folded_comment.get_or_insert(first);
            }
        });
        let Some(at) = folded_comment else {
            return Some(());
        };
        let message = "YAML joins these lines into one, so this comment swallows those after it";
        let hint = "write the expression as a block with `|-`, which keeps its lines";
        self.reader.fail(at, message, hint)
    }

    /// The current token, if it is a name that a comma and a further argument follow. So it may be
    /// the variable of a comprehension.
    pub fn peek_variable(&self) -> Option<&'t str> {
        let Token::Name(name) = self.token else {
            return None;
        };
        let next = lexer::skip_blanks(self.text, self.token_end, self.dialect, |_| ());
        let after_comma = self.text[next..].strip_prefix(',')?;
        let is_keyword = matches!(name, "true" | "false" | "null" | "in");
        if is_keyword || after_comma.trim_start().starts_with(')') {
            return None;
        }
        Some(name)
    }

    /// The text from the current token on.
    pub fn rest(&self) -> &'t str {
        &self.text[self.token_start..]
    }

    /// The text that comes before an earlier [`Self::rest`].
    pub fn before(&self, rest: &str) -> &'t str {
        &self.text[..self.text.len() - rest.len()]
    }

    pub fn is_at(&self, sign: &str) -> bool {
        matches!(self.token, Token::Sign(found) if found == sign)
    }

    /// Moves past the current token if it is `sign`, and says whether it was. `None` is a mistake
    /// in the token after it.
    pub fn take(&mut self, sign: &str) -> Option<bool> {
        let is_there = self.is_at(sign);
        if is_there {
            self.advance()?;
        }
        Some(is_there)
    }

    /// Moves past `sign`, which must be the current token.
    pub fn expect(&mut self, sign: &str) -> Option<()> {
        if self.take(sign)? {
            Some(())
        } else {
            self.unexpected(&format!("`{sign}`"))
        }
    }

    /// Reports that the current token is not what is `wanted`.
    pub fn unexpected<T>(&mut self, wanted: &str) -> Option<T> {
        let written = &self.text[self.token_start..self.token_end];
        let found = if self.token == Token::End {
            "the end of the expression".to_owned()
        } else {
            quoted(written)
        };
        let hint = if self.is_at(":")
            && let Some(hint) = hints::for_key_with_colon(self.before(self.rest()), self.rest())
        {
            hint
        } else {
            hints::for_token(written)
        };
        self.reader
            .fail(self.at, format!("expected {wanted}, found {found}"), hint)
    }

    fn too_deep<T>(&mut self, what: &str, limit: usize) -> Option<T> {
        let message = format!("an expression nests deeper than the limit of {limit} {what}");
        let hint = "flatten it, or give its parts names in `defs`";
        self.reader.fail(self.at, message, hint)
    }

    /// Refuses a value that is still optional.
    fn not_optional(&mut self, parsed: ParsedExpr) -> Option<Expr> {
        if !parsed.is_optional {
            return Some(parsed.expr);
        }
        let message = "a value read with `.?` may be absent";
        let hint = "end it with .orValue(DEFAULT) or .hasValue()";
        self.reader.fail(parsed.expr.at, message, hint)
    }

    /// Makes a node over `args`, none of which may be optional.
    ///
    /// INVARIANT: every node is made here, so that no tree passes `MAX_DEPTH` or the memory budget.
    pub fn node(
        &mut self,
        op: Op,
        args: impl IntoIterator<Item = ParsedExpr>,
        at: Position,
    ) -> Option<ParsedExpr> {
        if !self.reader.budget.has_more() {
            return None;
        }
        let args = args.into_iter();
        let mut exprs = Vec::with_capacity(args.size_hint().0);
        let mut depth = 1;
        for arg in args {
            depth = depth.max(arg.depth + 1);
            exprs.push(self.not_optional(arg)?);
        }
        if depth > MAX_DEPTH {
            return self.too_deep("levels", MAX_DEPTH);
        }
        Some(ParsedExpr {
            expr: Expr {
                op,
                args: tight(exprs).into(),
                at,
                is_cel: true,
            },
            depth,
            is_optional: false,
            is_unsigned: false,
        })
    }

    pub fn literal(&mut self, value: Value, at: Position) -> Option<ParsedExpr> {
        self.node(Op::Literal(value), [], at)
    }
}
