//! Writes the trees of `expressions` as CEL text, which is what sayso is given.

use serde_json::Value;

/// The operators that stand between their two arguments.
const INFIX: [&str; 14] = [
    "&&", "||", "==", "!=", "<", "<=", ">", ">=", "in", "+", "-", "*", "/", "%",
];
/// The functions that are called by name alone. Any other is a method of its first argument.
const GLOBAL: [&str; 9] = [
    "size",
    "int",
    "double",
    "string",
    "timestamp",
    "duration",
    "sets.contains",
    "sets.intersects",
    "rel",
];

/// The document with each expression as text.
pub fn rendered(document: &Value) -> Value {
    match document {
        Value::Object(map) if map.contains_key("cel") => text(&document["cel"]).into(),
        Value::Object(map) => Value::Object(
            map.iter()
                .map(|(key, value)| (key.clone(), rendered(value)))
                .collect(),
        ),
        Value::Array(items) => items.iter().map(rendered).collect(),
        scalar => scalar.clone(),
    }
}

/// Every part is put in parentheses, so that precedence plays no role.
fn text(tree: &Value) -> String {
    let operator = tree[0].as_str().unwrap();
    let word = |at: usize| tree[at].as_str().unwrap();
    let part = |at: usize| text(&tree[at]);
    let listed = |from: usize| {
        let parts: Vec<String> = tree.as_array().unwrap()[from..].iter().map(text).collect();
        parts.join(", ")
    };
    match operator {
        "literal" => tree[1].to_string(),
        "path" | "local" => word(1).to_owned(),
        "def" => format!("defs.{}", word(1)),
        "now" => "now".to_owned(),
        "has" => format!("has({})", word(1)),
        "null" => format!("({} == null)", word(1)),
        "orValue" => format!("{}.orValue({})", optional(word(1)), listed(2)),
        "list" => format!("[{}]", listed(1)),
        "[]" => format!("({})[{}]", part(1), listed(2)),
        "!" => format!("(!({}))", listed(1)),
        "negate" => format!("(-({}))", listed(1)),
        "?:" => format!("({} ? {} : {})", part(1), part(2), part(3)),
        "all" | "exists" | "exists_one" | "filter" | "map" => {
            format!("({}).{operator}({}, {})", part(1), word(2), listed(3))
        }
        _ if INFIX.contains(&operator) => {
            format!("({} {operator} {})", part(1), part(2))
        }
        _ if GLOBAL.contains(&operator) => format!("{operator}({})", listed(1)),
        _ => format!("({}).{operator}({})", part(1), listed(2)),
    }
}

/// The path with CEL's `.?` before the name of its attribute or tag.
pub(super) fn optional(path: &str) -> String {
    path.replacen(".attrs.", ".attrs.?", 1)
        .replacen(".tags.", ".tags.?", 1)
}
