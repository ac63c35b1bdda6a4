//! Compiling regular expressions.
//!
//! The engine is that of Rust's regex crate, which never backtracks, so a match takes time linear
//! in the text. CEL specifies RE2's syntax, which differs in a few details. A regex that comes
//! from CEL is therefore translated first: `^\d+\Q.\E` becomes `^[0-9]+\x{2e}`.

use std::sync::Arc;

use regex_automata::meta;

use crate::model::expr::{Expr, Op, Prepared, Regex};
use crate::model::text::quoted;

/// The longest source that a regex may have.
pub const MAX_REGEX_BYTES: usize = 4096;
const MAX_COMPILED_BYTES: usize = 1 << 20;
/// How much the lazy DFA of one regex may keep of the states that it has worked out.
const MAX_CACHE_BYTES: usize = 256 << 10;

/// The syntax that a regex is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flavour {
    /// The JSON form's, in which `\d`, `\w` and `\b` know all of Unicode.
    Rust,
    /// CEL's, in which they know only ASCII.
    Re2,
}

/// Compiles a regex, within limits on its size. The error is a message and a hint.
pub fn compile_regex(source: &str, flavour: Flavour) -> Result<Regex, (String, String)> {
    if source.len() > MAX_REGEX_BYTES {
        let message = format!("a regex is longer than the limit of {MAX_REGEX_BYTES} bytes");
        return Err((message, "for a long list of choices use `in`".to_owned()));
    }
    let pattern: Arc<str> = match flavour {
        Flavour::Re2 => from_re2(source).into(),
        Flavour::Rust => source.into(),
    };
    let config = meta::Config::new()
        .nfa_size_limit(Some(MAX_COMPILED_BYTES))
        .hybrid_cache_capacity(MAX_CACHE_BYTES);
    match meta::Builder::new().configure(config).build(&pattern) {
        Ok(compiled) => Ok(Regex {
            pattern,
            compiled: Arc::new(compiled),
        }),
        Err(error) => Err((format!("invalid regex {}", quoted(source)), hint(&error))),
    }
}

/// Why a regex did not compile, on one line.
fn hint(error: &meta::BuildError) -> String {
    let Some(syntax_error) = error.syntax_error() else {
        return "it passes the limit of 1 MiB when compiled; use [a-z0-9_] in place of \\w"
            .to_owned();
    };
    // The crate draws the pattern with carets under it, and ends with "error: " and the reason.
    let report = syntax_error.to_string();
    match report.rsplit_once("error: ") {
        Some((_, reason)) => reason.to_owned(),
        None => report,
    }
}

impl Expr {
    /// If this is a constant that is a valid regex, its pattern in [`Flavour::Rust`].
    pub fn regex_pattern(&self) -> Option<Arc<str>> {
        if let Op::Constant(constant) = &self.op
            && let Prepared::Regex(regex) = &constant.prepared
        {
            return Some(regex.pattern.clone());
        }
        let source = self.as_value()?.as_str()?;
        let regex = compile_regex(source, Flavour::Re2).ok()?;
        Some(regex.pattern)
    }
}

/// Rewrites what RE2 and Rust's regex crate read differently. Whatever is invalid is passed on,
/// for the crate to report.
fn from_re2(source: &str) -> String {
    let mut translator = Translator {
        rest: source,
        pattern: String::new(),
        in_class: false,
    };
    while let Some(c) = translator.next_char() {
        translator.translate(c);
    }
    translator.pattern
}

/// The state of one pass over a regex in RE2's syntax.
struct Translator<'a> {
    /// What has not been read yet.
    rest: &'a str,
    /// What has been written.
    pattern: String,
    /// Whether `rest` starts between the brackets of a class such as `[a-z]`.
    in_class: bool,
}

impl Translator<'_> {
    fn next_char(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let c = chars.next()?;
        self.rest = chars.as_str();
        Some(c)
    }

    /// Translates `c`, which has just been read, with whatever belongs to it.
    fn translate(&mut self, c: char) {
        match c {
            '\\' => self.escape(),
            '[' if !self.in_class => {
                self.pattern.push(c);
                self.in_class = true;
                // A `]` at the start of a class is one of its members.
                for start in ["^]", "]"] {
                    if self.rest.starts_with(start) {
                        self.copy(start.len());
                        break;
                    }
                }
            }
            // A named class, such as `[:alpha:]`.
            '[' if let Some(length) = self.length_between(":", ":]") => {
                self.pattern.push(c);
                self.copy(length);
            }
            // In a class, Rust reads `[` as a nested class, and `&&`, `~~` and `--` as operators.
            '[' | '&' | '~' if self.in_class => self.push_literal(c),
            '-' if self.in_class && self.pattern.ends_with('-') => self.push_literal(c),
            // A brace that starts no count stands for itself.
            '{' if !self.in_class && !self.rest.starts_with(|c: char| c.is_ascii_digit()) => {
                self.push_literal(c);
            }
            ']' => {
                self.in_class = false;
                self.pattern.push(c);
            }
            _ => self.pattern.push(c),
        }
    }

    /// Translates what follows a backslash.
    fn escape(&mut self) {
        let Some(c) = self.next_char() else {
            self.pattern.push('\\');
            return;
        };
        match c {
            'd' => self.pattern += "[0-9]",
            'D' => self.pattern += "[^0-9]",
            'w' => self.pattern += "[0-9A-Za-z_]",
            'W' => self.pattern += "[^0-9A-Za-z_]",
            's' => self.pattern += "[\\t\\n\\f\\r ]",
            'S' => self.pattern += "[^\\t\\n\\f\\r ]",
            'b' | 'B' if !self.in_class => self.pattern += &format!("(?-u:\\{c})"),
            // Rust reads these as the start and the end of a word.
            '<' | '>' => self.pattern.push(c),
            // Rust has no `\Q…\E` for quoting.
            'Q' => {
                let (literal, rest) = self.rest.split_once("\\E").unwrap_or((self.rest, ""));
                self.rest = rest;
                for c in literal.chars() {
                    self.push_literal(c);
                }
            }
            // The braces of `\p{Greek}` and `\x{2e}` must stay braces.
            'p' | 'P' | 'x' if let Some(length) = self.length_between("{", "}") => {
                self.pattern.extend(['\\', c]);
                self.copy(length);
            }
            _ => self.pattern.extend(['\\', c]),
        }
    }

    /// If the rest starts with `opening`, its length up to the end of the first `closing`.
    fn length_between(&self, opening: &str, closing: &str) -> Option<usize> {
        if !self.rest.starts_with(opening) {
            return None;
        }
        Some(self.rest.find(closing)? + closing.len())
    }

    /// Passes on the next `length` bytes as they are.
    fn copy(&mut self, length: usize) {
        let (copied, rest) = self.rest.split_at(length);
        self.pattern += copied;
        self.rest = rest;
    }

    /// Writes `c` so that it can only stand for itself.
    fn push_literal(&mut self, c: char) {
        self.pattern += &format!("\\x{{{:x}}}", c as u32);
    }
}
