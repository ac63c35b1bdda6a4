//! CEL's tokens. The lexer has no state: the parser asks for the token at an offset.

use std::ops::Range;

use super::dialect::Dialect;
use crate::model::text::{Text, quoted};

/// One word of an expression. A number has no sign, since `-` is a token of its own.
#[derive(Clone, Debug, PartialEq)]
pub enum Token<'t> {
    /// An identifier, or a keyword such as `in` or `true`.
    Name(&'t str),
    Int(u64),
    /// An integer with a `u` after it.
    Uint(u64),
    Double(f64),
    /// A string, with its escapes read.
    Text(Text),
    /// An operator or a bracket, or any other character.
    Sign(&'t str),
    End,
}

/// Why the text at some offset is no token.
pub struct LexError {
    pub message: String,
    pub hint: &'static str,
}

/// A token and its length in bytes.
type Lexed<'t> = Result<(Token<'t>, usize), LexError>;

/// The signs of several characters, longest first. Those that CEL lacks are here so that an error
/// can name them whole.
const SIGNS: [&str; 12] = [
    "===", "!==", "==", "!=", "<=", ">=", "&&", "||", "<>", "=>", "${", "?.",
];
/// The length of `2030-01-31`.
const DATE_LENGTH: usize = 10;

/// The offset of the first token at or after `offset`. `on_comment` gets each comment on the way.
pub fn skip_blanks(
    text: &str,
    mut offset: usize,
    dialect: Dialect<'_>,
    mut on_comment: impl FnMut(Range<usize>),
) -> usize {
    loop {
        let rest = text[offset..].trim_start_matches([' ', '\t', '\n', '\r', '\u{c}']);
        offset = text.len() - rest.len();
        let is_comment = rest.starts_with("//") || (dialect.is_openfga() && rest.starts_with('#'));
        if !is_comment {
            return offset;
        }
        let line = rest.split('\n').next().unwrap_or(rest);
        on_comment(offset..offset + line.trim_end().len());
        offset += line.len();
    }
}

/// Whether `c` may stand in an identifier.
pub fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The characters of an identifier that `text` starts with, if any.
pub fn leading_name(text: &str) -> &str {
    let length = text
        .bytes()
        .take_while(|byte| is_name_char(char::from(*byte)))
        .count();
    &text[..length]
}

/// Reads the token that `text` starts with.
pub fn token(text: &str) -> Lexed<'_> {
    match text.as_bytes() {
        [] => Ok((Token::End, 0)),
        // To CEL this is a subtraction, which nobody means.
        [b'1' | b'2', _, _, _, b'-', _, _, b'-', _, _, ..]
            if let Some(date) = leading_date(text) =>
        {
            Err(LexError {
                message: format!("the date {date} has no quotes"),
                hint: "write it as in timestamp(\"2030-01-31\")",
            })
        }
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => number(text),
        [b'"' | b'\'', ..] => string(text, Backslash::Escapes),
        [b'r' | b'R', b'"' | b'\'', ..] => {
            let (token, length) = string(&text[1..], Backslash::IsItself)?;
            Ok((token, 1 + length))
        }
        [b'b' | b'B', b'"' | b'\'', ..] | [b'b' | b'B', b'r' | b'R', b'"' | b'\'', ..] => {
            Err(LexError {
                message: "sayso's CEL has no bytes".to_owned(),
                hint: "write a string",
            })
        }
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
            let name = leading_name(text);
            Ok((Token::Name(name), name.len()))
        }
        // In `x ?.5 : 1` the dot is a number's.
        [b'?', b'.', b'0'..=b'9', ..] => Ok((Token::Sign("?"), 1)),
        _ => {
            let sign = SIGNS.into_iter().find(|sign| text.starts_with(sign));
            let length = sign.map_or(text.ceil_char_boundary(1), str::len);
            Ok((Token::Sign(&text[..length]), length))
        }
    }
}

fn leading_date(text: &str) -> Option<&str> {
    text.get(..DATE_LENGTH)
        .filter(|date| date.parse::<jiff::civil::Date>().is_ok())
}

