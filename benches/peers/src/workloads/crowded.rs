//! N policies on one type and one action, told apart only by tenant, assigned subject or role.

use anyhow::Result;
use serde_json::{Value, json};
use tempfile::TempDir;

pub fn directory(policies: usize) -> Result<TempDir> {
    let policy = |n: usize| {
        let whose = [
            format!("tenant: t{n}"),
            format!("assign: {{ subjects: [u{n}] }}"),
            format!("assign: {{ roles: [r{n}] }}"),
        ];
        format!(
            "---\nid: p{n}\n{}\nrules:\n  \
             - {{ effect: permit, actions: [read], resource: {{ type: doc }} }}\n",
            whose[n % 3]
        )
    };
    super::directory((0..policies / 100).map(|file| {
        (
            format!("{file}.yaml"),
            (file * 100..file * 100 + 100).map(policy).collect(),
        )
    }))
}

/// Each request names a tenant, a subject and a role; in every second one, one of the three has a
/// policy.
pub fn cases(policies: usize) -> Vec<(Value, bool)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let case = |number: usize| {
        let n = rng.usize(..policies);
        let is_allowed = number.is_multiple_of(2);
        let name = |prefix: &str, way: usize| {
            format!(
                "{prefix}{}",
                if is_allowed && n % 3 == way {
                    n
                } else {
                    policies + n
                }
            )
        };
        let subject = json!({ "id": name("u", 1), "roles": [name("r", 2)] });
        (
            json!({
                "subject": subject,
                "action": "read",
                "resource": { "type": "doc", "id": "1" },
                "tenant": name("t", 0),
            }),
            is_allowed,
        )
    };
    (0..super::REQUESTS).map(case).collect()
}
