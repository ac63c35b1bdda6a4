//! Strings, and how to show other people's strings safely.

use std::borrow::Cow;

/// A string that needs no allocation up to 24 bytes, which covers most names and attribute values.
pub type Text = compact_str::CompactString;

/// `==`, without the call to `memcmp` that costs a short name more than comparing it does.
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
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if steers(c) {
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

/// A name as messages show it.
pub fn quoted(text: &str) -> String {
    format!("`{}`", abridged(text, 120))
}

/// "1 rule", "2 rules".
pub fn counted(count: usize, one: &str) -> String {
    match (count, one.strip_suffix('y')) {
        (1, _) => format!("1 {one}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        (_, None) => format!("{count} {one}s"),
    }
}

/// "did you mean …?", if one of `known` is a likely slip away from `word`.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    if word.len() > 64 {
        return None;
    }
    let word = word.to_lowercase();
    let reach = (word.chars().count() / 3).clamp(1, 3);
    known
        .into_iter()
        .take(10_000)
        .filter(|name| {
            name.len().abs_diff(word.len()) <= reach && !are_opposites(&word, &name.to_lowercase())
        })
        .map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name))
        .filter(|(distance, _)| *distance <= reach)
        .min()
        .map(|(_, name)| format!("did you mean {}?", quoted(name)))
}

/// `nin` is one letter from `in`, and whoever took that hint would grant to just those who were meant to be kept out.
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

/// The nearest of `known`, or else all of them.
pub fn suggest(word: &str, known: &[&str]) -> String {
    did_you_mean(word, known.iter().copied())
        .unwrap_or_else(|| format!("expected one of: {}", abridged(&known.join(", "), 400)))
}
