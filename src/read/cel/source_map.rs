//! From an offset in a string's value to its line and column in the file.
//!
//! The parser sees an expression after YAML or JSON has taken off its quotes, read its escapes and
//! folded its lines. To point at a mistake, the value is laid beside its source again.

use crate::model::source::Position;

/// Where each byte of a string's value stands in the file.
pub enum SourceMap {
    /// The value stands in the file as it is, so positions are counted as they are needed. The
    /// fields are the last offset that was asked for, and its position.
    Exact { offset: usize, at: Position },
    /// The position of each byte of the value, and then of its end.
    Aligned(Vec<Position>),
    /// The value was not found where it was said to be, as happens behind an alias. Every offset
    /// gets this one position.
    Fixed(Position),
}

/// A guess at where a string's value starts in the file.
#[derive(Clone, Copy)]
struct Start<'a> {
    /// The file's text from there on.
    source: &'a str,
    at: Position,
    quote: Option<char>,
}

impl SourceMap {
    /// For a value that is the file's own text from `at` on.
    pub fn exact(at: Position) -> Self {
        Self::Exact { offset: 0, at }
    }

    /// Finds `value` in `source`, which is the file's text from `at`, where the string starts.
    pub fn of(source: &str, value: &str, at: Position) -> Self {
        let start_after = |skipped: usize, quote| Start {
            source: &source[skipped..],
            at: at.after(&source[..skipped]),
            quote,
        };
        // A block's value starts below its header, such as `|-`.
        let is_block = source.starts_with(['|', '>']);
        let header_length = if is_block {
            source.find('\n').unwrap_or(0)
        } else {
            0
        };
        let unquoted = start_after(header_length, None);
        let quoted = match source.chars().next() {
            Some(quote @ ('"' | '\'')) => Some(start_after(1, Some(quote))),
            _ => None,
        };

        let starts = [Some(unquoted), quoted];
        for start in starts.iter().flatten() {
            if start.source.starts_with(value) {
                return Self::exact(start.at);
            }
        }
        for start in starts.iter().flatten() {
            if let Some(positions) = align(*start, value) {
                return Self::Aligned(positions);
            }
        }
        Self::Fixed(at)
    }

    /// The position of the byte at the offset `wanted` in `value`.
    ///
    /// INVARIANT: offsets are asked for in rising order. `Exact` cannot count backwards.
    pub fn position(&mut self, value: &str, wanted: usize) -> Position {
        match self {
            Self::Exact { offset, at } => {
                *at = at.after(value.get(*offset..wanted).unwrap_or(""));
                *offset = wanted.max(*offset);
                *at
            }
            Self::Aligned(positions) => {
                let position = positions.get(wanted).or(positions.last());
                position.copied().unwrap_or_default()
            }
            Self::Fixed(at) => *at,
        }
    }
}

/// Pairs each character of `value` with the next one in the source. Once escapes are read, only
/// white space may differ between the two, so any other difference gives `None`.
fn align(start: Start<'_>, value: &str) -> Option<Vec<Position>> {
    let Start {
        mut source,
        mut at,
        quote,
    } = start;
    let mut positions = Vec::with_capacity(value.len() + 1);
    for wanted in value.chars() {
        let mut position = at;
        if !wanted.is_whitespace() {
            loop {
                let (found, length) = next_character(source, quote)?;
                let (written, rest) = source.split_at_checked(length)?;
                position = at;
                at = at.after(written);
                source = rest;
                if found == wanted {
                    break;
                }
                if !found.is_whitespace() {
                    return None;
                }
            }
        }
        positions.extend(std::iter::repeat_n(position, wanted.len_utf8()));
    }
    positions.push(at);
    Some(positions)
}

/// The character that the source starts with, and how many bytes it takes there. `\n`, `\r` and
/// `\t` come back as a space, since any white space will do.
fn next_character(source: &str, quote: Option<char>) -> Option<(char, usize)> {
    let mut characters = source.chars();
    let code = |digits: usize| {
        let code = u32::from_str_radix(source.get(2..2 + digits)?, 16).ok()?;
        Some((char::from_u32(code)?, 2 + digits))
    };
    match (characters.next()?, quote) {
        ('\'', Some('\'')) => Some(('\'', 2)),
        ('\\', Some('"')) => match characters.next()? {
            'x' => code(2),
            'u' => code(4),
            'U' => code(8),
            'n' | 'r' | 't' => Some((' ', 2)),
            other => Some((other, 1 + other.len_utf8())),
        },
        (plain, _) => Some((plain, plain.len_utf8())),
    }
}
