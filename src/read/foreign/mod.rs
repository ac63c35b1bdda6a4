//! Other products' formats. Each reader rewrites a document as native documents, keeping the positions.

mod duck_iam;
mod nembl;
mod nile;
pub mod rbacx;
mod vengtoo;

use self::duck_iam::Release;
use super::native::{EFFECTS, escape};
use super::reader::Reader;
use super::syntax::{Node, Shape, Syntax};
use crate::model::policy::Effect;
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Position;
use crate::model::text::{did_you_mean, quoted};

/// What a document in any format may carry, with its native meaning.
const SHARED_KEYS: &[&str] = &[
    "id",
    "description",
    "assign",
    "tenant",
    "application",
    "status",
    "priority",
    "modifiers",
    "missing",
];
/// What is accepted and not carried over.
const MARKER_KEYS: &[&str] = &["format", "$schema"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    DuckIam(Release),
    Nembl,
    Nile,
    Vengtoo,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::DuckIam(_) => "duck-iam",
            Self::Nembl => "nembl",
            Self::Nile => "nile",
            Self::Vengtoo => "vengtoo",
        }
    }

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

/// `None` for a native document.
pub fn recognise(reader: &mut Reader<'_>, node: &Node) -> Option<Format> {
    use Format::*;
    let duck_iam = DuckIam(Release::One);
    if let Some(named) = node.get("format") {
        let foreign = [duck_iam, Nembl, Nile, Vengtoo].map(|format| (format.name(), Some(format)));
        let others = [
            ("duck-iam-5", Some(DuckIam(Release::Five))),
            ("sayso", None),
            ("rbacx", None),
        ];
        return reader.keyword(named, "a format", &[&foreign[..], &others].concat())?;
    }
    let is_duck_rule = |rule: &Node| rule.has("resources") && rule.has("conditions");
    let is_json = Syntax::of(&reader.source.name) == Some(Syntax::Json);
    if let Some(rules) = node.get("rules") {
        rules.items().iter().any(is_duck_rule).then_some(duck_iam)
    } else if duck_iam::is_store(node)
        || node.has("id")
            && node
                .get("permissions")
                .is_some_and(|permissions| permissions.as_list().is_some())
    {
        Some(duck_iam)
    } else if !node.has("effect") {
        // Without a subject or a mark of Nile's own, it is as likely a deny whose `effect` was forgotten.
        let is_export =
            node.get("type").and_then(Node::as_str) == Some("policy") || node.has("seq");
        (is_json
            && (node.has("subject") || is_export)
            && (node.has("actions") || node.has("action")))
        .then_some(Nile)
    } else if node
        .get("resource")
        .is_some_and(|resource| resource.as_name().is_some())
    {
        Some(Nembl)
    } else {
        (!node.has("resource") && vengtoo::TARGET_KEYS.iter().any(|key| node.has(key))
            || node.has("resources"))
        .then_some(Vengtoo)
    }
}

/// A native map under construction.
struct Draft<'a> {
    at: Position,
    entries: Vec<(&'a str, Node)>,
}

impl<'a> Draft<'a> {
    fn new(at: Position) -> Self {
        Self {
            at,
            entries: Vec::new(),
        }
    }

    /// Sets `key`, unless it is set already or there is nothing to set it to.
    fn with(mut self, key: &'a str, value: impl Into<Option<Node>>) -> Self {
        if !self.entries.iter().any(|(known, _)| *known == key) {
            self.entries.extend(value.into().map(|value| (key, value)));
        }
        self
    }

    fn word(self, key: &'a str, word: &str) -> Self {
        let word = Node::text(self.at, word);
        self.with(key, word)
    }

