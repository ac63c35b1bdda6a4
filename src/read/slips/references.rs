//! Literals that were meant as references.

use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Position;
use crate::model::text::quoted;
use crate::read::path::parse_path;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// What follows `resource.` or `user.` in a path that was cut short, and hardly in the name of an event or a file.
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
pub const DOMAINS_AND_FILES: [&str; 24] = [
    "com", "org", "net", "io", "dev", "local", "internal", "json", "yaml", "yml", "toml", "xml",
    "txt", "md", "pdf", "go", "rs", "py", "js", "ts", "java", "sh", "tf", "html",
];

fn is_like_path(text: &str) -> bool {
    let words: Vec<&str> = text.split('.').take(8).collect();
    let is_party = |word| ["subject", "resource", "user", "principal", "R", "P"].contains(&word);
    match words[..] {
        [] | [_] => false,
        [
            party,
            "attrs" | "attr" | "attributes" | "properties" | "metadata",
            _,
            ..,
        ] if is_party(party) => true,
        ["request" | "input", party, _, ..] if is_party(party) => true,
        [party, key]
            if is_party(party)
                && (USUAL_KEYS.contains(&key) || key.ends_with("_id") || key.ends_with("Id")) =>
        {
            true
        }
        ["context", "org"] => true,
        // An insurer's actions are named so.
        ["claims", ..] => false,
        [.., last] => !DOMAINS_AND_FILES.contains(&last) && parse_path(text).is_ok(),
    }
}

/// The path that `text` seems to mean: bare, or in the brackets of some other template language.
fn meant_path(text: &str) -> Option<&str> {
    if let Some((inner, _)) = text
        .split_once("{{")
        .and_then(|(_, rest)| rest.split_once("}}"))
    {
        return Some(inner.trim());
    }
    let inner = text.trim_matches(|c| "$#%@{}()<>= ".contains(c));
    let is_marked = inner.len() < text.trim().len();
    let is_path = is_like_path(inner)
        || is_marked && (is_like_path(&inner.to_lowercase()) || parse_path(inner).is_ok());
    (is_path || text == "<no value>").then_some(inner)
}

pub fn is_meant_as_path(text: &str) -> bool {
    text.len() <= 256 && text.contains(['.', '{', '<']) && meant_path(text).is_some()
}

impl Reader<'_> {
    /// An obligation's attributes come back as they are written.
    pub fn check_obligation_attr(&mut self, node: &Node) {
        if let Some(text) = node.as_str().filter(|text| {
            text.contains("${") || text.starts_with('$') && meant_path(text).is_some()
        }) {
            let message = format!(
                "{} is not filled in: the caller gets it as it is written",
                quoted(text)
            );
            let slip = Slip::new(
                SlipCode::ReferenceInObligation,
                node.at,
                message,
                "write it under `computed`, as an expression",
            );
            self.slip(slip.about(text));
        }
        let inner = node
            .entries()
            .unwrap_or_default()
            .iter()
            .map(|(_, value)| value);
        inner
            .chain(node.as_list().unwrap_or_default())
            .for_each(|inner| self.check_obligation_attr(inner));
    }

    /// Whether the text looks like the literal that it is.
    pub fn check_literal(&mut self, text: &str, at: Position) -> bool {
        let Some(path) = Some(text)
            .filter(|text| is_meant_as_path(text))
            .and_then(meant_path)
        else {
            return true;
        };
        let path = if parse_path(path).is_ok() {
            path
        } else {
            "PATH"
        };
        let reference = match self.format {
            Some("vengtoo") => "{\"type\": \"attribute\", \"path\": …}".to_owned(),
            Some("duck-iam") => format!("\"${path}\""),
            _ => format!("\"${{{path}}}\""),
        };
        let message = format!("{} is plain text here, and is not filled in", quoted(text));
        self.slip(
            Slip::new(
                SlipCode::LiteralReference,
                at,
                message,
                format!("a reference is written {reference}"),
            )
            .about(text),
        );
        false
    }
}
