//! From a place in a string's value to its line and column in the file, through quotes, escapes and folded lines.

use crate::model::source::Position;

pub enum Places {
    /// The value stands in the file as it is. These are the last place that was asked for.
    Exact { offset: usize, at: Position },
    /// By byte of the value.
    Aligned(Vec<Position>),
    /// The value was not found where it was said to be, as happens behind an alias.
    Fixed(Position),
}

impl Places {
    pub fn exact(at: Position) -> Self {
        Self::Exact { offset: 0, at }
    }

    /// `source` is the file's text from `at`, where the string starts.
    pub fn of(source: &str, value: &str, at: Position) -> Self {
        let header = source
            .starts_with(['|', '>'])
            .then(|| source.find('\n'))
            .flatten();
        let quote = source.chars().next().filter(|c| matches!(c, '"' | '\''));
        let starts = [(header.unwrap_or(0), None)]
            .into_iter()
            .chain(quote.map(|quote| (1, Some(quote))));
        let mut starts = starts
            .map(|(skipped, quote)| (&source[skipped..], at.after(&source[..skipped]), quote));
        match starts
            .clone()
            .find(|(source, ..)| source.starts_with(value))
        {
            Some((_, at, _)) => Self::exact(at),
            None => starts
                .find_map(|(source, at, quote)| aligned(source, value, at, quote))
                .map_or(Self::Fixed(at), Self::Aligned),
        }
    }

    /// Offsets are asked for in rising order.
    pub fn at(&mut self, value: &str, wanted: usize) -> Position {
        match self {
            Self::Exact { offset, at } => {
                (*at, *offset) = (
                    at.after(value.get(*offset..wanted).unwrap_or("")),
                    wanted.max(*offset),
                );
                *at
            }
            Self::Aligned(places) => places
                .get(wanted)
                .or(places.last())
                .copied()
                .unwrap_or_default(),
            Self::Fixed(at) => *at,
        }
    }
}

/// Only white space differs between a value and its source, once escapes are read.
fn aligned(
    mut source: &str,
    value: &str,
    mut at: Position,
    quote: Option<char>,
) -> Option<Vec<Position>> {
    let mut places = Vec::with_capacity(value.len() + 1);
    for wanted in value.chars() {
        let mut place = at;
        while !wanted.is_whitespace() {
            let (found, length) = next_character(source, quote)?;
            (place, at, source) = (at, at.after(source.get(..length)?), &source[length..]);
            if found == wanted {
                break;
            }
            found.is_whitespace().then_some(())?;
        }
        places.extend(std::iter::repeat_n(place, wanted.len_utf8()));
    }
    places.push(at);
    Some(places)
}

/// The character that the source starts with, and how many bytes it takes there.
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
