//! Nile. A document has a pattern on the subject, a pattern on the resource, and actions:
//!
//! ```json
//! { "subject": { "metadata": { "site": "${resource.properties.site}" } },
//!   "resource": { "type": "sensor" }, "actions": ["read"] }
//! ```
//!
//! It becomes a policy with one rule. Nile's several maps and fields of attributes are gathered
//! into `attrs`, and the paths in references are renamed to match.
//!
//! ```yaml
//! rules:
//!   - effect: permit
//!     actions: [read]
//!     resource: {type: sensor}
//!     subject: {attrs: {site: "${resource.attrs.site}"}}
//! ```
//!
//! Nile has no `effect`. The action `deny` denies every action.

use super::build::{MapBuilder, binary};
use super::common::{MARKER_KEYS, PathTable, SHARED_KEYS, literal, reference, without_nulls};
use crate::model::collections::HashSet;
use crate::model::source::Name;
use crate::model::text::quoted;
use crate::read::native::escape;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

const WHAT: &str = "a policy";
const KEYS: &[&str] = &["subject", "resource", "actions", "action"];
/// What Nile records of every entity. These are ignored.
const EXPORT_KEYS: &[&str] = &["type", "created", "updated", "seq"];
const PATHS: &PathTable = &[
    ("subject.id", "subject.id"),
    ("subject.email", "subject.attrs.email"),
    ("subject.created", "subject.attrs.created"),
    ("subject.updated", "subject.attrs.updated"),
    ("subject.metadata.", "subject.attrs"),
    ("subject.org_membership.metadata.", "subject.membership"),
    ("subject.org_membership.joined", "subject.membership.joined"),
    ("resource.id", "resource.id"),
    ("resource.type", "resource.type"),
    ("resource.created", "resource.attrs.created"),
    ("resource.updated", "resource.attrs.updated"),
    ("resource.properties.", "resource.attrs"),
    ("resource.metadata.", "resource.attrs"),
];

/// Where Nile keeps what becomes one native map of attributes.
struct Attributes {
    /// Keys that are an attribute each.
    fields: &'static [&'static str],
    /// Keys that hold a map of attributes.
    maps: &'static [&'static str],
}

const OF_SUBJECT: Attributes = Attributes {
    fields: &["email", "created", "updated"],
    maps: &["metadata"],
};
const OF_MEMBERSHIP: Attributes = Attributes {
    fields: &["joined"],
    maps: &["metadata"],
};
const OF_RESOURCE: Attributes = Attributes {
    fields: &["created", "updated"],
    maps: &["properties", "metadata"],
};

/// Rewrites a Nile policy as a native one.
pub fn translate(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    let node = &without_nulls(node, &["subject", "resource"]);
    reader.keys(node, WHAT, &[KEYS, EXPORT_KEYS, SHARED_KEYS, MARKER_KEYS]);
    let subject = node
        .get("subject")
        .and_then(|subject| native_subject(reader, subject));
    let any_resource = Node::map(node.at, []);
    let (resource, condition) =
        native_resource(reader, node.get("resource").unwrap_or(&any_resource));
    let actions = reader.required_either(node, WHAT, "actions", "action")?;

    let rule = MapBuilder::new(node.at);
    let rule = if !actions.items().iter().any(is_deny) {
        rule.word("effect", "permit")
            .with("actions", actions.clone())
    } else if actions.items().len() == 1 {
        let every_action = Node::list(actions.at, [Node::text(actions.at, "*")]);
        rule.word("effect", "deny").with("actions", every_action)
    } else {
        let hint = "it denies every action; write it alone";
        return reader.fail(actions.at, "`deny` stands beside other actions", hint);
    };
    let rule = rule
        .with("resource", resource)
        .with("subject", subject)
        .with("condition", condition);
    let policy = MapBuilder::new(node.at)
        .copy(node, SHARED_KEYS)
        .with("rules", Node::list(node.at, [rule.done()]));
    Some(policy.done())
}

