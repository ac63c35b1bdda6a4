//! `google.protobuf.Struct` and `Value`, which carry JSON in protobuf, to the model's maps and
//! values and back.

use prost_types::value::Kind;
use prost_types::{ListValue, Struct};

use crate::model::request::InvalidRequest;
use crate::model::text::abridged;
use crate::model::value::{Map, Value, ValueRef};

/// How much of the path to a value an error shows.
const MAX_SHOWN_PATH: usize = 200;

/// The map in a request's `field`. A value without a kind is an error and not null, since some
/// clients send one for a field that they spelt wrongly.
pub fn checked_map(field: &str, map: Option<Struct>) -> Result<Map, InvalidRequest> {
    if let Some(path) = map.as_ref().and_then(kindless_in_struct) {
        let path = format!("{field}{}", abridged(&path, MAX_SHOWN_PATH));
        return Err(InvalidRequest::kindless(&path));
    }
    Ok(map_from_struct(map))
}

/// The path to the first value without a kind, such as `.owner.teams[2]`.
fn kindless_in_struct(map: &Struct) -> Option<String> {
    for (key, value) in &map.fields {
        if let Some(rest) = kindless_in_value(value) {
            return Some(format!(".{key}{rest}"));
        }
    }
    None
}

fn kindless_in_list(list: &ListValue) -> Option<String> {
    for (index, item) in list.values.iter().enumerate() {
        if let Some(rest) = kindless_in_value(item) {
            return Some(format!("[{index}]{rest}"));
        }
    }
    None
}

/// The path is empty if the value itself has no kind.
fn kindless_in_value(value: &prost_types::Value) -> Option<String> {
    match &value.kind {
        None => Some(String::new()),
        Some(Kind::StructValue(map)) => kindless_in_struct(map),
        Some(Kind::ListValue(list)) => kindless_in_list(list),
        Some(_) => None,
    }
}

/// A value without a kind reads as null. For a request, use [`checked_map`].
pub fn value_from_wire(value: prost_types::Value) -> Value {
    match value.kind {
        None | Some(Kind::NullValue(_)) => Value::Null,
        Some(Kind::BoolValue(flag)) => Value::Bool(flag),
        Some(Kind::NumberValue(number)) => Value::Number(number),
        Some(Kind::StringValue(text)) => Value::Text(text.into()),
        Some(Kind::ListValue(list)) => {
            Value::List(list.values.into_iter().map(value_from_wire).collect())
        }
        Some(Kind::StructValue(map)) => Value::Map(map_from_struct(Some(map))),
    }
}

/// A struct that is left out reads as an empty map.
pub fn map_from_struct(map: Option<Struct>) -> Map {
    map.into_iter()
        .flat_map(|map| map.fields)
        .map(|(key, value)| (key.into(), value_from_wire(value)))
        .collect()
}

/// A value of a kind that JSON lacks, such as a time, is sent as a string or a number.
pub fn value_to_wire(value: &Value) -> prost_types::Value {
    let kind = match value {
        Value::Null => Kind::NullValue(0),
        Value::Bool(flag) => Kind::BoolValue(*flag),
        Value::Number(number) => Kind::NumberValue(*number),
        Value::Text(text) => Kind::StringValue(text.to_string()),
        Value::List(items) => Kind::ListValue(ListValue {
            values: items.iter().map(value_to_wire).collect(),
        }),
        Value::Map(map) => Kind::StructValue(struct_from_map(map).unwrap_or_default()),
        computed => return value_to_wire(&ValueRef::of(computed).to_plain()),
    };
    prost_types::Value { kind: Some(kind) }
}

/// `None` for an empty map, so that its field is left out.
pub fn struct_from_map(map: &Map) -> Option<Struct> {
    if map.is_empty() {
        return None;
    }
    let fields = map
        .iter()
        .map(|(key, value)| (key.to_string(), value_to_wire(value)));
    Some(Struct {
        fields: fields.collect(),
    })
}
