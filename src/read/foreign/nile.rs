//! Nile: `{subject, resource, actions}`, where the first two are patterns.

use super::{Draft, MARKER_KEYS, SHARED_KEYS, binary, literal, reference, without_nulls};
use crate::model::collections::HashSet;
use crate::model::source::Name;
use crate::model::text::quoted;
use crate::read::native::escape;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

const WHAT: &str = "a policy";
/// What Nile records of every entity.
const EXPORT_KEYS: &[&str] = &["type", "created", "updated", "seq"];
const PATHS: &[(&str, &str)] = &[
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

pub fn translate(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    let node = &without_nulls(node, &["subject", "resource"]);
    reader.keys(
        node,
        WHAT,
        &[
            &["subject", "resource", "actions", "action"],
            EXPORT_KEYS,
            SHARED_KEYS,
            MARKER_KEYS,
        ],
    );
    let subject = node
        .get("subject")
        .map(|subject| native_subject(reader, subject));
    let (resource, condition) = native_resource(
        reader,
        node.get("resource").unwrap_or(&Node::map(node.at, [])),
    );
    let actions = reader
        .either(node, "actions", "action")
        .or_else(|| reader.required(node, WHAT, "actions"))?;
    let denies = actions.items().iter().any(|action| {
        action
            .as_str()
            .is_some_and(|word| word.eq_ignore_ascii_case("deny"))
    });
    if denies && actions.items().len() > 1 {
        return reader.fail(
            actions.at,
            "`deny` stands beside other actions",
            "it denies every action; write it alone",
        );
    }
    let actions = if denies {
        Node::list(actions.at, [Node::text(actions.at, "*")])
    } else {
        actions.clone()
    };

    let rule = Draft::new(node.at)
        .word("effect", if denies { "deny" } else { "permit" })
        .with("actions", actions);
    let subject =
        subject.filter(|subject| subject.entries().is_some_and(|entries| !entries.is_empty()));
    let rule = rule
        .with("resource", resource)
        .with("subject", subject)
        .with("condition", condition);
    Some(
        Draft::new(node.at)
            .copy(node, SHARED_KEYS)
            .with("rules", Node::list(node.at, [rule.done()]))
            .done(),
    )
}

fn native_subject(reader: &mut Reader<'_>, node: &Node) -> Node {
    let fields = ["email", "created", "updated"];
    reader.keys(
        node,
        "`subject`",
        &[&["id", "metadata", "org_membership"], &fields],
    );
    let id = node.get("id").map(|id| pattern(reader, id));
    let attrs = gathered(reader, node, &fields, &["metadata"]);
    let membership = node.get("org_membership").and_then(|membership| {
        reader.keys(membership, "`org_membership`", &[&["metadata", "joined"]]);
        gathered(reader, membership, &["joined"], &["metadata"])
    });
    Draft::new(node.at)
        .with("id", id)
        .with("attrs", attrs)
        .with("membership", membership)
        .done()
}

/// The native `resource`, and the condition that a reference in place of its type becomes.
fn native_resource(reader: &mut Reader<'_>, node: &Node) -> (Node, Option<Node>) {
    let (fields, maps) = (["created", "updated"], ["properties", "metadata"]);
    reader.keys(node, "`resource`", &[&["type", "id"], &fields, &maps]);
    let referred = node
        .get("type")
        .filter(|kind| kind.as_str().is_some_and(|kind| kind.starts_with("${")));
    let condition = referred.map(|kind| {
        binary(
            "==",
            Node::text(kind.at, "${resource.type}"),
            pattern(reader, kind),
        )
    });
    let resource = Draft::new(node.at)
        .with(
            "type",
            node.get("type").filter(|_| referred.is_none()).cloned(),
        )
        .word("type", "*");
    let id = node.get("id").map(|id| pattern(reader, id));
    (
        resource
            .with("id", id)
            .with("attrs", gathered(reader, node, &fields, &maps))
            .done(),
        condition,
    )
}

/// The named fields of `node` and the entries of the named maps, as one pattern.
fn gathered(reader: &mut Reader<'_>, node: &Node, fields: &[&str], maps: &[&str]) -> Option<Node> {
    let mut entries: Vec<&(Name, Node)> = Vec::new();
    for entry @ (key, value) in node.entries()? {
        if fields.contains(&key.as_str()) {
            entries.push(entry);
        } else if maps.contains(&key.as_str()) {
            entries.extend(reader.entries(value, &quoted(key)));
        }
    }
    let mut seen = HashSet::default();
    for (key, _) in entries.iter().filter(|(key, _)| !seen.insert(key.as_str())) {
        reader.error(
            key.at,
            format!("repeated key {}", quoted(key)),
            "both name the same attribute; keep one of the two",
        );
    }
    let entries: Vec<_> = entries
        .into_iter()
        .map(|(key, value)| (key.clone(), pattern(reader, value)))
        .collect();
    (!entries.is_empty()).then(|| Node {
        at: node.at,
        shape: Shape::Map(entries.into()),
    })
}

fn pattern(reader: &mut Reader<'_>, node: &Node) -> Node {
    let shape = match &node.shape {
        Shape::Text(text) => match text
            .strip_prefix("${")
            .and_then(|rest| rest.strip_suffix('}'))
        {
            Some(path) => {
                reference(reader, path.trim(), node.at, PATHS)
                    .unwrap_or_else(|| escape(node))
                    .shape
            }
            // The native reader reports a reference that is only part of a string.
            None if text.contains("${") => node.shape.clone(),
            None => literal(reader, node).shape,
        },
        Shape::List(items) => Shape::List(items.iter().map(|item| pattern(reader, item)).collect()),
        Shape::Map(entries) => Shape::Map(
            entries
                .iter()
                .map(|(key, value)| (key.clone(), pattern(reader, value)))
                .collect(),
        ),
        scalar => scalar.clone(),
    };
    Node { at: node.at, shape }
}
