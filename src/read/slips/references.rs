//! Literals that were meant as references, such as `subject.id` or `{{ user.id }}` where
//! `${subject.id}` is needed.

use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Position;
use crate::model::text::quoted;
use crate::read::path::parse_path;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// A longer text is never taken for a path.
const MAX_PATH_BYTES: usize = 256;
/// How many words of a dotted text are looked at.
const MAX_WORDS: usize = 8;
/// What policy languages call the subject and the resource.
const PARTIES: [&str; 6] = ["subject", "resource", "user", "principal", "R", "P"];
/// What they call the attributes of either.
const ATTRIBUTE_MAPS: [&str; 5] = ["attrs", "attr", "attributes", "properties", "metadata"];
/// What follows `resource.` or `user.` in a path that was cut short, and hardly in the name of an
/// event or a file.
const USUAL_KEYS: [&str; 14] = [
    "id",
    "owner",
    "author",
    "email",
    "name",
    "role",
    "roles",
    "groups",
    "department",
    "team",
    "org",
    "tenant",
    "status",
    "type",
];
/// What ends the name of a host or a file, which has dots and is no path.
pub const DOMAINS_AND_FILES: [&str; 24] = [
    "com", "org", "net", "io", "dev", "local", "internal", "json", "yaml", "yml", "toml", "xml",
    "txt", "md", "pdf", "go", "rs", "py", "js", "ts", "java", "sh", "tf", "html",
];

/// Whether `text` looks like a path of sayso or of another policy language.
fn is_like_path(text: &str) -> bool {
    let words: Vec<&str> = text.split('.').take(MAX_WORDS).collect();
    match words[..] {
        [] | [_] => false,
        [party, map, _, ..] if PARTIES.contains(&party) && ATTRIBUTE_MAPS.contains(&map) => true,
        ["request" | "input", party, _, ..] if PARTIES.contains(&party) => true,
        [party, key] if PARTIES.contains(&party) && is_usual_key(key) => true,
        // This would be taken for a domain below.
        ["context", "org"] => true,
        // An insurer's actions are named so.
        ["claims", ..] => false,
        [.., last] => !DOMAINS_AND_FILES.contains(&last) && parse_path(text).is_ok(),
    }
}

fn is_usual_key(key: &str) -> bool {
    USUAL_KEYS.contains(&key) || key.ends_with("_id") || key.ends_with("Id")
}

/// The path that `text` seems to mean: bare, or in the brackets of some other template language.
fn find_path(text: &str) -> Option<&str> {
    if let Some((_, rest)) = text.split_once("{{")
        && let Some((inner, _)) = rest.split_once("}}")
    {
        return Some(inner.trim());
    }
    let inner = text.trim_matches(|c| "$#%@{}()<>= ".contains(c));
    let has_marks = inner.len() < text.trim().len();
    let is_path = is_like_path(inner)
        || (has_marks && (is_like_path(&inner.to_lowercase()) || parse_path(inner).is_ok()));
    // This is what a Go template prints for a value that it lacks.
    let is_unfilled = text == "<no value>";
    (is_path || is_unfilled).then_some(inner)
}

/// The path that a literal seems to mean. Most literals fail the quick test at the start.
pub fn meant_path(text: &str) -> Option<&str> {
    if text.len() > MAX_PATH_BYTES || !text.contains(['.', '{', '<']) {
        return None;
    }
    find_path(text)
}

/// The slip for a text that looks like a reference, and is taken as it is.
pub fn literal_reference(text: &str, at: Position, hint: impl Into<String>) -> Slip {
    let message = format!("{} is plain text here, and is not filled in", quoted(text));
    Slip::new(SlipCode::LiteralReference, at, message, hint).about(text)
}

impl Reader<'_> {
    /// Looks for references at any depth of an obligation's attribute, which comes back to the
    /// caller as it is written.
    pub fn check_obligation_attr(&mut self, node: &Node) {
        if let Some(text) = node.as_str()
            && (text.contains("${") || (text.starts_with('$') && find_path(text).is_some()))
        {
            let message = format!(
                "{} is not filled in: the caller gets it as it is written",
                quoted(text)
            );
            let hint = "write it under `computed`, as an expression";
            self.slip(
                Slip::new(SlipCode::ReferenceInObligation, node.at, message, hint).about(text),
            );
        }
        for child in node.children() {
            self.check_obligation_attr(child);
        }
    }

    /// Warns if a literal looks like a reference. Returns true if it does not.
    pub fn check_literal(&mut self, text: &str, at: Position) -> bool {
        let Some(meant) = meant_path(text) else {
            return true;
        };
        let path = if parse_path(meant).is_ok() {
            meant
        } else {
            "PATH"
        };
        let reference = match self.format {
            Some("vengtoo") => "{\"type\": \"attribute\", \"path\": …}".to_owned(),
            Some("duck-iam") => format!("\"${path}\""),
            _ => format!("\"${{{path}}}\""),
        };
        self.slip(literal_reference(
            text,
            at,
            format!("a reference is written {reference}"),
        ));
        false
    }
}
