//! Vengtoo's conditions, which come in three notations. Here is one test in each:
//!
//! - The guide's list: `[{attribute_path: subject.attributes.n, operator: equals, value: 4}]`
//! - The Terraform provider's list: `[{type: subject_attribute, field: n, operator: eq, value: 4}]`
//! - The API's map of rows: `{subject_attrs: [{attr: n, op: "==", value: 4}]}`

use super::guardrails::{self, attribute};
use crate::model::expr::Root;
use crate::model::source::Position;
use crate::model::text::{quoted, suggest};
use crate::read::foreign::build::{binary, not};
use crate::read::foreign::common::{PathTable, literal, reference};
use crate::read::reader::Reader;
use crate::read::syntax::{self, Node, Shape, Syntax, resolve_plain};

const WHAT: &str = "a condition";
/// The paths of the guide's notation.
const PATHS: &PathTable = &[
    ("subject.attributes.", "subject.attrs"),
    ("resource.attributes.", "resource.attrs"),
    ("context.", "context"),
    ("subject.id", "subject.id"),
    ("subject.type", "subject.type"),
    ("resource.id", "resource.id"),
    ("resource.type", "resource.type"),
];
/// Each operator of the guide, with the native one. `not in` stands for a negated `in`.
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
/// The operators of the API and of the Terraform provider.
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

/// How a test of one attribute is written, in the API's notation or the Terraform provider's.
struct RowForm {
    /// Whose attribute it tests.
    root: Root,
    /// The key that names the attribute.
    name_key: &'static str,
    operator_key: &'static str,
}

/// The keys of the API's map that hold rows.
const ROW_KEYS: &[&str] = &["subject_attrs", "resource_attrs", "context_attrs"];

impl RowForm {
    /// The form of the rows under one of [`ROW_KEYS`].
    fn under(key: &str) -> Option<Self> {
        let (root, name_key) = match key {
            "subject_attrs" => (Root::SubjectAttrs, "attr"),
            "resource_attrs" => (Root::ResourceAttrs, "attr"),
            "context_attrs" => (Root::Context, "key"),
            _ => return None,
        };
        Some(Self {
            root,
            name_key,
            operator_key: "op",
        })
    }
}

/// Translates a policy's `conditions` to native ones, all of which must hold.
pub fn tests(reader: &mut Reader<'_>, conditions: &Node) -> Vec<Node> {
    if conditions.is_map() {
        return from_api(reader, conditions);
    }
    let mut tests = Vec::new();
    for item in reader.list(conditions, "`conditions`") {
        let test = match item.get("type") {
            Some(kind) => from_terraform(reader, item, kind),
            None => from_guide(reader, item),
        };
        tests.extend(test);
    }
    tests
}

fn from_api(reader: &mut Reader<'_>, conditions: &Node) -> Vec<Node> {
    reader.keys(conditions, "`conditions`", &[ROW_KEYS, guardrails::KEYS]);
    let mut tests = Vec::new();
    for (key, body) in conditions.entries().unwrap_or_default() {
        if body.is_null() {
            continue;
        }
        let Some(form) = RowForm::under(key) else {
            tests.extend(guardrails::test(reader, key, body));
            continue;
        };
        let known = [form.name_key, form.operator_key, "value"];
        for item in reader.list(body, &quoted(key)) {
            if reader.keys(item, WHAT, &[&known]).is_some() {
                let value = reader.required(item, WHAT, "value");
                tests.extend(row(reader, item, &form, value));
            }
        }
    }
    tests
}

/// Translates a test of one attribute. `value` is `None` if its mistake has been reported.
fn row(reader: &mut Reader<'_>, node: &Node, form: &RowForm, value: Option<&Node>) -> Option<Node> {
    let name = reader.required_name(node, WHAT, form.name_key, "an attribute");
    let operator = reader.required(node, WHAT, form.operator_key)?;
    let operator = reader.keyword(operator, "an operator", ROW_OPERATORS)?;
    let name = name?;
    let value = literal(reader, value?);
    let attribute = attribute(form.root, &name, name.at);
    Some(match (operator, coerced(&value)) {
        ("in" | "not in", _) if !value.is_list() => {
            return reader.mistyped(&value, "`value`", "a list");
        }
        ("in", _) | ("==", Some(_)) => is_among(attribute, &value),
        ("not in", _) | ("!=", Some(_)) => not(is_among(attribute, &value)),
        (operator, coerced) => binary(operator, attribute, coerced.unwrap_or(value)),
    })
}

