//! Characters that a paste from a web page, a word processor or a template leaves in a name.

/// The opening and closing quotes that may have been left around a name.
const QUOTES: [(char, char); 4] = [('"', '"'), ('\'', '\''), ('`', '`'), ('«', '»')];

/// What is in or around `text` that nobody would type on purpose, in words that follow its name.
pub fn stray_character(text: &str) -> Option<String> {
    if let Some(c) = first_invisible(text) {
        return Some(format!("holds the invisible character U+{:04X}", c as u32));
    }
    let trimmed = text.trim();
    let problem = if trimmed.len() != text.len() && !trimmed.is_empty() {
        "has a space at its start or end"
    } else if has_curly_quotes(text) {
        "has curly quotes, which are part of it"
    } else if QUOTES
        .iter()
        .any(|(open, close)| is_wrapped(text, *open, *close))
    {
        "has quotes that are part of it"
    } else {
        return None;
    };
    Some(problem.to_owned())
}

/// The first invisible character that the script around it does not need.
fn first_invisible(text: &str) -> Option<char> {
    let mut before = ' ';
    for c in text.chars() {
        // Persian, the Indic scripts and emoji need joiners and variation selectors.
        let is_needed =
            !before.is_ascii() && matches!(c, '\u{200c}' | '\u{200d}' | '\u{fe00}'..='\u{fe0f}');
        if is_invisible(c) && !is_needed {
            return Some(c);
        }
        before = c;
    }
    None
}

fn is_invisible(c: char) -> bool {
    match c {
        // The soft hyphen, the grapheme joiner, the Mongolian vowel separator, the Hangul filler
        // and the byte order mark.
        '\u{ad}' | '\u{34f}' | '\u{180e}' | '\u{3164}' | '\u{feff}' => true,
        // Spaces and joiners without width, and marks of the direction of writing.
        '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' => true,
        // The word joiner with the other format characters of its block, and variation selectors.
        '\u{2060}'..='\u{206f}' | '\u{fe00}'..='\u{fe0f}' => true,
        // The ordinary space, and that of Chinese and Japanese.
        ' ' | '\u{3000}' => false,
        _ => c.is_control() || c.is_whitespace(),
    }
}

fn has_curly_quotes(text: &str) -> bool {
    text.starts_with(['“', '”', '„', '‘'])
        || is_wrapped(text, '’', '’')
        || (text.ends_with('”') && !text.contains('“'))
}

fn is_wrapped(text: &str, open: char, close: char) -> bool {
    text.len() > 2 && text.starts_with(open) && text.ends_with(close)
}
