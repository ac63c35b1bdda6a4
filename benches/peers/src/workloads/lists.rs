//! N rules that each look for a team among the subject's 4,500, and 100 that ask the same `rel`
//! over 20,000 edges.

use anyhow::Result;
use serde_json::{Value, json};
use tempfile::TempDir;

const TEAMS: usize = 4_500;
const EDGES: usize = 20_000;

pub fn directory(rules: usize) -> Result<TempDir> {
    let permit = |action, condition| {
        json!({
            "effect": "permit",
            "actions": [action],
            "resource": "doc",
            "condition": condition,
        })
    };
    let by_team = (0..rules).map(|n| {
        permit(
            "read",
            json!({ "hasAny": ["${subject.attrs.teams}", [format!("wanted-{n}")]] }),
        )
    });
    let by_relation = (0..100).map(|n| {
        permit(
            "edit",
            json!(format!("rel('editor') && subject.id != 'user{n}'")),
        )
    });
    let all: Vec<Value> = by_team
        .chain(by_relation)
        .chain([permit("ping", json!(true))])
        .collect();
    let edges: Vec<String> = (0..EDGES)
        .map(|n| format!("doc:plan#editor@team:{n}#member"))
        .collect();
    super::directory([(
        "lists.json".to_owned(),
        json!([{ "rules": all }, { "relationships": edges }]).to_string(),
    )])
}

pub fn asking(action: &str) -> Value {
    json!({
        "subject": { "id": "ana" },
        "action": action,
        "resource": { "type": "doc", "id": "plan" },
    })
}

/// Requests to read, of which every second is allowed.
pub fn cases() -> Vec<(Value, bool)> {
    let case = |number: usize| {
        let mut request = asking("read");
        let is_allowed = number.is_multiple_of(2);
        let teams = (1..TEAMS).map(|n| format!("t{n}")).chain([format!(
            "{}-{number}",
            if is_allowed { "wanted" } else { "other" }
        )]);
        request["subject"]["attrs"] = json!({ "teams": teams.collect::<Vec<_>>() });
        (request, is_allowed)
    };
    (0..10).map(case).collect()
}
