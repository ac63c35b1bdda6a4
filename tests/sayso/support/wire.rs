//! JSON to the generated messages and back, the way a client would do it.

use prost_types::value::Kind;
use prost_types::{ListValue, Struct};
use sayso::v1;
use serde_json::Value;

fn to_value(json: &Value) -> prost_types::Value {
    let kind = match json {
        Value::Null => Kind::NullValue(0),
        Value::Bool(flag) => Kind::BoolValue(*flag),
        Value::Number(number) => Kind::NumberValue(number.as_f64().unwrap()),
        Value::String(text) => Kind::StringValue(text.clone()),
        Value::Array(items) => Kind::ListValue(ListValue {
            values: items.iter().map(to_value).collect(),
        }),
        Value::Object(_) => Kind::StructValue(to_struct(json).unwrap()),
    };
    prost_types::Value { kind: Some(kind) }
}

/// protobuf's `Value` as JSON. A whole number comes back as an integer.
pub fn from_value(value: &prost_types::Value) -> Value {
    match value.kind.as_ref().unwrap() {
        Kind::NullValue(_) => Value::Null,
        Kind::BoolValue(flag) => (*flag).into(),
        Kind::NumberValue(number) if number.fract() == 0.0 => (*number as i64).into(),
        Kind::NumberValue(number) => (*number).into(),
        Kind::StringValue(text) => text.as_str().into(),
        Kind::ListValue(list) => list.values.iter().map(from_value).collect(),
        Kind::StructValue(map) => Value::Object(
            map.fields
                .iter()
                .map(|(key, value)| (key.clone(), from_value(value)))
                .collect(),
        ),
    }
}

/// `None` unless it is a map.
fn to_struct(json: &Value) -> Option<Struct> {
    Some(Struct {
        fields: json
            .as_object()?
            .iter()
            .map(|(key, value)| (key.clone(), to_value(value)))
            .collect(),
    })
}

/// A JSON request as its message. Nothing is validated, so that a test can send a wrong one.
pub fn to_wire(json: &Value) -> v1::CheckRequest {
    let text = |value: &Value| value.as_str().map(str::to_owned);
    let texts = |value: &Value| {
        value
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(text)
            .collect::<Vec<_>>()
    };
    v1::CheckRequest {
        subject: json.get("subject").map(|subject| v1::Subject {
            r#type: text(&subject["type"]).unwrap_or_default(),
            id: text(&subject["id"]).unwrap_or_default(),
            roles: texts(&subject["roles"]),
            groups: texts(&subject["groups"]),
            attrs: to_struct(&subject["attrs"]),
            membership: to_struct(&subject["membership"]),
        }),
        token: text(&json["token"]),
        action: text(&json["action"]),
        resource: json.get("resource").map(|resource| v1::Resource {
            r#type: text(&resource["type"]).unwrap_or_default(),
            id: text(&resource["id"]).unwrap_or_default(),
            attrs: to_struct(&resource["attrs"]),
            tags: resource["tags"]
                .as_object()
                .into_iter()
                .flatten()
                .filter_map(|(key, value)| Some((key.clone(), text(value)?)))
                .collect(),
        }),
        context: to_struct(&json["context"]),
        tenant: text(&json["tenant"]),
        application: text(&json["application"]),
        relationships: texts(&json["relationships"]),
        request_id: text(&json["request_id"]),
        explain: json["explain"].as_bool(),
    }
}

pub fn batch(defaults: &Value, checks: &[Value]) -> v1::BatchCheckRequest {
    v1::BatchCheckRequest {
        defaults: Some(to_wire(defaults)),
        checks: checks.iter().map(to_wire).collect(),
    }
}

/// The response's reason as JSON output spells it, such as `no_match`.
pub fn reason(response: &v1::CheckResponse) -> String {
    response
        .reason()
        .as_str_name()
        .trim_start_matches("REASON_")
        .to_lowercase()
}
