//! The pieces that the schema is written in. Each stands for a few keywords of JSON Schema.

use serde_json::{Map, Value, json};

/// An entry under `definitions`: its name, and its schema.
pub type Definition = (&'static str, Value);

/// The definition of that name.
pub fn refer(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}

pub fn any_of<const N: usize>(choices: [Value; N]) -> Value {
    json!({ "anyOf": choices.to_vec() })
}

/// Any value of one of JSON's types.
pub fn typed(kind: &str) -> Value {
    json!({ "type": kind })
}

pub fn list(item: Value) -> Value {
    json!({ "type": "array", "items": item })
}

pub fn non_empty_list(item: Value) -> Value {
    json!({ "type": "array", "items": item, "minItems": 1 })
}

/// One item alone, or a list of them.
pub fn one_or_more(item: Value) -> Value {
    any_of([item.clone(), non_empty_list(item)])
}

/// A map whose keys are names of the author's choosing.
pub fn by_name(entry: Value) -> Value {
    json!({ "type": "object", "additionalProperties": entry })
}

/// A map from names to the definition `name`, in which a name may also stand with no value.
pub fn declared(name: &str) -> Value {
    by_name(any_of([refer(name), typed("null")]))
}

/// One of some words. An editor offers them as they are, and accepts them in any letter case.
pub fn keyword<'a>(words: impl IntoIterator<Item = &'a str>) -> Value {
    let words: Vec<&str> = words.into_iter().collect();
    let patterns: Vec<String> = words.iter().map(|word| in_any_case(word)).collect();
    any_of([
        json!({ "enum": words }),
        json!({ "type": "string", "pattern": format!("^({})$", patterns.join("|")) }),
    ])
}

/// Such as `[oO][nN]`, since a schema's patterns have no flag for ignoring case.
fn in_any_case(word: &str) -> String {
    let mut pattern = String::new();
    for c in word.chars() {
        if c.is_ascii_lowercase() {
            pattern.extend(['[', c, c.to_ascii_uppercase(), ']']);
        } else {
            pattern.push(c);
        }
    }
    pattern
}

/// A key of an object.
pub struct Property {
    key: &'static str,
    schema: Value,
    /// What an editor shows beside the key.
    description: &'static str,
}

pub fn property(key: &'static str, schema: Value, description: &'static str) -> Property {
    Property {
        key,
        schema,
        description,
    }
}

/// An object that has no keys but these.
pub fn object(
    description: &str,
    required: &[&str],
    properties: impl IntoIterator<Item = Property>,
) -> Value {
    let mut by_key = Map::new();
    for property in properties {
        // Draft 7 ignores whatever stands beside a `$ref`, so the schema goes one level down.
        let described = json!({ "description": property.description, "allOf": [property.schema] });
        by_key.insert(property.key.to_owned(), described);
    }
    json!({
        "description": description,
        "type": "object",
        "required": required,
        "properties": by_key,
        "additionalProperties": false,
    })
}

/// The key `description`, which most objects may have.
pub fn description() -> Property {
    property("description", json!({}), "What it is for, and why.")
}

/// The keys by which a document says what it is.
pub fn markers() -> [Property; 2] {
    [
        property("$schema", typed("string"), "Where this schema is."),
        property(
            "format",
            keyword(["sayso", "rbacx"]),
            "Settles the document's format.",
        ),
    ]
}
