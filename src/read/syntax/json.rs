//! JSON, with comments and trailing commas.

use jsonc_parser::tokens::Token;
use jsonc_parser::{Scanner, ScannerOptions};

use super::batches::{Batches, Item};
use super::tree::check_depth;
use super::{Node, Parsed, Shape, SyntaxError};
use crate::model::source::{Name, Position};
use crate::model::text::quoted;

const PLAIN_JSON: ScannerOptions = ScannerOptions {
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

pub fn parse(text: &str, batches: Batches<'_>) -> Result<Parsed, SyntaxError> {
    let scanner = Scanner::new(text, &PLAIN_JSON);
    let mut parser = Parser {
        text,
        scanner,
        offset: 0,
        at: Position::START,
        batches,
        parsed: Parsed::default(),
    };
    let Some(first) = parser.next()? else {
        return Ok(Parsed::default());
    };
    let document = parser.value(Some(first), 1)?;
    if parser.next()?.is_some() {
        return Err(SyntaxError::new(
            parser.at,
            "more follows the JSON document",
            "put several documents in one [list]",
        ));
    }
    Ok(Parsed {
        documents: vec![document],
        ..parser.parsed
    })
}

struct Parser<'a, 'b> {
    text: &'a str,
    scanner: Scanner<'a>,
    /// Where the last token starts, in bytes and as a position.
    offset: usize,
    at: Position,
    batches: Batches<'b>,
    parsed: Parsed,
}

impl<'a> Parser<'a, '_> {
    fn next(&mut self) -> Result<Option<Token<'a>>, SyntaxError> {
        loop {
            let scanned = self.scanner.scan();
            let start = self.scanner.token_start();
            self.at = self
                .at
                .after(self.text.get(self.offset..start).unwrap_or(""));
            self.offset = start;
            if self
                .text
                .get(start..)
                .is_some_and(|rest| rest.starts_with("${"))
            {
                return Err(SyntaxError::new(
                    self.at,
                    "a reference without quotes",
                    "put it in quotes: \"${…}\"",
                ));
            }
            match scanned {
                Ok(Some(Token::CommentLine(_) | Token::CommentBlock(_))) => {}
                Ok(token) => return Ok(token),
                Err(error) => {
                    let message =
                        format!("invalid JSON: {}", error.kind().to_string().to_lowercase());
                    return Err(SyntaxError::new(
                        self.at,
                        message,
                        "keys and strings take straight double quotes",
                    ));
                }
            }
        }
    }

    fn unexpected(&self, found: Option<Token<'_>>, wanted: &str) -> SyntaxError {
        let (found, hint) = match found {
            None => (
                "the end of the file".to_owned(),
                "the file may have been cut short",
            ),
            Some(Token::Word(word)) => {
                (quoted(word), "keys and strings take straight double quotes")
            }
            Some(token) => (
                quoted(token.as_str()),
                "look for a missing comma, colon or bracket just before this",
            ),
        };
        SyntaxError::new(
            self.at,
            format!("invalid JSON: expected {wanted}, found {found}"),
            hint,
        )
    }

    fn value(&mut self, token: Option<Token<'a>>, depth: usize) -> Result<Node, SyntaxError> {
        let at = self.at;
        check_depth(depth, at)?;
        let shape = match token {
            Some(Token::Null) => Shape::Null,
            Some(Token::Boolean(flag)) => Shape::Bool(flag),
            Some(Token::Number(digits)) => {
                Shape::Number(digits.parse().unwrap_or(f64::NAN), digits.into())
            }
            Some(Token::String(text)) => Shape::Text(text.as_ref().into()),
            Some(Token::OpenBracket) => self.separated(&Token::CloseBracket, depth, Self::value)?,
            Some(Token::OpenBrace) => self.separated(&Token::CloseBrace, depth, Self::entry)?,
            other => return Err(self.unexpected(other, "a value")),
        };
        Ok(Node { at, shape })
    }

    fn entry(
        &mut self,
        token: Option<Token<'a>>,
        depth: usize,
    ) -> Result<(Name, Node), SyntaxError> {
        let Some(Token::String(key)) = token else {
            return Err(self.unexpected(token, "a key in double quotes"));
        };
        let key = Name::new(key.as_ref(), self.at);
        match self.next()? {
            Some(Token::Colon) => {}
            other => return Err(self.unexpected(other, "`:`")),
        }
        let token = self.next()?;
        self.batches.enter(&key, depth);
        let value = self.value(token, depth)?;
        self.batches.leave(depth);
        Ok((key, value))
    }

    fn separated<T: Item>(
        &mut self,
        close: &Token<'a>,
        depth: usize,
        item: impl Fn(&mut Self, Option<Token<'a>>, usize) -> Result<T, SyntaxError>,
    ) -> Result<Shape, SyntaxError> {
        let mut items = self.batches.begin(self.at, depth, false);
        loop {
            let next = match self.next()? {
                Some(token) if token == *close => break,
                token => item(self, token, depth + 1)?,
            };
            self.batches.push(&mut items, next, &mut self.parsed)?;
            match self.next()? {
                Some(Token::Comma) => {}
                Some(token) if token == *close => break,
                other => {
                    return Err(self.unexpected(other, &format!("`,` or `{}`", close.as_str())));
                }
            }
        }
        self.batches.end(items, &mut self.parsed)
    }
}
