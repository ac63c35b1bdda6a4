//! Tells which product's format a document is in, by its `format` key or else by its shape.

use super::duck_iam::{self, Release};
use super::{nembl, nile, vengtoo};
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Syntax};

/// A format that must be translated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    DuckIam(Release),
    Nembl,
    Nile,
    Vengtoo,
}

/// What `format` may say. `None` is the native format.
const NAMED_FORMATS: &[(&str, Option<Format>)] = &[
    ("duck-iam", Some(Format::DuckIam(Release::One))),
    ("nembl", Some(Format::Nembl)),
    ("nile", Some(Format::Nile)),
    ("vengtoo", Some(Format::Vengtoo)),
    ("duck-iam-5", Some(Format::DuckIam(Release::Five))),
    ("sayso", None),
    ("rbacx", None),
];

impl Format {
    /// The product's name, as errors give it.
    pub fn name(self) -> &'static str {
        match self {
            Self::DuckIam(_) => "duck-iam",
            Self::Nembl => "nembl",
            Self::Nile => "nile",
            Self::Vengtoo => "vengtoo",
        }
    }

    /// Rewrites a document as native ones. After an error there may be none.
    pub fn translate(self, reader: &mut Reader<'_>, node: &Node) -> Vec<Node> {
        match self {
            Self::DuckIam(release) => {
                duck_iam::translate(reader, node, release).unwrap_or_default()
            }
            Self::Nembl => Vec::from_iter(nembl::translate(reader, node)),
            Self::Nile => Vec::from_iter(nile::translate(reader, node)),
            Self::Vengtoo => Vec::from_iter(vengtoo::translate(reader, node)),
        }
    }
}

/// The format of a document, or `None` for a native one.
pub fn recognise(reader: &mut Reader<'_>, node: &Node) -> Option<Format> {
    if let Some(named) = node.get("format") {
        return reader.keyword(named, "a format", NAMED_FORMATS).flatten();
    }
    if is_duck_iam(node) {
        Some(Format::DuckIam(Release::One))
    } else if node.has("rules") {
        None
    } else if !node.has("effect") {
        (reader.syntax() == Syntax::Json && is_nile(node)).then_some(Format::Nile)
    } else if node.get("resource").and_then(Node::as_name).is_some() {
        Some(Format::Nembl)
    } else if is_vengtoo(node) {
        Some(Format::Vengtoo)
    } else {
        None
    }
}

/// Whether a document is a policy, a role, an export or a store of duck-iam's.
fn is_duck_iam(node: &Node) -> bool {
    if let Some(rules) = node.get("rules") {
        let is_duck_iam_rule = |rule: &Node| rule.has("resources") && rule.has("conditions");
        return rules.items().iter().any(is_duck_iam_rule);
    }
    let is_role = node.has("id") && node.get("permissions").is_some_and(Node::is_list);
    is_role || duck_iam::is_store(node)
}

/// For a document without an `effect`. Unless it has a subject or a mark of Nile's own, it is as
/// likely a deny whose `effect` was forgotten.
fn is_nile(node: &Node) -> bool {
    let is_export = node.str_of("type") == Some("policy") || node.has("seq");
    (node.has("subject") || is_export) && node.has_any(&["actions", "action"])
}

/// For a document with an `effect`.
fn is_vengtoo(node: &Node) -> bool {
    node.has("resources") || (!node.has("resource") && node.has_any(vengtoo::TARGET_KEYS))
}
