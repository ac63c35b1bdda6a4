//! Regular expressions, which run in linear time.

use std::sync::Arc;

use regex_automata::meta;

use crate::model::expr::{Expr, Op, Prepared, Regex};
use crate::model::text::quoted;

const MAX_COMPILED_BYTES: usize = 1 << 20;
const MAX_SOURCE_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flavour {
    /// The JSON form's, in which `\d`, `\w` and `\b` know all of Unicode.
    Rust,
    /// CEL's, in which they know only ASCII.
    Re2,
}

/// The error is a message and a hint.
pub fn compile_regex(source: &str, flavour: Flavour) -> Result<Regex, (String, String)> {
    if source.len() > MAX_SOURCE_BYTES {
        let message = format!("a regex is longer than the limit of {MAX_SOURCE_BYTES} bytes");
        return Err((message, "for a long list of choices use `in`".to_owned()));
    }
    let pattern: Arc<str> = if flavour == Flavour::Re2 {
        from_re2(source).into()
    } else {
        source.into()
    };
    let config = meta::Config::new()
        .nfa_size_limit(Some(MAX_COMPILED_BYTES))
        .hybrid_cache_capacity(256 << 10);
    match meta::Builder::new().configure(config).build(&pattern) {
        Ok(compiled) => Ok(Regex {
            pattern,
            compiled: Arc::new(compiled),
        }),
        Err(error) => {
            let cause = error.syntax_error().map(ToString::to_string);
            let hint = cause
                .as_deref()
                .and_then(|cause| cause.rsplit("error: ").next());
            let hint = hint.unwrap_or(
                "it passes the limit of 1 MiB when compiled; use [a-z0-9_] in place of \\w",
            );
            Err((format!("invalid regex {}", quoted(source)), hint.to_owned()))
        }
    }
}

impl Expr {
    /// A constant regex, in Rust's flavour.
    pub fn regex_pattern(&self) -> Option<Arc<str>> {
        match &self.op {
            Op::Constant(constant) if let Prepared::Regex(regex) = &constant.prepared => {
                Some(regex.pattern.clone())
            }
            _ => compile_regex(self.as_value()?.as_str()?, Flavour::Re2)
                .ok()
                .map(|regex| regex.pattern),
        }
    }
}

/// Rewrites what RE2 and Rust's regex crate read differently.
fn from_re2(source: &str) -> String {
    let (mut pattern, mut rest, mut in_class) = (String::new(), source, false);
    let escaped = |c: char| format!("\\x{{{:x}}}", c as u32);
    while let Some(c) = rest.chars().next() {
        let before = rest;
        rest = &rest[c.len_utf8()..];
        match c {
            '\\' => {
                let Some(next) = rest.chars().next() else {
                    return pattern + "\\";
                };
                rest = &rest[next.len_utf8()..];
                match next {
                    'd' => pattern += "[0-9]",
                    'D' => pattern += "[^0-9]",
                    'w' => pattern += "[0-9A-Za-z_]",
                    'W' => pattern += "[^0-9A-Za-z_]",
                    's' => pattern += "[\\t\\n\\f\\r ]",
                    'S' => pattern += "[^\\t\\n\\f\\r ]",
                    'b' | 'B' if !in_class => pattern += &format!("(?-u:\\{next})"),
                    '<' | '>' => pattern.push(next),
                    'Q' => {
                        let literal;
                        (literal, rest) = rest.split_once("\\E").unwrap_or((rest, ""));
                        pattern.extend(literal.chars().map(escaped));
                    }
                    'p' | 'P' | 'x'
                        if let Some(end) = rest.find('}').filter(|_| rest.starts_with('{')) =>
                    {
                        pattern += &before[..end + 3];
                        rest = &rest[end + 1..];
                    }
                    _ => pattern.extend([c, next]),
                }
            }
            '[' if !in_class => {
                // A `]` at the start of a class is one of its members.
                let opening = ["[^]", "[]", "["]
                    .into_iter()
                    .find(|it| before.starts_with(it))
                    .unwrap_or("[");
                pattern += opening;
                (rest, in_class) = (&before[opening.len()..], true);
            }
            '[' if let Some(end) = rest.find(":]").filter(|_| rest.starts_with(':')) => {
                pattern += &before[..end + 3];
                rest = &rest[end + 2..];
            }
            '[' | '&' | '~' if in_class => pattern += &escaped(c),
            '-' if in_class && pattern.ends_with('-') => pattern += &escaped(c),
            // A brace that starts no count is itself.
            '{' if !in_class && !rest.starts_with(|c: char| c.is_ascii_digit()) => {
                pattern += &escaped(c)
            }
            _ => {
                in_class &= c != ']';
                pattern.push(c);
            }
        }
    }
    pattern
}
