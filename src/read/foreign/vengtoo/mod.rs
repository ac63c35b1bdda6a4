//! Vengtoo: `{name, effect, actions, resources, conditions}`.

use std::collections::BTreeMap;

use super::{
    Draft, MARKER_KEYS, SHARED_KEYS, binary, effect, junction, reference, type_and_id, unary, unassigned_allow,
};
use crate::model::Effect;
use crate::read::Reader;
use crate::read::native::escape;
use crate::read::syntax::Node;

const WHAT: &str = "a policy";
const PATHS: &[(&str, &str)] = &[
    ("subject.attributes.", "subject.attrs"),
    ("resource.attributes.", "resource.attrs"),
    ("context.", "context"),
    ("subject.id", "subject.id"),
    ("subject.type", "subject.type"),
    ("resource.id", "resource.id"),
    ("resource.type", "resource.type"),
];
const OPERATORS: &[(&str, &str)] = &[
    ("equals", "=="),
    ("not_equals", "!="),
    ("in", "in"),
    ("not_in", "not in"),
    ("contains", "contains"),
    ("greater_than", ">"),
    ("less_than", "<"),
    ("greater_than_or_equal", ">="),
    ("less_than_or_equal", "<="),
];

pub fn translate(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    reader.keys(node, WHAT, &[&["name", "effect", "actions", "resources", "conditions"], SHARED_KEYS, MARKER_KEYS]);
    let conditions = node.get("conditions").map(|list| reader.list(list, "`conditions`")).unwrap_or_default();
    let tests: Vec<Node> = conditions.iter().filter_map(|condition| test(reader, condition)).collect();
    let condition = (!tests.is_empty()).then(|| junction("and", node.at, tests));
    let resources = reader.required(node, WHAT, "resources").and_then(|_| reader.not_empty(node, "resources"));
    let resources = resources.map(|resources| native_resources(reader, resources)).unwrap_or_default();
    let effect = effect(reader, node, WHAT)?;
    let nobody = match effect {
        _ if node.has("assign") => None,
        Effect::Permit => Some(unassigned_allow(reader, node)),
        Effect::Deny => {
            let hint = "add `assign: everyone` to deny everyone, or `assign: {}` to deny nobody yet";
            reader.fail(node.at, "a DENY has no `assign`", hint)
        }
    };

    let rules = resources.into_iter().map(|resource| {
        let rule = Draft::new(node.at).word("effect", effect.name()).copy(node, &["actions"]);
        rule.with("resource", resource).with("condition", condition.clone()).done()
    });
    let policy = Draft::new(node.at).with("id", node.get("id").or(node.get("name")).cloned());
    let policy = policy.with("name", node.get("id").and(node.get("name")).cloned()).copy(node, SHARED_KEYS);
    Some(policy.with("assign", nobody).with("rules", Node::list(node.at, rules)).done())
}

/// One `resource` for the whole types, and one for each type that is named with ids.
fn native_resources(reader: &mut Reader<'_>, resources: &Node) -> Vec<Node> {
    let mut types = Vec::new();
    let mut ids: BTreeMap<String, (Node, Vec<Node>)> = BTreeMap::new();
    for (kind, id) in resources.items().iter().filter_map(|resource| type_and_id(reader, resource)) {
        match id {
            Some(id) => ids.entry(kind.as_str().unwrap_or("").to_owned()).or_insert((kind, Vec::new())).1.push(id),
            None => types.push(kind),
        }
    }
    let at = resources.at;
    let whole = (!types.is_empty()).then(|| if types.len() == 1 { types.remove(0) } else { Node::list(at, types) });
    let whole = whole.map(|types| Node::map(at, [("type", types)]));
    whole
        .into_iter()
        .chain(ids.into_values().map(|(kind, ids)| Node::map(at, [("type", kind), ("ids", Node::list(at, ids))])))
        .collect()
}

fn test(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    let what = "a condition";
    reader.keys(node, what, &[&["attribute_path", "operator", "value"]])?;
    let left = path(reader, node, what, "attribute_path");
    let operator =
        reader.required(node, what, "operator").and_then(|word| reader.keyword(word, "an operator", OPERATORS));
    let value = reader.required(node, what, "value")?;
    let right = if value.has("path") || value.get("type").and_then(Node::as_str) == Some("attribute") {
        reader.keys(value, "a reference", &[&["type", "path"]]);
        reader
            .required(value, "a reference", "type")
            .and_then(|kind| reader.keyword(kind, "a value's type", &[("attribute", ())]));
        path(reader, value, "a reference", "path")?
    } else {
        escape(value)
    };
    Some(match operator? {
        "not in" => unary("not", binary("in", left?, right)),
        operator => binary(operator, left?, right),
    })
}

fn path(reader: &mut Reader<'_>, node: &Node, what: &str, key: &str) -> Option<Node> {
    let path = reader.required(node, what, key).and_then(|path| reader.name(path, "a path"))?;
    reference(reader, &path, path.at, PATHS)
}
