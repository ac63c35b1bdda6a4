//! Strings: the compact type that holds them, a quick comparison, and helpers for messages.
//!
//! A message often quotes text from a file or a request. Such text may be huge or hostile, so it
//! goes through [`abridged`] or [`quoted`] first, and through [`printable`] on its way to a
//! terminal.

use std::borrow::Cow;

/// How much of a name a message shows.
const QUOTED_CHARS: usize = 120;
/// How much of a list of choices a hint shows.
const LISTED_CHARS: usize = 400;
/// A longer word gets no suggestion, since comparing takes the product of the lengths.
const MAX_MISSPELT_BYTES: usize = 64;
/// How many known names a misspelt one is compared with.
const MAX_CANDIDATES: usize = 10_000;

/// A string that needs no allocation up to 24 bytes, which covers most names and attribute values.
pub type Text = compact_str::CompactString;

/// `a == b`, without the call to `memcmp` that costs a short name more than comparing it does.
///
/// Up to 16 bytes it compares one word at each end. The two may overlap, and together they cover
/// the string: of `editor`, they are `edit` and `itor`.
#[inline(always)]
pub fn same_text(a: &str, b: &str) -> bool {
    #[inline(always)]
    fn same_ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        a.first_chunk::<N>() == b.first_chunk() && a.last_chunk::<N>() == b.last_chunk()
    }
    a.len() == b.len()
        && match a.len() {
            0 => true,
            1 => a.as_bytes()[0] == b.as_bytes()[0],
            2..=3 => same_ends::<2>(a.as_bytes(), b.as_bytes()),
            4..=8 => same_ends::<4>(a.as_bytes(), b.as_bytes()),
            9..=16 => same_ends::<8>(a.as_bytes(), b.as_bytes()),
            _ => a == b,
        }
}

/// Escapes whatever could move a cursor, forge a line or reorder text on a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_unsafe(c) {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    Cow::Owned(escaped)
}

/// At most `limit` characters of `text`, with an ellipsis where it was cut.
pub fn abridged(text: &str, limit: usize) -> Cow<'_, str> {
    match text.char_indices().nth(limit) {
        Some((end, _)) => Cow::Owned(format!("{}…", &text[..end])),
        None => Cow::Borrowed(text),
    }
}

/// A name as messages show it: in backticks, and cut short if it is very long.
pub fn quoted(text: &str) -> String {
    format!("`{}`", abridged(text, QUOTED_CHARS))
}

/// A count with its noun, which is given in the singular: "1 rule", "2 rules", "2 policies".
pub fn counted(count: usize, one: &str) -> String {
    match (count, one.strip_suffix('y')) {
        (1, _) => format!("1 {one}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        (_, None) => format!("{count} {one}s"),
    }
}

/// "did you mean …?", if one of `known` is a likely typo away from `word`. That is one edit for
/// every three letters, but at least one and at most three, with letter case ignored.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    if word.len() > MAX_MISSPELT_BYTES {
        return None;
    }
    let word = word.to_lowercase();
    let max_edits = (word.chars().count() / 3).clamp(1, 3);
    let edits_to = |name: &str| {
        if name.len().abs_diff(word.len()) > max_edits {
            return None;
        }
        let name = name.to_lowercase();
        if are_opposites(&word, &name) {
            return None;
        }
        Some(strsim::osa_distance(&word, &name))
    };
    let (_, nearest) = known
        .into_iter()
        .take(MAX_CANDIDATES)
        .filter_map(|name| Some((edits_to(name)?, name)))
        .filter(|(edits, _)| *edits <= max_edits)
        .min()?;
    Some(format!("did you mean {}?", quoted(nearest)))
}

/// Whether one word is the other with a negation in front. `nin` is one letter from `in`, and
/// whoever took that hint would grant to just those who were meant to be kept out.
fn are_opposites(a: &str, b: &str) -> bool {
    const NEGATIONS: [&str; 11] = [
        "!", "n", "no", "no_", "no-", "not", "not_", "not ", "non", "un", "in",
    ];
    let negates = |long: &str, short: &str| {
        long.strip_suffix(short)
            .is_some_and(|start| NEGATIONS.contains(&start))
    };
    negates(a, b) || negates(b, a)
}

/// A hint for an unknown word: the nearest of `known`, or else a list of them all.
pub fn suggest(word: &str, known: &[&str]) -> String {
    did_you_mean(word, known.iter().copied()).unwrap_or_else(|| {
        format!(
            "expected one of: {}",
            abridged(&known.join(", "), LISTED_CHARS)
        )
    })
}