/// The number or the boolean that a string spells. Vengtoo reads "3" and "true" in a policy so,
/// where the attribute is of that kind.
fn coerced(value: &Node) -> Option<Node> {
    match resolve_plain(value.as_str()?) {
        shape @ (Shape::Bool(_) | Shape::Number(..)) => Some(Node {
            at: value.at,
            shape,
        }),
        _ => None,
    }
}

/// The test that an attribute is one of `values`, each as it is written or as it is coerced.
fn is_among(attribute: Node, values: &Node) -> Node {
    let mut choices = Vec::new();
    for value in values.items() {
        choices.push(value.clone());
        choices.extend(coerced(value));
    }
    // `in` would also look into an attribute that is a list.
    binary("contains", Node::list(values.at, choices), attribute)
}

/// Translates an item of the Terraform provider's list, whose `type` is `kind`.
fn from_terraform(reader: &mut Reader<'_>, node: &Node, kind: &Node) -> Option<Node> {
    let kind = reader.name(kind, "a condition's `type`")?;
    let root = match kind.as_str() {
        "subject_attribute" => Root::SubjectAttrs,
        "resource_attribute" => Root::ResourceAttrs,
        "time_of_day" => return guardrails::time_of_day(reader, node),
        "rate_limit" => return guardrails::test(reader, &kind, node),
        other => {
            let message = format!("a condition of the type {} cannot be read", quoted(other));
            let known = ["subject_attribute", "resource_attribute", "time_of_day"];
            return reader.fail(kind.at, message, suggest(other, &known));
        }
    };
    reader.keys(
        node,
        WHAT,
        &[&["type", "field", "operator", "value", "value_json"]],
    );
    let value = terraform_value(reader, node);
    let form = RowForm {
        root,
        name_key: "field",
        operator_key: "operator",
    };
    row(reader, node, &form, value.as_ref())
}

/// The `value`, or what the string `value_json` holds.
fn terraform_value(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    let written = reader.required_either(node, WHAT, "value", "value_json")?;
    if node.has("value") {
        return Some(written.clone());
    }
    decoded(written).or_else(|| reader.mistyped(written, "`value_json`", "JSON in a string"))
}

fn decoded(encoded: &Node) -> Option<Node> {
    let parsed = syntax::parse(encoded.as_str()?, Syntax::Json).ok()?;
    moved_to(encoded.at, parsed.documents.first()?)
}

/// A scalar or a list with every part at `at`, since positions in a string are none in the file.
/// `None` if it holds a map.
fn moved_to(at: Position, node: &Node) -> Option<Node> {
    match &node.shape {
        Shape::Map(_) => None,
        Shape::List(items) => {
            let items: Option<Vec<Node>> = items.iter().map(|item| moved_to(at, item)).collect();
            Some(Node::list(at, items?))
        }
        scalar => Some(Node {
            at,
            shape: scalar.clone(),
        }),
    }
}

fn from_guide(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    reader.keys(node, WHAT, &[&["attribute_path", "operator", "value"]])?;
    let left = guide_path(reader, node, WHAT, "attribute_path");
    let operator = reader
        .required(node, WHAT, "operator")
        .and_then(|word| reader.keyword(word, "an operator", GUIDE_OPERATORS));
    let value = reader.required(node, WHAT, "value")?;
    let right = guide_value(reader, value)?;
    Some(match operator? {
        "not in" => not(binary("in", left?, right)),
        operator => binary(operator, left?, right),
    })
}

/// A literal, or the reference `{type: attribute, path: …}`.
fn guide_value(reader: &mut Reader<'_>, value: &Node) -> Option<Node> {
    let is_reference = value.has("path") || value.str_of("type") == Some("attribute");
    if !is_reference {
        return Some(literal(reader, value));
    }
    reader.keys(value, "a reference", &[&["type", "path"]]);
    if let Some(kind) = reader.required(value, "a reference", "type") {
        reader.keyword(kind, "a value's type", &[("attribute", ())]);
    }
    guide_path(reader, value, "a reference", "path")
}

fn guide_path(reader: &mut Reader<'_>, node: &Node, what: &str, key: &str) -> Option<Node> {
    let path = reader.required_name(node, what, key, "a path")?;
    reference(reader, &path, path.at, PATHS)
}