fn is_deny(action: &Node) -> bool {
    action
        .as_str()
        .is_some_and(|word| word.eq_ignore_ascii_case("deny"))
}

/// The native `subject`, or `None` if the pattern matches everyone.
fn native_subject(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    let own_keys = ["id", "metadata", "org_membership"];
    reader.keys(node, "`subject`", &[&own_keys, OF_SUBJECT.fields]);
    let mut subject = MapBuilder::new(node.at)
        .with("id", node.get("id").map(|id| pattern(reader, id)))
        .with("attrs", gathered(reader, node, &OF_SUBJECT));
    if let Some(membership) = node.get("org_membership") {
        let known = [OF_MEMBERSHIP.maps, OF_MEMBERSHIP.fields];
        reader.keys(membership, "`org_membership`", &known);
        subject = subject.with("membership", gathered(reader, membership, &OF_MEMBERSHIP));
    }
    let subject = subject.done();
    if subject.is_empty_map() {
        None
    } else {
        Some(subject)
    }
}

/// The native `resource`, and the condition that a reference in place of its type becomes. A native
/// type is always a name.
fn native_resource(reader: &mut Reader<'_>, node: &Node) -> (Node, Option<Node>) {
    reader.keys(
        node,
        "`resource`",
        &[&["type", "id"], OF_RESOURCE.fields, OF_RESOURCE.maps],
    );
    let mut resource = MapBuilder::new(node.at);
    let mut condition = None;
    if let Some(kind) = node.get("type") {
        if kind.as_str().is_some_and(|kind| kind.starts_with("${")) {
            let actual = Node::text(kind.at, "${resource.type}");
            condition = Some(binary("==", actual, pattern(reader, kind)));
        } else {
            resource = resource.with("type", kind.clone());
        }
    }
    let resource = resource
        .word("type", "*")
        .with("id", node.get("id").map(|id| pattern(reader, id)))
        .with("attrs", gathered(reader, node, &OF_RESOURCE));
    (resource.done(), condition)
}

/// All the attributes of `node` as one pattern, or `None` if it has none.
fn gathered(reader: &mut Reader<'_>, node: &Node, attributes: &Attributes) -> Option<Node> {
    let mut entries: Vec<&(Name, Node)> = Vec::new();
    for entry @ (key, value) in node.entries()? {
        if attributes.fields.contains(&key.as_str()) {
            entries.push(entry);
        } else if attributes.maps.contains(&key.as_str()) {
            entries.extend(reader.entries(value, &quoted(key)));
        }
    }
    if entries.is_empty() {
        return None;
    }
    let mut seen = HashSet::default();
    for (key, _) in &entries {
        if !seen.insert(key.as_str()) {
            let hint = "both name the same attribute; keep one of the two";
            reader.error(key.at, format!("repeated key {}", quoted(key)), hint);
        }
    }
    let patterns = entries
        .into_iter()
        .map(|(key, value)| (key.clone(), pattern(reader, value)));
    Some(Node::from_entries(node.at, patterns))
}

/// A pattern with its references renamed, and its other strings escaped.
fn pattern(reader: &mut Reader<'_>, node: &Node) -> Node {
    match &node.shape {
        Shape::Text(text) => text_pattern(reader, node, text),
        Shape::List(items) => Node::list(node.at, items.iter().map(|item| pattern(reader, item))),
        Shape::Map(entries) => {
            let patterns = entries
                .iter()
                .map(|(key, value)| (key.clone(), pattern(reader, value)));
            Node::from_entries(node.at, patterns)
        }
        _ => node.clone(),
    }
}

fn text_pattern(reader: &mut Reader<'_>, node: &Node, text: &str) -> Node {
    if let Some(path) = text
        .strip_prefix("${")
        .and_then(|rest| rest.strip_suffix('}'))
    {
        reference(reader, path.trim(), node.at, PATHS).unwrap_or_else(|| escape(node))
    } else if text.contains("${") {
        // The native reader reports a reference that is only part of a string.
        node.clone()
    } else {
        literal(reader, node)
    }
}
