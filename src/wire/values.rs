//! `google.protobuf.Struct` and `Value`.

use prost_types::value::Kind;
use prost_types::{ListValue, Struct};

use crate::model::request::InvalidRequest;
use crate::model::text::abridged;
use crate::model::value::{Map, Value, ValueRef};

/// A value without a kind is not null: some clients send one for a field that they spelt wrongly.
pub fn checked_map(field: &str, map: Option<Struct>) -> Result<Map, InvalidRequest> {
    match map.as_ref().and_then(kindless_key) {
        Some(key) => Err(InvalidRequest::kindless(&format!(
            "{field}{}",
            abridged(&key, 200)
        ))),
        None => Ok(map_from_struct(map)),
    }
}

/// The way to the first value without a kind, such as `.owner.teams[2]`.
fn kindless_key(map: &Struct) -> Option<String> {
    fn within(value: &prost_types::Value) -> Option<String> {
        match &value.kind {
            None => Some(String::new()),
            Some(Kind::StructValue(map)) => kindless_key(map),
            Some(Kind::ListValue(list)) => list
                .values
                .iter()
                .enumerate()
                .find_map(|(index, item)| within(item).map(|rest| format!("[{index}]{rest}"))),
            Some(_) => None,
        }
    }
    map.fields
        .iter()
        .find_map(|(key, value)| within(value).map(|rest| format!(".{key}{rest}")))
}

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

pub fn map_from_struct(map: Option<Struct>) -> Map {
    map.into_iter()
        .flat_map(|map| map.fields)
        .map(|(key, value)| (key.into(), value_from_wire(value)))
        .collect()
}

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

/// `None` for an empty map.
pub fn struct_from_map(map: &Map) -> Option<Struct> {
    (!map.is_empty()).then(|| Struct {
        fields: map
            .iter()
            .map(|(key, value)| (key.to_string(), value_to_wire(value)))
            .collect(),
    })
}
