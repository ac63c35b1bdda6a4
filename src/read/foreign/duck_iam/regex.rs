//! Rewrites a JavaScript regex without flags in the syntax of the JSON form's `matches`, which is
//! Rust's.
//!
//! Most of it is copied. But in JavaScript `\d`, `\w` and `\b` know only ASCII, and `.` stops at
//! more kinds of line break, so those are spelt out: `^\d+$` becomes `^[0-9]+$`.

use crate::expr::MAX_REGEX_BYTES;

/// duck-iam takes a pattern of more UTF-16 units for one that matches nothing.
const MAX_PATTERN_UNITS: usize = 512;
/// What `\s` matches in JavaScript.
const SPACES: &str =
    r"\t-\r \x{a0}\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}";
/// What `.` matches in JavaScript.
const NO_LINE_BREAK: &str = r"[^\n\r\x{2028}\x{2029}]";
/// These mean something here, and plain letters or brackets in JavaScript.
const OUR_OWN: [&str; 9] = [
    r"\p", r"\P", r"\A", r"\z", r"\<", r"\>", r"\x{", r"\u{", "[[:",
];

/// What became of a regex.
pub enum Translated {
    Pattern(String),
    /// duck-iam would not run it, for this reason.
    Refused(&'static str),
    /// It has syntax that only sayso knows, so its author may have meant it for sayso. Or its
    /// translation would be too long.
    KeptAsWritten,
}

pub fn from_javascript(source: &str) -> Translated {
    if source.encode_utf16().count() > MAX_PATTERN_UNITS {
        return Translated::Refused("duck-iam runs no regex of more than 512 characters");
    }
    let mut pattern = String::new();
    // Whether the text so far ends inside `[…]`.
    let mut in_class = false;
    let mut rest = source;
    while let Some(c) = rest.chars().next() {
        if OUR_OWN.iter().any(|syntax| rest.starts_with(syntax)) {
            return Translated::KeptAsWritten;
        }
        if !in_class && starts_with_flags(rest) {
            return Translated::Refused("JavaScript has no flags inside a regex");
        }
        rest = &rest[c.len_utf8()..];
        match (c, rest.chars().next()) {
            ('\\', Some(escaped)) => {
                rest = &rest[escaped.len_utf8()..];
                if let Some(class) = class_of(escaped) {
                    pattern += &class;
                    // In `[\w-.]` the dash is itself.
                    if in_class && let Some(after_dash) = rest.strip_prefix('-') {
                        pattern += r"\-";
                        rest = after_dash;
                    }
                } else if !in_class && matches!(escaped, 'b' | 'B') {
                    pattern += &format!(r"(?-u:\{escaped})");
                } else {
                    pattern.extend([c, escaped]);
                }
            }
            ('.', _) if !in_class => pattern += NO_LINE_BREAK,
            // In a class, Rust takes these for a nested class or an operator on sets.
            ('[' | '&' | '~', _) if in_class => pattern.extend(['\\', c]),
            _ => {
                in_class = if in_class { c != ']' } else { c == '[' };
                pattern.push(c);
            }
        }
    }
    if pattern.len() > MAX_REGEX_BYTES {
        return Translated::KeptAsWritten;
    }
    Translated::Pattern(pattern)
}

/// Such as `(?i)`.
fn starts_with_flags(text: &str) -> bool {
    text.strip_prefix("(?")
        .is_some_and(|flags| flags.starts_with(|c: char| c.is_ascii_lowercase()))
}

/// The class for `\d`, `\w`, `\s` or their capitals. A class may stand inside another here, so the
/// same text serves in brackets.
fn class_of(letter: char) -> Option<String> {
    let members = match letter.to_ascii_lowercase() {
        'd' => "0-9",
        'w' => "0-9A-Za-z_",
        's' => SPACES,
        _ => return None,
    };
    let negation = if letter.is_ascii_uppercase() { "^" } else { "" };
    Some(format!("[{negation}{members}]"))
}
