//! Reading the lists, names and sections of the policy language from JSON.

use serde_json::{Map, Value, json};

/// A list's items. Null is an empty list, and any other value a list of one.
pub fn items(value: &Value) -> Vec<&Value> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(items) => items.iter().collect(),
        one => vec![one],
    }
}

/// The strings among `items`.
pub fn names(value: &Value) -> Vec<&str> {
    items(value).into_iter().filter_map(Value::as_str).collect()
}

/// The entries of a map. Anything else has none.
pub fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

/// Whether any of the patterns, which may end in `*`, matches the name.
pub fn wildcard(patterns: &Value, name: &Value) -> bool {
    let name = name.as_str().unwrap();
    names(patterns)
        .into_iter()
        .any(|pattern| match pattern.strip_suffix('*') {
            Some(prefix) => name.starts_with(prefix),
            None => pattern == name,
        })
}

/// Whether two lists have a name in common.
pub fn overlap(a: &Value, b: &Value) -> bool {
    names(a).iter().any(|name| names(b).contains(name))
}

/// Whether the list has the subject, as `type:id` or, for a user, as its id alone.
pub fn is_named(list: &Value, subject: &Value) -> bool {
    let kind = subject["type"].as_str().unwrap();
    let id = subject["id"].as_str().unwrap();
    names(list)
        .iter()
        .any(|name| name.split_once(':').unwrap_or(("user", name)) == (kind, id))
}

/// The subject's entry in a map whose keys name subjects.
pub fn entry<'a>(map: &'a Value, subject: &Value) -> Option<&'a Value> {
    entries(map)
        .find(|(name, _)| is_named(&json!(name), subject))
        .map(|(_, entry)| entry)
}

/// The maps under `key` in all the documents, as one.
pub fn section(documents: &[Value], key: &str) -> Value {
    let mut merged = Map::new();
    for document in documents {
        for (name, value) in entries(&document[key]) {
            merged.insert(name.clone(), value.clone());
        }
    }
    Value::Object(merged)
}
