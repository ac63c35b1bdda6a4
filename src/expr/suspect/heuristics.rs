//! Guesses at what a string was meant to be, from how it looks.
//!
//! A wrong guess can stop a directory from loading, so each of these lets the ordinary strings
//! pass that happen to look alike.

use crate::model::value::{parse_address, parse_network};

/// Whether `key` is named like one address, as `ip` and `clientIp` are and `ip_range` is not.
pub fn is_named_like_address(key: &str) -> bool {
    let lower = key.to_ascii_lowercase();
    ["ip", "ipv4", "ipv6"].contains(&lower.as_str())
        || ends_with_any(key, &["Ip", "IP"])
        || ends_with_any(&lower, &["_ip", "-ip", "addr", "address"])
}

/// Whether `text` is like `10.0.0.0/8` or `10.0.0.1-10.0.0.9`.
pub fn looks_like_network(text: &str) -> bool {
    // No rule would test an address for being anywhere, so `0.0.0.0/0` is the text of a firewall's
    // rule.
    if text.contains('/') && parse_network(text).is_some_and(|network| network.prefix_len() > 0) {
        return true;
    }
    let Some((first, last)) = text.split_once('-') else {
        return false;
    };
    parse_address(first.trim()).is_some() && parse_address(last.trim()).is_some()
}

/// Whether `text` has syntax that only a regex would.
pub fn looks_like_regex(text: &str) -> bool {
    // A bare `\d` is not among them, since `CORP\dave` is a user.
    const SIGNS: [&str; 14] = [
        ".+", ".*", "\\.", "\\d+", "\\d*", "\\d{", "\\w+", "\\w*", "\\s+", "\\s*", "[0-9]", "[a-z",
        "[A-Z", "(?i)",
    ];
    // `^1.2.0` is a range of versions.
    let is_anchored = text
        .strip_prefix('^')
        .is_some_and(|rest| rest.starts_with(|c: char| !c.is_ascii_digit()));
    let has_choice = text
        .split_once('(')
        .and_then(|(_, rest)| rest.split_once(')'))
        .is_some_and(|(group, _)| group.contains('|'));
    // `orders.*` is a wildcard, as in a rule's actions.
    let without_wildcard = text.strip_suffix(".*").unwrap_or(text);
    is_anchored || has_choice || contains_any(without_wildcard, &SIGNS)
}

/// Whether a regex is written as in JavaScript, such as `/^admin/i`.
pub fn has_regex_slashes(source: &str) -> bool {
    source.starts_with("/^")
        || (source.starts_with('/') && ends_with_any(source, &["$/", "/i", "/gi"]))
}

/// Whether `text` ends in a regex's `$`. `$`, `US$` and `HOST$` are ordinary endings.
pub fn ends_in_anchor(text: &str) -> bool {
    text.strip_suffix('$')
        .is_some_and(|rest| rest.ends_with(|c: char| c.is_ascii_lowercase() || c == ')'))
}

/// Whether `text` has a glob's `*` or SQL's `%` in it.
pub fn looks_like_wildcard(text: &str) -> bool {
    // `*` and `docs:*` are what lists of permissions really hold.
    let inner = text.trim_matches(['*', '%']);
    if !inner.contains(char::is_alphanumeric) {
        return false;
    }
    let has_star = text.starts_with('*')
        || text.ends_with('*')
        || contains_any(text, &["-*", "/*", "*.", "*@"]);
    if has_star && !text.ends_with(":*") {
        return true;
    }
    // `50%` is no wildcard.
    let ends_in_word = inner.ends_with(|c: char| c.is_alphabetic() || "-_/".contains(c));
    (text.ends_with('%') && ends_in_word) || starts_with_any(text, &["%@", "%."])
}

/// Whether `text` is like `!draft`, `!= draft` or `>= 2030-01-01`.
pub fn looks_like_test(text: &str) -> bool {
    let is_negated = text
        .strip_prefix('!')
        .is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
    (is_negated && !text.contains(':'))
        || starts_with_any(text, &["!=", "<> ", "== ", "< ", "> ", "<= ", ">= "])
}

fn starts_with_any(text: &str, starts: &[&str]) -> bool {
    starts.iter().any(|start| text.starts_with(start))
}

fn ends_with_any(text: &str, ends: &[&str]) -> bool {
    ends.iter().any(|end| text.ends_with(end))
}

fn contains_any(text: &str, parts: &[&str]) -> bool {
    parts.iter().any(|part| text.contains(part))
}
