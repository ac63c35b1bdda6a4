//! Policies that several tests of proofs use.

use serde_json::{Value, json};

/// A policy that allows every request of which the condition is true.
pub fn permitting(condition: &Value) -> Value {
    json!({
        "rules": [
            {
                "id": "r",
                "effect": "permit",
                "actions": ["*"],
                "resource": "*",
                "condition": condition,
            },
        ],
    })
}

/// The pigeonhole problem: eleven ids must differ, and there are only ten values. The condition is
/// never true, but no search can see that soon.
pub fn pigeonholes() -> Value {
    const HOLES: usize = 10;
    let id = |n: usize| format!("$context.id{n}");
    let mut parts = Vec::new();
    for n in 0..=HOLES {
        let choices: Value = (0..HOLES)
            .map(|hole| json!({ "==": [id(n), hole] }))
            .collect();
        parts.push(json!({ "or": choices }));
    }
    for n in 0..=HOLES {
        for other in 0..n {
            parts.push(json!({ "!=": [id(n), id(other)] }));
        }
    }
    json!({ "and": parts })
}
