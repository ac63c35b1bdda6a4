//! Vengtoo's conditions: the guide's list, the Terraform provider's list, and the API's map.

use super::guardrails;
use crate::model::expr::{Path, Root};
use crate::model::source::Position;
use crate::model::text::{quoted, suggest};
use crate::read::foreign::{binary, literal, reference, unary};
use crate::read::reader::Reader;
use crate::read::syntax::{self, Node, Shape, Syntax, resolve_plain};

const WHAT: &str = "a condition";
const PATHS: &[(&str, &str)] = &[
    ("subject.attributes.", "subject.attrs"),
    ("resource.attributes.", "resource.attrs"),
    ("context.", "context"),
    ("subject.id", "subject.id"),
    ("subject.type", "subject.type"),
    ("resource.id", "resource.id"),
    ("resource.type", "resource.type"),
];
const GUIDE_OPERATORS: &[(&str, &str)] = &[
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
const ROW_OPERATORS: &[(&str, &str)] = &[
    ("==", "=="),
    ("!=", "!="),
    ("<", "<"),
    ("<=", "<="),
    (">", ">"),
    (">=", ">="),
    ("in", "in"),
    ("not_in", "not in"),
    ("eq", "=="),
    ("neq", "!="),
    ("lt", "<"),
    ("lte", "<="),
    ("gt", ">"),
    ("gte", ">="),
];
/// Each key of the map that holds rows, with what they read and the key that names it.
const ROWS: [(&str, Root, &str); 3] = [
    ("subject_attrs", Root::SubjectAttrs, "attr"),
    ("resource_attrs", Root::ResourceAttrs, "attr"),
    ("context_attrs", Root::Context, "key"),
];

/// Native conditions, all of which must hold.
pub fn tests(reader: &mut Reader<'_>, conditions: &Node) -> Vec<Node> {
    let Some(entries) = conditions.entries() else {
        let items = reader.list(conditions, "`conditions`").iter();
        return items
            .filter_map(|it| {
                if it.has("type") {
                    typed(reader, it)
                } else {
                    from_guide(reader, it)
                }
            })
            .collect();
    };
    reader.keys(
        conditions,
        "`conditions`",
        &[&ROWS.map(|(key, ..)| key), guardrails::KEYS],
    );
    let mut tests = Vec::new();
    for (key, body) in entries.iter().filter(|(_, body)| !body.is_null()) {
        let Some((_, root, field)) = ROWS.into_iter().find(|(known, ..)| key.item == *known) else {
            tests.extend(guardrails::test(reader, key, body));
            continue;
        };
        for item in reader.list(body, &quoted(key)) {
            if reader
                .keys(item, WHAT, &[&[field, "op", "value"]])
                .is_some()
            {
                let value = reader.required(item, WHAT, "value").cloned();
                tests.extend(row(reader, item, root, [field, "op"], value));
            }
        }
    }
    tests
}

/// The reference to `manager.region`, and the like, below a root.
pub fn attribute(root: Root, dotted: &str, at: Position) -> Node {
    Node::text(
        at,
        dotted
            .split('.')
            .fold(Path::of(root), |path, key| path.child(key))
            .to_string(),
    )
}

fn row(
    reader: &mut Reader<'_>,
    node: &Node,
    root: Root,
    [field, op]: [&str; 2],
    value: Option<Node>,
) -> Option<Node> {
    let name = reader
        .required(node, WHAT, field)
        .and_then(|name| reader.name(name, "an attribute"));
    let operator = reader
        .required(node, WHAT, op)
        .and_then(|word| reader.keyword(word, "an operator", ROW_OPERATORS))?;
    let (name, value) = (name?, literal(reader, &value?));
    let left = unary("attr", attribute(root, &name, name.at));
    // Vengtoo reads "3" and "true" in a policy as a number and a boolean, where the attribute is one.
    let coerced = |item: &Node| match resolve_plain(item.as_str()?) {
        shape @ (Shape::Bool(_) | Shape::Number(..)) => Some(Node { at: item.at, shape }),
        _ => None,
    };
    let choices = value
        .items()
        .iter()
        .flat_map(|item| [item.clone()].into_iter().chain(coerced(item)));
    // `in` would also look into an attribute that is a list.
    let is_among = binary("contains", Node::list(value.at, choices), left.clone());
    Some(match (operator, coerced(&value)) {
        ("in" | "not in", _) if value.as_list().is_none() => {
            return reader.mistyped(&value, "`value`", "a list");
        }
        ("in", _) | ("==", Some(_)) => is_among,
        ("not in", _) | ("!=", Some(_)) => unary("not", is_among),
        (operator, number) => binary(operator, left, number.unwrap_or(value)),
    })
}

/// An item of the Terraform provider's list.
fn typed(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    let kind = reader.name(node.get("type")?, "a condition's `type`")?;
    let root = match kind.as_str() {
        "subject_attribute" => Root::SubjectAttrs,
        "resource_attribute" => Root::ResourceAttrs,
        "time_of_day" => return guardrails::time_of_day(reader, node),
        "rate_limit" => return guardrails::test(reader, &kind, node),
        other => {
            let hint = suggest(
                other,
                &["subject_attribute", "resource_attribute", "time_of_day"],
            );
            return reader.fail(
                kind.at,
                format!("a condition of the type {} cannot be read", quoted(other)),
                hint,
            );
        }
    };
    reader.keys(
        node,
        WHAT,
        &[&["type", "field", "operator", "value", "value_json"]],
    );
    let value = match reader
        .either(node, "value", "value_json")
        .or_else(|| reader.required(node, WHAT, "value"))
    {
        Some(encoded) if !node.has("value") => decoded(encoded)
            .or_else(|| reader.mistyped(encoded, "`value_json`", "JSON in a string")),
        plain => plain.cloned(),
    };
    row(reader, node, root, ["field", "operator"], value)
}

fn decoded(encoded: &Node) -> Option<Node> {
    fn placed(node: &Node, at: Position) -> Option<Node> {
        match node.as_list() {
            Some(items) => Some(Node::list(
                at,
                items
                    .iter()
                    .map(|item| placed(item, at))
                    .collect::<Option<Vec<_>>>()?,
            )),
            None => node.entries().is_none().then(|| Node {
                at,
                shape: node.shape.clone(),
            }),
        }
    }
    placed(
        syntax::parse(encoded.as_str()?, Syntax::Json)
            .ok()?
            .documents
            .first()?,
        encoded.at,
    )
}

fn from_guide(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    reader.keys(node, WHAT, &[&["attribute_path", "operator", "value"]])?;
    let left = path(reader, node, WHAT, "attribute_path");
    let operator = reader
        .required(node, WHAT, "operator")
        .and_then(|word| reader.keyword(word, "an operator", GUIDE_OPERATORS));
    let value = reader.required(node, WHAT, "value")?;
    let right =
        if value.has("path") || value.get("type").and_then(Node::as_str) == Some("attribute") {
            reader.keys(value, "a reference", &[&["type", "path"]]);
            reader
                .required(value, "a reference", "type")
                .and_then(|kind| reader.keyword(kind, "a value's type", &[("attribute", ())]));
            path(reader, value, "a reference", "path")?
        } else {
            literal(reader, value)
        };
    Some(match operator? {
        "not in" => unary("not", binary("in", left?, right)),
        operator => binary(operator, left?, right),
    })
}

fn path(reader: &mut Reader<'_>, node: &Node, what: &str, key: &str) -> Option<Node> {
    let path = reader
        .required(node, what, key)
        .and_then(|path| reader.name(path, "a path"))?;
    reference(reader, &path, path.at, PATHS)
}
