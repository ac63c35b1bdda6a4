//! A JavaScript regex without flags, in the syntax of the JSON form's `matches`.

/// duck-iam takes a longer pattern for one that matches nothing.
const MAX_PATTERN_UNITS: usize = 512;
/// What a regex of ours may have.
const MAX_TRANSLATED_BYTES: usize = 4096;
const SPACES: &str =
    r"\t-\r \x{a0}\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}";
/// These mean something here, and plain letters or brackets in JavaScript.
const OUR_OWN: [&str; 9] = [
    r"\p", r"\P", r"\A", r"\z", r"\<", r"\>", r"\x{", r"\u{", "[[:",
];

pub enum Translated {
    Pattern(String),
    /// duck-iam would not run it, for this reason.
    Refused(&'static str),
    /// It has syntax that only sayso knows, so its author may have meant it for sayso.
    Doubtful,
}

/// In JavaScript `\d`, `\w` and `\b` know only ASCII, and `.` stops at more kinds of line break.
pub fn from_javascript(source: &str) -> Translated {
    if source.encode_utf16().count() > MAX_PATTERN_UNITS {
        return Translated::Refused("duck-iam runs no regex of more than 512 characters");
    }
    let (mut pattern, mut in_class) = (String::new(), false);
    let mut rest = source;
    while let Some(c) = rest.chars().next() {
        if OUR_OWN.iter().any(|syntax| rest.starts_with(syntax)) {
            return Translated::Doubtful;
        }
        if !in_class
            && rest
                .strip_prefix("(?")
                .is_some_and(|flags| flags.starts_with(|c: char| c.is_ascii_lowercase()))
        {
            return Translated::Refused("JavaScript has no flags inside a regex");
        }
        rest = &rest[c.len_utf8()..];
        match (c, rest.chars().next()) {
            ('\\', Some(escaped)) => {
                rest = &rest[escaped.len_utf8()..];
                match class_of(escaped) {
                    Some(class) => pattern += &class,
                    None if matches!(escaped, 'b' | 'B') && !in_class => {
                        pattern += &format!(r"(?-u:\{escaped})")
                    }
                    None => pattern.extend([c, escaped]),
                }
                // In `[\w-.]` the dash is itself.
                if in_class && class_of(escaped).is_some() && rest.starts_with('-') {
                    pattern.push('\\');
                    pattern.push('-');
                    rest = &rest[1..];
                }
            }
            ('.', _) if !in_class => pattern += r"[^\n\r\x{2028}\x{2029}]",
            ('[' | '&' | '~', _) if in_class => pattern.extend(['\\', c]),
            _ => {
                in_class = if in_class { c != ']' } else { c == '[' };
                pattern.push(c);
            }
        }
    }
    if pattern.len() > MAX_TRANSLATED_BYTES {
        Translated::Doubtful
    } else {
        Translated::Pattern(pattern)
    }
}

/// A class may stand inside another here, so the same text serves in brackets.
fn class_of(letter: char) -> Option<String> {
    let members = match letter.to_ascii_lowercase() {
        'd' => "0-9",
        'w' => "0-9A-Za-z_",
        's' => SPACES,
        _ => return None,
    };
    Some(format!(
        "[{}{members}]",
        if letter.is_ascii_uppercase() { "^" } else { "" }
    ))
}
