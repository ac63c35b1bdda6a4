//! 200,000 stored subjects in one JSON file, each with a role, a group and three attributes.

use serde_json::{Map, Value, json};

pub const PEOPLE: usize = 200_000;
pub const FILE: &str = "people.json";

pub fn person(n: usize) -> (String, Value) {
    let attrs = json!({
        "department": format!("dept{}", n % 40),
        "level": n % 7,
        "email": format!("u{n}@example.com"),
    });
    (
        format!("u{n}"),
        json!({
            "roles": [format!("role{}", n % 50)],
            "groups": [format!("g{}", n % 500)],
            "attrs": attrs,
        }),
    )
}

pub fn data() -> (String, String) {
    (
        FILE.to_owned(),
        json!({ "subjects": (0..PEOPLE).map(person).collect::<Map<_, _>>() }).to_string(),
    )
}

pub fn policy(action: &str) -> (String, String) {
    let condition =
        "subject.attrs.department == resource.attrs.department && subject.attrs.level >= 3";
    let rule = format!(
        "{{ effect: permit, actions: [{action}], resource: doc, roles: [role5], \
         condition: '{condition}' }}"
    );
    ("docs.yaml".to_owned(), format!("rules: [{rule}]\n"))
}

/// It is allowed while the policy's action is `read`.
pub fn request() -> Value {
    json!({
        "subject": { "id": "u5" },
        "action": "read",
        "resource": { "type": "doc", "attrs": { "department": "dept5" } },
    })
}
