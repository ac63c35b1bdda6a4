//! The workloads' requests as calls to sayso.

use anyhow::Result;
use prost::Message;
use prost_types::value::Kind;
use sayso::v1;
use serde_json::{Value, json};

use super::load::{Evaluation, Exchange, PREFIX_BYTES, framed};
use crate::workloads::types::Case;

/// How many checks a BatchCheck has.
pub const BATCH: usize = 50;

/// JSON as protobuf's `Value`. The workloads' attributes have no null and no nested map.
fn kind(value: &Value) -> Option<Kind> {
    match value {
        Value::Bool(flag) => Some(Kind::BoolValue(*flag)),
        Value::String(text) => Some(Kind::StringValue(text.clone())),
        Value::Array(items) => {
            let values = items
                .iter()
                .map(|item| prost_types::Value { kind: kind(item) })
                .collect();
            Some(Kind::ListValue(prost_types::ListValue { values }))
        }
        number => number.as_f64().map(Kind::NumberValue),
    }
}

/// A map of attributes as the fields of a protobuf `Struct`.
pub fn fields(attrs: &Value) -> std::collections::BTreeMap<String, prost_types::Value> {
    attrs
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, value)| (key.clone(), prost_types::Value { kind: kind(value) }))
        .collect()
}

/// A JSON request as its message, with only the fields that the workloads use.
fn wire(json: &Value) -> v1::CheckRequest {
    let text = |value: &Value| value.as_str().unwrap_or("").to_owned();
    let attrs = |side: &Value| {
        side.get("attrs").map(|attrs| prost_types::Struct {
            fields: fields(attrs),
        })
    };
    let subject = &json["subject"];
    let resource = &json["resource"];
    let roles = subject["roles"]
        .as_array()
        .into_iter()
        .flatten()
        .map(text)
        .collect();
    v1::CheckRequest {
        subject: Some(v1::Subject {
            id: text(&subject["id"]),
            roles,
            attrs: attrs(subject),
            ..Default::default()
        }),
        action: Some(text(&json["action"])),
        tenant: json.get("tenant").map(text),
        resource: Some(v1::Resource {
            r#type: text(&resource["type"]),
            id: text(&resource["id"]),
            attrs: attrs(resource),
            ..Default::default()
        }),
        ..Default::default()
    }
}

pub fn check(request: &Value, wanted: bool) -> Exchange {
    let read = |bytes: &[u8]| {
        Ok(vec![
            v1::CheckResponse::decode(&bytes[PREFIX_BYTES..])?.allowed,
        ])
    };
    Exchange {
        method: "http://localhost/sayso.v1.DecisionService/Check",
        body: framed(&wire(request)),
        wanted: vec![wanted],
        read,
    }
}

/// A Check of one case of the `types` workload.
pub fn check_case(case: &Case) -> Exchange {
    check(&case.json(), case.is_allowed())
}

/// A Check whose subject comes from `token`.
pub fn check_with_token(case: &Case, token: &str) -> Exchange {
    let request = v1::CheckRequest {
        subject: None,
        token: Some(token.to_owned()),
        ..wire(&case.json())
    };
    Exchange {
        body: framed(&request),
        ..check(&case.json(), case.is_allowed())
    }
}

/// The case as Envoy's external authorization call, with the headers that Envoy sends for a plain
/// client.
pub fn envoy(case: &Case, token: &str) -> Exchange {
    let target = crate::workloads::tokens::target(case);
    let authorization = format!("Bearer {token}");
    let headers = [
        (":authority", "app.example.com"),
        (":method", "POST"),
        (":path", &target),
        (":scheme", "https"),
        ("accept", "application/json"),
        ("accept-encoding", "gzip, br"),
        ("authorization", &authorization),
        ("user-agent", "example-client/1.0"),
        ("x-forwarded-for", "10.4.0.7"),
        ("x-forwarded-proto", "https"),
        ("x-request-id", "6c1f0a52-93d4-4b7e-8a15-0c2de7f4b9a3"),
    ];
    Exchange {
        method: "http://localhost/envoy.service.auth.v3.Authorization/Check",
        body: framed(&sayso::internals::envoy_request("POST", &target, &headers)),
        wanted: vec![case.is_allowed()],
        // The first field is the status, which is empty for OK.
        read: |bytes| Ok(vec![bytes[PREFIX_BYTES..].starts_with(&[0x0a, 0])]),
    }
}

/// A batch is one subject, that of its first case, and the resources and actions of all of them.
pub fn as_batch(cases: &[Case]) -> Vec<Case> {
    let Case {
        user,
        role,
        department,
        ..
    } = &cases[0];
    cases
        .iter()
        .map(|case| Case {
            user: user.clone(),
            role: role.clone(),
            department: department.clone(),
            ..case.clone()
        })
        .collect()
}

/// A BatchCheck of cases that have been through `as_batch`.
pub fn batch(cases: &[Case]) -> Exchange {
    let defaults = v1::CheckRequest {
        subject: wire(&cases[0].json()).subject,
        ..Default::default()
    };
    let checks = cases
        .iter()
        .map(|case| v1::CheckRequest {
            subject: None,
            ..wire(&case.json())
        })
        .collect();
    Exchange {
        method: "http://localhost/sayso.v1.DecisionService/BatchCheck",
        body: framed(&v1::BatchCheckRequest {
            defaults: Some(defaults),
            checks,
        }),
        wanted: cases.iter().map(Case::is_allowed).collect(),
        read: |bytes| {
            Ok(v1::BatchCheckResponse::decode(&bytes[PREFIX_BYTES..])?
                .results
                .iter()
                .map(|result| result.allowed)
                .collect())
        },
    }
}

/// A CheckStream of all the cases, `times` over. Every check is sent without waiting for an answer.
pub fn stream(cases: &[Case], times: usize) -> Exchange {
    fn read(mut bytes: &[u8]) -> Result<Vec<bool>> {
        let mut answers = Vec::new();
        while let Some(([_, length @ ..], rest)) = bytes.split_first_chunk::<PREFIX_BYTES>() {
            let message;
            (message, bytes) = rest.split_at(u32::from_be_bytes(*length) as usize);
            answers.push(
                v1::CheckStreamResponse::decode(message)?
                    .result
                    .is_some_and(|result| result.allowed),
            );
        }
        Ok(answers)
    }
    let once: Vec<u8> = cases
        .iter()
        .flat_map(|case| {
            framed(&v1::CheckStreamRequest {
                check: Some(wire(&case.json())),
            })
        })
        .collect();
    let wanted = cases
        .iter()
        .map(Case::is_allowed)
        .collect::<Vec<_>>()
        .repeat(times);
    Exchange {
        method: "http://localhost/sayso.v1.DecisionService/CheckStream",
        body: once.repeat(times).into(),
        wanted,
        read,
    }
}

/// The case as an AuthZEN evaluation over HTTP.
pub fn evaluation(case: &Case) -> Evaluation {
    let mut properties = case.subject_attrs();
    properties["roles"] = json!([case.role]);
    let resource =
        json!({ "type": case.type_name(), "id": case.id, "properties": case.resource_attrs() });
    let body = json!({
        "subject": { "type": "user", "id": case.user, "properties": properties },
        "action": { "name": case.action },
        "resource": resource,
    })
    .to_string();
    let head =
        "POST /access/v1/evaluation HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json";
    Evaluation {
        request: format!("{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len()),
        wanted: case.is_allowed(),
    }
}