    fn copy(self, from: &Node, keys: &[&'a str]) -> Self {
        keys.iter()
            .fold(self, |draft, key| draft.with(key, from.get(key).cloned()))
    }

    fn done(self) -> Node {
        Node::map(self.at, self.entries)
    }
}

fn effect(reader: &mut Reader<'_>, node: &Node, what: &str) -> Option<Effect> {
    let effect = reader.required(node, what, "effect")?;
    reader.keyword(effect, "an effect", EFFECTS)
}

/// The assignment of an allow that names nobody.
fn unassigned_allow(reader: &mut Reader<'_>, node: &Node) -> Node {
    let hint = "add `assign`: everyone, or its subjects, roles or groups; \
        `assign: {}` says that nobody is meant";
    let message = "this allow has no `assign`, so it applies to nobody";
    reader.slip(Slip::new(
        SlipCode::UnassignedPolicy,
        node.at,
        message,
        hint,
    ));
    Node::map(node.at, [])
}

/// Warns of the names of a grant that have one of these endings, which the product takes letter for letter.
fn warn_of_wildcards(
    reader: &mut Reader<'_>,
    names: Option<&Node>,
    endings: &[&str],
    product: &str,
) {
    for item in names.map(Node::items).unwrap_or_default() {
        if let Some(name) = item
            .as_str()
            .filter(|name| endings.iter().any(|ending| name.ends_with(ending)))
        {
            let message = format!(
                "{} is a plain name in {product} and a wildcard here, so it grants more",
                quoted(name)
            );
            reader.slip(
                Slip::new(
                    SlipCode::WiderThanAtHome,
                    item.at,
                    message,
                    "write out the names that are meant",
                )
                .about(name),
            );
        }
    }
}

/// Warns of something that may grant more here than in its own product, and that the first editions let pass.
fn wider(reader: &mut Reader<'_>, at: Position, message: &str, hint: &str) {
    reader.slip(Slip::new(SlipCode::WiderThanAtHome, at, message, hint).since_edition(3));
}

/// Exports write null for what is not set.
fn without_nulls(node: &Node, keys: &[&str]) -> Node {
    let Some(entries) = node.entries() else {
        return node.clone();
    };
    let kept = entries
        .iter()
        .filter(|(key, value)| !(value.is_null() && keys.contains(&key.as_str())));
    Node {
        at: node.at,
        shape: Shape::Map(kept.cloned().collect()),
    }
}

/// The operand that means exactly `node`, in a format where `$` starts no reference.
fn literal(reader: &mut Reader<'_>, node: &Node) -> Node {
    for item in node.items() {
        if let Some(text) = item.as_str().filter(|text| text.contains('$')) {
            reader.check_literal(text, item.at);
        }
    }
    escape(node)
}

/// Splits `type`, `type:*` or `type:id`.
fn type_and_id(reader: &mut Reader<'_>, node: &Node) -> Option<(Node, Option<Node>)> {
    let name = reader.name(node, "a resource")?;
    let (kind, id) = name.split_once(':').unwrap_or((&name, "*"));
    reader.check_split(kind, id, node.at);
    if id != "*" && id.contains('*') {
        return reader.fail(
            node.at,
            format!("a misplaced `*` in {}", quoted(&name)),
            "write `type`, `type:*` or `type:id`",
        );
    }
    Some((
        Node::text(node.at, kind),
        (id != "*").then(|| escape(&Node::text(node.at, id))),
    ))
}

/// The native reference for another product's path. In `paths`, an entry that ends in `.` takes keys.
fn reference(
    reader: &mut Reader<'_>,
    path: &str,
    at: Position,
    paths: &[(&str, &str)],
) -> Option<Node> {
    for (theirs, ours) in paths {
        let rest = match theirs.strip_suffix('.') {
            Some(parent) => path
                .strip_prefix(parent)
                .filter(|rest| rest.starts_with(['.', '['])),
            None => (path == *theirs).then_some(""),
        };
        if let Some(rest) = rest {
            return Some(Node::text(at, format!("${{{ours}{rest}}}")));
        }
    }
    let key = path.rsplit('.').next().unwrap_or("");
    let known = |key: &str| -> Vec<String> {
        paths
            .iter()
            .map(|(theirs, _)| {
                if theirs.ends_with('.') {
                    format!("{theirs}{key}")
                } else {
                    (*theirs).to_owned()
                }
            })
            .collect()
    };
    let hint = did_you_mean(path, known(key).iter().map(String::as_str));
    let hint = hint.unwrap_or_else(|| format!("expected one of: {}", known("KEY").join(", ")));
    reader.fail(at, format!("unknown path {}", quoted(path)), hint)
}

fn unary(operator: &str, inner: Node) -> Node {
    Node::map(inner.at, [(operator, inner)])
}

fn binary(operator: &str, left: Node, right: Node) -> Node {
    Node::map(left.at, [(operator, Node::list(left.at, [left, right]))])
}

/// `and` or `or` of any number of conditions.
fn junction(operator: &str, at: Position, mut parts: Vec<Node>) -> Node {
    match parts.len() {
        0 => Node::flag(at, operator == "and"),
        1 => parts.remove(0),
        _ => unary(operator, Node::list(at, parts)),
    }
}
