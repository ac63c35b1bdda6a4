//! cedar-policy, with one policy set for each type.

use std::collections::HashMap;

use anyhow::Result;
use cedar_policy::{Authorizer, Context, Decision, Entities, PolicySet, Request};
use serde_json::json;

use crate::timing::Contestant;
use crate::workloads::types::{Case, Rule, rules_of};

pub fn contestant(rules: usize, cases: &[Case]) -> Result<Contestant<'static>> {
    let permit = |rule: Rule| {
        format!(
            "permit (principal in Role::\"{}\", action == Action::\"{}\", resource) when {{ principal.department == resource.department && resource.level <= {} }};\n",
            rule.role(),
            rule.action(),
            rule.max_level()
        )
    };
    let mut sets: HashMap<String, PolicySet> = HashMap::new();
    for kind in 0..rules / 10 {
        let text = rules_of(kind).map(permit).collect::<String>()
            + "forbid (principal, action, resource) when { resource.locked };";
        sets.insert(format!("type{kind}"), text.parse()?);
    }
    let mut requests = Vec::new();
    for case in cases {
        let entities = json!([
            { "uid": { "type": "User", "id": case.user }, "attrs": case.subject_attrs(), "parents": [{ "type": "Role", "id": case.role }] },
            { "uid": { "type": "Resource", "id": case.id }, "attrs": case.resource_attrs(), "parents": [] },
        ]);
        let [user, action, resource] = [("User", &case.user), ("Action", &case.action), ("Resource", &case.id)]
            .map(|(kind, id)| format!("{kind}::\"{id}\""));
        let request = Request::new(user.parse()?, action.parse()?, resource.parse()?, Context::empty(), None)?;
        requests.push((case.type_name(), request, Entities::from_json_value(entities, None)?));
    }
    let authorizer = Authorizer::new();
    Ok(Box::new(move |n| {
        let (kind, request, entities) = &requests[n];
        authorizer.is_authorized(request, &sets[kind], entities).decision() == Decision::Allow
    }))
}
