//! CEL's tokens.

use std::ops::Range;

use crate::model::text::{Text, quoted};

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'t> {
    Name(&'t str),
    Int(u64),
    Uint(u64),
    Double(f64),
    Text(Text),
    /// An operator or a bracket, or any other character.
    Sign(&'t str),
    End,
}

/// A message and a hint.
pub type Complaint = (String, &'static str);

/// Longest first. Those that CEL lacks are here so that they can be named.
const SIGNS: [&str; 12] = [
    "===", "!==", "==", "!=", "<=", ">=", "&&", "||", "<>", "=>", "${", "?.",
];

/// Where the next token starts. `#` starts a comment in an OpenFGA model.
pub fn skip_blanks(
    text: &str,
    mut offset: usize,
    has_hash_comments: bool,
    mut comment: impl FnMut(Range<usize>),
) -> usize {
    loop {
        let rest = text[offset..].trim_start_matches([' ', '\t', '\n', '\r', '\u{c}']);
        offset = text.len() - rest.len();
        if !(rest.starts_with("//") || has_hash_comments && rest.starts_with('#')) {
            return offset;
        }
        let line = rest.split('\n').next().unwrap_or(rest);
        comment(offset..offset + line.trim_end().len());
        offset += line.len();
    }
}

/// The token that `text` starts with, and its length.
pub fn token(text: &str) -> Result<(Token<'_>, usize), Complaint> {
    let length = |is_part: fn(&u8) -> bool| text.bytes().take_while(is_part).count();
    match text.as_bytes() {
        [] => Ok((Token::End, 0)),
        // To CEL this is a subtraction, which nobody means.
        [b'1' | b'2', _, _, _, b'-', _, _, b'-', _, _, ..]
            if text
                .get(..10)
                .is_some_and(|date| date.parse::<jiff::civil::Date>().is_ok()) =>
        {
            Err((
                format!("the date {} has no quotes", &text[..10]),
                "write it as in timestamp(\"2030-01-31\")",
            ))
        }
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => number(text),
        [b'"' | b'\'', ..] => string(text, false),
        [b'r' | b'R', b'"' | b'\'', ..] => {
            string(&text[1..], true).map(|(token, length)| (token, length + 1))
        }
        [b'b' | b'B', b'"' | b'\'', ..] | [b'b' | b'B', b'r' | b'R', b'"' | b'\'', ..] => {
            Err(("sayso's CEL has no bytes".to_owned(), "write a string"))
        }
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
            let length = length(|byte| byte.is_ascii_alphanumeric() || *byte == b'_');
            Ok((Token::Name(&text[..length]), length))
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

fn number(text: &str) -> Result<(Token<'_>, usize), Complaint> {
    let run = |from: usize, radix| {
        from + text[from..]
            .chars()
            .take_while(|c| c.is_digit(radix))
            .count()
    };
    let (radix, start) = if text.starts_with("0x") && run(2, 16) > 2 {
        (16, 2)
    } else {
        (10, 0)
    };
    let whole = run(start, radix);
    let mut end = whole;
    if radix == 10 && text[end..].starts_with('.') && run(end + 1, 10) > end + 1 {
        end = run(end + 1, 10);
    }
    if radix == 10 && text[end..].starts_with(['e', 'E']) {
        let digits = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        end = Some(run(digits, 10))
            .filter(|after| *after > digits)
            .unwrap_or(end);
    }
    let suffix = text[end..]
        .bytes()
        .take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
        .count();
    let integer = || u64::from_str_radix(&text[start..whole], radix).ok();
    let token = match (&text[end..end + suffix], end > whole) {
        ("", true) => text[..end]
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .map(Token::Double),
        ("", false) => integer().map(Token::Int),
        ("u" | "U", false) => integer().map(Token::Uint),
        _ => {
            let hint = "write a length of time as duration(\"24h\"), and anything else with \
                letters in quotes";
            return Err((
                format!("{} is not a number", quoted(&text[..end + suffix])),
                hint,
            ));
        }
    };
    token.map(|token| (token, end + suffix)).ok_or_else(|| {
        (
            format!("{} is too large", quoted(&text[..end])),
            "put it in quotes",
        )
    })
}

fn string(text: &str, is_raw: bool) -> Result<(Token<'_>, usize), Complaint> {
    let quote = ["\"\"\"", "'''"]
        .into_iter()
        .find(|triple| text.starts_with(triple))
        .unwrap_or(&text[..1]);
    let (mut value, mut rest) = (Text::default(), &text[quote.len()..]);
    while !rest.starts_with(quote) {
        let Some(next) = rest
            .chars()
            .next()
            .filter(|c| quote.len() > 1 || !matches!(c, '\n' | '\r'))
        else {
            let hint = "close it; YAML cuts a line at ` #`, unless the whole condition is in \
                quotes or a block";
            return Err(("a string has no closing quote".to_owned(), hint));
        };
        let (character, length) = if next == '\\' && !is_raw {
            escape(rest)?
        } else {
            (next, next.len_utf8())
        };
        value.push(character);
        rest = &rest[length..];
    }
    Ok((Token::Text(value), text.len() - rest.len() + quote.len()))
}

fn escape(text: &str) -> Result<(char, usize), Complaint> {
    let code = |from: usize, to: usize, radix| {
        let digits = text
            .get(from..to)
            .filter(|digits| digits.chars().all(|c| c.is_digit(radix)))?;
        Some((
            char::from_u32(u32::from_str_radix(digits, radix).ok()?)?,
            to,
        ))
    };
    let read = match text.as_bytes().get(1) {
        Some(b'x' | b'X') => code(2, 4, 16),
        Some(b'u') => code(2, 6, 16),
        Some(b'U') => code(2, 10, 16),
        Some(b'0'..=b'3') => code(1, 4, 8),
        Some(same @ (b'\\' | b'?' | b'"' | b'\'' | b'`')) => Some((char::from(*same), 2)),
        letter => (b"abfnrtv"
            .iter()
            .zip(['\u{7}', '\u{8}', '\u{c}', '\n', '\r', '\t', '\u{b}']))
        .find_map(|(name, character)| (Some(name) == letter).then_some((character, 2))),
    };
    let hint = "double the backslash; for a regex, write a raw string such as r\"\\d+\"";
    read.ok_or_else(|| {
        (
            format!(
                "unknown escape {}",
                quoted(&text[..text.ceil_char_boundary(2)])
            ),
            hint,
        )
    })
}