fn number(text: &str) -> Lexed<'_> {
    let is_hex = text.starts_with("0x") && digits_end(text, 2, 16) > 2;
    let radix = if is_hex { 16 } else { 10 };
    let start = if is_hex { "0x".len() } else { 0 };
    let integer_end = digits_end(text, start, radix);
    let end = if is_hex {
        integer_end
    } else {
        exponent_end(text, fraction_end(text, integer_end))
    };
    let is_double = end > integer_end;
    let suffix = leading_name(&text[end..]);
    let length = end + suffix.len();

    let integer = || u64::from_str_radix(&text[start..integer_end], radix).ok();
    let token = match suffix {
        "" if is_double => {
            let double = text[..end].parse::<f64>().ok();
            double
                .filter(|double| double.is_finite())
                .map(Token::Double)
        }
        "" => integer().map(Token::Int),
        "u" | "U" if !is_double => integer().map(Token::Uint),
        _ => {
            return Err(LexError {
                message: format!("{} is not a number", quoted(&text[..length])),
                hint: "write a length of time as duration(\"24h\"), and anything else with \
                    letters in quotes",
            });
        }
    };
    match token {
        Some(token) => Ok((token, length)),
        None => Err(LexError {
            message: format!("{} is too large", quoted(&text[..end])),
            hint: "put it in quotes",
        }),
    }
}

/// Where the run of digits ends that begins at `start`.
fn digits_end(text: &str, start: usize, radix: u32) -> usize {
    start
        + text[start..]
            .chars()
            .take_while(|c| c.is_digit(radix))
            .count()
}

/// Where a fraction such as `.25` ends, or `start` if there is none.
fn fraction_end(text: &str, start: usize) -> usize {
    if !text[start..].starts_with('.') {
        return start;
    }
    let first_digit = start + 1;
    let end = digits_end(text, first_digit, 10);
    if end > first_digit { end } else { start }
}

/// Where an exponent such as `e-3` ends, or `start` if there is none.
fn exponent_end(text: &str, start: usize) -> usize {
    let Some(rest) = text[start..].strip_prefix(['e', 'E']) else {
        return start;
    };
    let first_digit = start + 1 + usize::from(rest.starts_with(['+', '-']));
    let end = digits_end(text, first_digit, 10);
    if end > first_digit { end } else { start }
}

/// What a backslash does in a string.
#[derive(PartialEq)]
enum Backslash {
    Escapes,
    /// In a raw string, such as `r"\d+"`.
    IsItself,
}

/// Reads a string from its opening quote on. Only one in triple quotes may have several lines.
fn string(text: &str, backslash: Backslash) -> Lexed<'_> {
    let is_triple = text.starts_with("\"\"\"") || text.starts_with("'''");
    let (quote, mut rest) = text.split_at(if is_triple { 3 } else { 1 });
    let mut value = Text::default();
    while !rest.starts_with(quote) {
        let (character, length) = match rest.chars().next() {
            Some('\\') if backslash == Backslash::Escapes => escape(rest)?,
            Some(plain) if is_triple || !matches!(plain, '\n' | '\r') => (plain, plain.len_utf8()),
            _ => {
                return Err(LexError {
                    message: "a string has no closing quote".to_owned(),
                    hint: "close it; YAML cuts a line at ` #`, unless the whole condition is in \
                        quotes or a block",
                });
            }
        };
        value.push(character);
        rest = &rest[length..];
    }
    Ok((Token::Text(value), text.len() - rest.len() + quote.len()))
}

/// Reads the escape that `text` starts with. Returns its character, and its length in bytes.
fn escape(text: &str) -> Result<(char, usize), LexError> {
    let escaped = match text.as_bytes().get(1) {
        Some(b'x' | b'X') => code_point(text, 2..4, 16),
        Some(b'u') => code_point(text, 2..6, 16),
        Some(b'U') => code_point(text, 2..10, 16),
        Some(b'0'..=b'3') => code_point(text, 1..4, 8),
        Some(same @ (b'\\' | b'?' | b'"' | b'\'' | b'`')) => Some((char::from(*same), 2)),
        Some(b'a') => Some(('\u{7}', 2)),
        Some(b'b') => Some(('\u{8}', 2)),
        Some(b'f') => Some(('\u{c}', 2)),
        Some(b'n') => Some(('\n', 2)),
        Some(b'r') => Some(('\r', 2)),
        Some(b't') => Some(('\t', 2)),
        Some(b'v') => Some(('\u{b}', 2)),
        _ => None,
    };
    escaped.ok_or_else(|| LexError {
        message: format!(
            "unknown escape {}",
            quoted(&text[..text.ceil_char_boundary(2)])
        ),
        hint: "double the backslash; for a regex, write a raw string such as r\"\\d+\"",
    })
}

/// The character whose number is written in the bytes `digits` of `text`, and where those end.
fn code_point(text: &str, digits: Range<usize>, radix: u32) -> Option<(char, usize)> {
    let end = digits.end;
    let digits = text.get(digits)?;
    // Rust would take a sign too.
    if !digits.chars().all(|c| c.is_digit(radix)) {
        return None;
    }
    let code = u32::from_str_radix(digits, radix).ok()?;
    Some((char::from_u32(code)?, end))
}
