//! The pieces that the schema is written in.

use serde_json::{Value, json};

pub fn to(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}

pub fn any_of<const N: usize>(choices: [Value; N]) -> Value {
    json!({ "anyOf": choices.to_vec() })
}

pub fn typed(kind: &str) -> Value {
    json!({ "type": kind })
}

pub fn list(item: Value) -> Value {
    json!({ "type": "array", "items": item })
}

pub fn filled_list(item: Value) -> Value {
    json!({ "type": "array", "items": item, "minItems": 1 })
}

pub fn one_or_more(item: Value) -> Value {
    any_of([item.clone(), filled_list(item)])
}

pub fn by_name(entry: Value) -> Value {
    json!({ "type": "object", "additionalProperties": entry })
}

pub fn declared(name: &str) -> Value {
    by_name(any_of([to(name), typed("null")]))
}

/// The words are offered as they are, and accepted in any letter case.
pub fn keyword<'a>(words: impl IntoIterator<Item = &'a str>) -> Value {
    let words: Vec<&str> = words.into_iter().collect();
    let caseless = |c: char| {
        if c.is_ascii_lowercase() {
            format!("[{c}{}]", c.to_ascii_uppercase())
        } else {
            c.to_string()
        }
    };
    let patterns: Vec<String> = words
        .iter()
        .map(|word| word.chars().map(caseless).collect())
        .collect();
    any_of([
        json!({ "enum": words }),
        json!({ "type": "string", "pattern": format!("^({})$", patterns.join("|")) }),
    ])
}

pub type Property = (&'static str, Value, &'static str);

pub fn object(
    description: &str,
    required: &[&str],
    properties: impl IntoIterator<Item = Property>,
) -> Value {
    let described = |(key, schema, text): Property| {
        (
            key.to_owned(),
            json!({ "description": text, "allOf": [schema] }),
        )
    };
    let properties: serde_json::Map<String, Value> =
        properties.into_iter().map(described).collect();
    json!({ "description": description, "type": "object", "required": required, "properties": properties, "additionalProperties": false })
}

pub fn description() -> Property {
    ("description", json!({}), "What it is for, and why.")
}

pub fn markers() -> [Property; 2] {
    [
        ("$schema", typed("string"), "Where this schema is."),
        (
            "format",
            keyword(["sayso", "rbacx"]),
            "Settles the document's format.",
        ),
    ]
}
