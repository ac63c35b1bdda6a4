//! cedar-policy, with one policy set for each type.

use std::collections::HashMap;

use anyhow::Result;
use cedar_policy::{Authorizer, Context, Decision, Entities, PolicySet, Request};
use serde_json::{Value, json};

use crate::timing::Contestant;
use crate::workloads::types::{Case, Rule, rules_of};
use crate::workloads::{people, tagged};

/// The `types` workload.
pub fn contestant(rules: usize, cases: &[Case]) -> Result<Contestant<'static>> {
    let permit = |rule: Rule| {
        format!(
            "permit (principal in Role::\"{}\", action == Action::\"{}\", \
             resource) when {{ principal.department == resource.department && \
             resource.level <= {} }};\n",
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
            {
                "uid": { "type": "User", "id": case.user },
                "attrs": case.subject_attrs(),
                "parents": [{ "type": "Role", "id": case.role }],
            },
            {
                "uid": { "type": "Resource", "id": case.id },
                "attrs": case.resource_attrs(),
                "parents": [],
            },
        ]);
        let [user, action, resource] = [
            ("User", &case.user),
            ("Action", &case.action),
            ("Resource", &case.id),
        ]
        .map(|(kind, id)| format!("{kind}::\"{id}\""));
        let request = Request::new(
            user.parse()?,
            action.parse()?,
            resource.parse()?,
            Context::empty(),
            None,
        )?;
        requests.push((
            case.type_name(),
            request,
            Entities::from_json_value(entities, None)?,
        ));
    }
    let authorizer = Authorizer::new();
    Ok(Box::new(move |n| {
        let (kind, request, entities) = &requests[n];
        authorizer
            .is_authorized(request, &sets[kind], entities)
            .decision()
            == Decision::Allow
    }))
}

/// One set, since Cedar has no index and these rules share their type and action.
pub fn tagged(rules: usize, cases: &[Value]) -> Result<Contestant<'static>> {
    let permit = |n| {
        let [team, project] = tagged::pair(n, rules);
        format!(
            "permit (principal, action, resource) when {{ principal.team == {team:?} && \
             resource.project == {project:?} }};"
        )
    };
    let set: PolicySet = (0..rules).map(permit).collect::<String>().parse()?;
    let entities = |case: &Value| {
        let entity = |kind, side: &str| {
            json!({
                "uid": { "type": kind, "id": "1" },
                "attrs": case[side]["attrs"],
                "parents": [],
            })
        };
        Ok(Entities::from_json_value(
            json!([entity("User", "subject"), entity("Doc", "resource")]),
            None,
        )?)
    };
    let entities = cases.iter().map(entities).collect::<Result<Vec<_>>>()?;
    let [user, action, doc] = ["User::\"1\"", "Action::\"read\"", "Doc::\"1\""].map(str::parse);
    let request = Request::new(user?, action?, doc?, Context::empty(), None)?;
    let authorizer = Authorizer::new();
    Ok(Box::new(move |n| {
        authorizer
            .is_authorized(&request, &set, &entities[n])
            .decision()
            == Decision::Allow
    }))
}

/// The subjects of the `people` workload, made one at a time, so that no document is held beside
/// them.
pub fn people() -> Result<Entities> {
    let entity = |(id, person): (String, Value)| {
        let parents = json!([
            { "type": "Role", "id": person["roles"][0] },
            { "type": "Group", "id": person["groups"][0] },
        ]);
        let json = json!({
            "uid": { "type": "User", "id": id },
            "attrs": person["attrs"],
            "parents": parents,
        });
        cedar_policy::Entity::from_json_value(json, None).ok()
    };
    let entities = Entities::from_entities(
        (0..people::PEOPLE).map(people::person).filter_map(entity),
        None,
    )?;
    anyhow::ensure!(entities.iter().count() == people::PEOPLE);
    Ok(entities)
}
