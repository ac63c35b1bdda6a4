//! JSON, with comments and trailing commas.
//!
//! `jsonc_parser` supplies the tokens. The recursive descent over them is here, so that it can
//! build [`Node`]s directly, limit their depth, and hand long sections over in batches.

use jsonc_parser::tokens::Token;
use jsonc_parser::{Scanner, ScannerOptions};

use super::batches::{Batches, Item};
use super::error::SyntaxError;
use super::output::ParsedFile;
use super::tree::{Node, Shape, check_depth};
use crate::model::source::{Name, Position};
use crate::model::text::quoted;

/// Turns off the scanner's extensions to strings and numbers.
const PLAIN_JSON: ScannerOptions = ScannerOptions {
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};
const USE_DOUBLE_QUOTES: &str = "keys and strings take straight double quotes";

/// Parses one JSON value. A text of only comments has no document.
pub fn parse(text: &str, batches: Batches<'_>) -> Result<ParsedFile, SyntaxError> {
    let mut parser = JsonParser {
        text,
        scanner: Scanner::new(text, &PLAIN_JSON),
        offset: 0,
        at: Position::START,
        batches,
        parsed: ParsedFile::default(),
    };
    let Some(first) = parser.next()? else {
        return Ok(ParsedFile::default());
    };
    let document = parser.value(Some(first), 1)?;
    if parser.next()?.is_some() {
        let hint = "put several documents in one [list]";
        return Err(SyntaxError::new(
            parser.at,
            "more follows the JSON document",
            hint,
        ));
    }
    Ok(ParsedFile {
        documents: vec![document],
        ..parser.parsed
    })
}

struct JsonParser<'a, 'b> {
    text: &'a str,
    scanner: Scanner<'a>,
    /// Where the last token starts, in bytes.
    offset: usize,
    /// Where the last token starts, as a line and a column.
    at: Position,
    batches: Batches<'b>,
    parsed: ParsedFile,
}

impl<'a> JsonParser<'a, '_> {
    /// The next token that is no comment, or `None` at the end of the text.
    fn next(&mut self) -> Result<Option<Token<'a>>, SyntaxError> {
        loop {
            let scanned = self.scanner.scan();
            let start = self.scanner.token_start();
            let passed = self.text.get(self.offset..start).unwrap_or("");
            self.at = self.at.after(passed);
            self.offset = start;

            let rest = self.text.get(start..).unwrap_or("");
            if rest.starts_with("${") {
                let hint = "put it in quotes: \"${…}\"";
                return Err(SyntaxError::new(
                    self.at,
                    "a reference without quotes",
                    hint,
                ));
            }
            match scanned {
                Ok(Some(Token::CommentLine(_) | Token::CommentBlock(_))) => {}
                Ok(token) => return Ok(token),
                Err(error) => {
                    let problem = error.kind().to_string().to_lowercase();
                    return Err(self.malformed(&problem, USE_DOUBLE_QUOTES));
                }
            }
        }
    }

    fn malformed(&self, problem: &str, hint: &'static str) -> SyntaxError {
        SyntaxError::malformed(self.at, "JSON", problem, hint)
    }

    fn unexpected(&self, found: Option<Token<'_>>, wanted: &str) -> SyntaxError {
        let hint = match found {
            None => "the file may have been cut short",
            Some(Token::Word(_)) => USE_DOUBLE_QUOTES,
            Some(_) => "look for a missing comma, colon or bracket just before this",
        };
        let found = match found {
            None => "the end of the file".to_owned(),
            Some(Token::Word(word)) => quoted(word),
            Some(token) => quoted(token.as_str()),
        };
        self.malformed(&format!("expected {wanted}, found {found}"), hint)
    }

    /// Parses the value that starts with `token`.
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

    /// Parses the `"key": value` that starts with `token`.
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

    /// Parses the items of a list or the entries of a map, each with `item`, up to `close`.
    fn separated<T: Item>(
        &mut self,
        close: &Token<'a>,
        depth: usize,
        item: impl Fn(&mut Self, Option<Token<'a>>, usize) -> Result<T, SyntaxError>,
    ) -> Result<Shape, SyntaxError> {
        let mut items = self.batches.begin(self.at, depth);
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
