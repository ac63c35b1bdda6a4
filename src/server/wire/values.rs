//! `google.protobuf.Struct` and `Value`.

use prost_types::value::Kind;
use prost_types::{ListValue, Struct};

use crate::model::{Map, Value};

pub fn value_from_wire(value: prost_types::Value) -> Value {
    match value.kind {
        None | Some(Kind::NullValue(_)) => Value::Null,
        Some(Kind::BoolValue(flag)) => Value::Bool(flag),
        Some(Kind::NumberValue(number)) => Value::Number(number),
        Some(Kind::StringValue(text)) => Value::Text(text.into()),
        Some(Kind::ListValue(list)) => Value::List(list.values.into_iter().map(value_from_wire).collect()),
        Some(Kind::StructValue(map)) => Value::Map(map_from_struct(Some(map))),
    }
}

pub fn map_from_struct(map: Option<Struct>) -> Map {
    map.into_iter().flat_map(|map| map.fields).map(|(key, value)| (key.into(), value_from_wire(value))).collect()
}

pub fn value_to_wire(value: &Value) -> prost_types::Value {
    let kind = match value {
        Value::Null => Kind::NullValue(0),
        Value::Bool(flag) => Kind::BoolValue(*flag),
        Value::Number(number) => Kind::NumberValue(*number),
        Value::Text(text) => Kind::StringValue(text.to_string()),
        Value::List(items) => Kind::ListValue(ListValue { values: items.iter().map(value_to_wire).collect() }),
        Value::Map(map) => Kind::StructValue(struct_from_map(map).unwrap_or_default()),
    };
    prost_types::Value { kind: Some(kind) }
}

/// `None` for an empty map.
pub fn struct_from_map(map: &Map) -> Option<Struct> {
    (!map.is_empty())
        .then(|| Struct { fields: map.iter().map(|(key, value)| (key.to_string(), value_to_wire(value))).collect() })
}
