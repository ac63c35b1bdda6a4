//! All that a condition can read, as one JSON value.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::graph;
use super::json::{entries, entry, items, names, section};
use super::truth::Truth;
use super::values::{Mode, look_up, time};

/// More steps than any generated chain of groups or roles has.
const INHERITANCE_ROUNDS: usize = 10;

/// The request with stored data, inheritance and the clock's parts filled in.
///
/// It also gets the directory's `vars` and `defs`, the `declared` kinds of the resource's
/// attributes, and the `relationships` of both directory and request.
pub fn facts(documents: &[Value], request: &Value) -> Value {
    let mut facts = request.clone();
    fill_subject(
        &mut facts["subject"],
        request["tenant"].as_str().unwrap_or(""),
        documents,
    );

    let kind = request["resource"]["type"].as_str().unwrap();
    let id = request["resource"]["id"].as_str().unwrap_or("");
    let stored = &section(documents, "resources")[format!("{kind}:{id}")];
    for part in ["attrs", "tags"] {
        underlay(&mut facts["resource"][part], &stored[part]);
    }

    if let Some(now) = time(&request["context"]["now"], Mode::default()) {
        let now = jiff::tz::TimeZone::UTC.to_datetime(now);
        underlay(
            &mut facts["context"],
            &json!({ "hour": now.hour(), "dayOfWeek": now.weekday().to_sunday_zero_offset() }),
        );
    }
    facts["vars"] = section(documents, "vars");
    facts["defs"] = section(documents, "defs");
    facts["declared"] = section(documents, "types")[kind]["attrs"].clone();
    facts["relationships"] = documents
        .iter()
        .chain([request])
        .flat_map(|source| items(&source["relationships"]))
        .cloned()
        .collect();
    facts
}

/// Adds what is stored of the subject, its membership of the tenant, and all that it inherits.
fn fill_subject(subject: &mut Value, tenant: &str, documents: &[Value]) {
    subject["type"] = subject["type"].as_str().unwrap_or("user").into();
    let roles = section(documents, "roles");
    let groups = section(documents, "groups");
    let subjects = section(documents, "subjects");
    let tenants = section(documents, "tenants");
    let stored = entry(&subjects, subject).unwrap_or(&Value::Null);
    let member = entry(&tenants[tenant]["members"], subject).unwrap_or(&Value::Null);

    let sent = subject.clone();
    let sources = [&sent, stored, member];
    let given = |key: &str| -> BTreeSet<&str> {
        sources
            .into_iter()
            .flat_map(|source| names(&source[key]))
            .collect()
    };
    let mut in_groups = given("groups");
    let mut has_roles = given("roles");
    for _ in 0..INHERITANCE_ROUNDS {
        for group in in_groups.clone() {
            in_groups.extend(names(&groups[group]["groups"]));
        }
        for group in &in_groups {
            has_roles.extend(names(&groups[group]["roles"]));
        }
        for role in has_roles.clone() {
            has_roles.extend(names(&roles[role]["inherits"]));
        }
    }
    subject["roles"] = json!(has_roles);
    subject["groups"] = json!(in_groups);
    underlay(&mut subject["attrs"], &stored["attrs"]);
    underlay(&mut subject["membership"], &member["attrs"]);
}

/// Fills in from `stored` each key that the request leaves absent.
fn underlay(given: &mut Value, stored: &Value) {
    for (key, value) in entries(stored) {
        if given[key].is_null() {
            given[key] = value.clone();
        }
    }
}

/// Whether the subject has the relation to the resource. Unknown if either has no id.
pub fn is_related(relation: &str, facts: &Value) -> Truth {
    let name = |side: &str| {
        let id = look_up(&format!("{side}.id"), facts);
        Some(format!(
            "{}:{}",
            facts[side]["type"].as_str()?,
            id.as_str()?
        ))
    };
    let relationships = names(&facts["relationships"]);
    Some(graph::without_model(
        &relationships,
        &name("resource")?,
        relation,
        &name("subject")?,
    ))
}
