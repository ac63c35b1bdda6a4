//! 10,000 files, each a tenant with five members and five rules.

use serde_json::{Value, json};

pub const TENANTS: usize = 10_000;

/// `action` is that of its first rule.
pub fn file(tenant: usize, action: &str) -> (String, String) {
    let member = |n: usize| format!("      u{tenant}-{n}: {{ roles: [role{n}] }}\n");
    let rule = |n: usize| {
        let action = [action, "edit", "share", "move", "delete"][n];
        format!(
            "  - id: rule{n}\n    effect: permit\n    actions: [{action}]\n    resource: doc\n    \
             roles: [role{n}]\n    condition: resource.attrs.level <= {}\n",
            (tenant + n) % 7
        )
    };
    let members = (0..5).map(member).collect::<String>();
    let rules = (0..5).map(rule).collect::<String>();
    let text = format!(
        "tenants:\n  tenant{tenant}:\n    members:\n{members}---\nid: tenant{tenant}\n\
         tenant: tenant{tenant}\nrules:\n{rules}"
    );
    (format!("tenant{tenant}.yaml"), text)
}

/// It is allowed while the action of the first tenant's first rule is `read`.
pub fn request() -> Value {
    let resource = json!({ "type": "doc", "attrs": { "level": 0 } });
    json!({
        "subject": { "id": "u0-0" },
        "action": "read",
        "resource": resource,
        "tenant": "tenant0",
    })
}
