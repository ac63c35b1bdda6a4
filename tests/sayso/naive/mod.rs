//! A second evaluator: the manual, read directly, over JSON and with no index. It shares no code with the engine.

mod conditions;
mod expressions;
pub mod graph;

use std::collections::BTreeSet;

use serde_json::{Value, json};

pub use self::conditions::{Mode, Truth, all, condition};
use self::conditions::{look_up, pattern};

#[derive(Debug, PartialEq)]
pub struct Answer {
    pub reason: &'static str,
    /// `None` where the manual leaves it open.
    pub policy_id: Option<String>,
    pub obligations: BTreeSet<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
enum Yield {
    Deny,
    UnknownDeny,
    GuardNotPassed,
    Permit,
    Nothing,
}

pub fn items(value: &Value) -> Vec<&Value> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(items) => items.iter().collect(),
        one => vec![one],
    }
}

pub fn names(value: &Value) -> Vec<&str> {
    items(value).into_iter().filter_map(Value::as_str).collect()
}

fn wildcard(patterns: &Value, name: &Value) -> bool {
    let name = name.as_str().unwrap();
    names(patterns).iter().any(|pattern| {
        pattern
            .strip_suffix('*')
            .map_or(*pattern == name, |prefix| name.starts_with(prefix))
    })
}

fn overlap(a: &Value, b: &Value) -> bool {
    names(a).iter().any(|name| names(b).contains(name))
}

fn is_named(list: &Value, subject: &Value) -> bool {
    let (kind, id) = (
        subject["type"].as_str().unwrap(),
        subject["id"].as_str().unwrap(),
    );
    names(list)
        .iter()
        .any(|name| name.split_once(':').unwrap_or(("user", name)) == (kind, id))
}

fn entry<'a>(map: &'a Value, subject: &Value) -> Option<&'a Value> {
    map.as_object()?
        .iter()
        .find(|(name, _)| is_named(&json!(name), subject))
        .map(|(_, entry)| entry)
}

fn underlay(given: &mut Value, stored: &Value) {
    for (key, value) in stored.as_object().into_iter().flatten() {
        if given[key].is_null() {
            given[key] = value.clone();
        }
    }
}

fn section(documents: &[Value], key: &str) -> Value {
    Value::Object(
        documents
            .iter()
            .filter_map(|document| document[key].as_object())
            .flatten()
            .map(|(name, it)| (name.clone(), it.clone()))
            .collect(),
    )
}

/// The request with stored data, inheritance and the clock's parts filled in.
pub fn facts(documents: &[Value], request: &Value) -> Value {
    let mut facts = request.clone();
    facts["subject"]["type"] = request["subject"]["type"].as_str().unwrap_or("user").into();
    let (roles, groups, subjects, tenants) = (
        section(documents, "roles"),
        section(documents, "groups"),
        section(documents, "subjects"),
        section(documents, "tenants"),
    );
    let stored = entry(&subjects, &facts["subject"]).unwrap_or(&Value::Null);
    let member = entry(
        &tenants[request["tenant"].as_str().unwrap_or("")]["members"],
        &facts["subject"],
    )
    .unwrap_or(&Value::Null);
    let given = |key: &str| -> BTreeSet<&str> {
        [&request["subject"], stored, member]
            .iter()
            .flat_map(|source| names(&source[key]))
            .collect()
    };
    let (mut in_groups, mut has_roles) = (given("groups"), given("roles"));
    for _ in 0..10 {
        in_groups.extend(
            in_groups
                .clone()
                .iter()
                .flat_map(|group| names(&groups[group]["groups"])),
        );
        has_roles.extend(
            in_groups
                .iter()
                .flat_map(|group| names(&groups[group]["roles"])),
        );
        has_roles.extend(
            has_roles
                .clone()
                .iter()
                .flat_map(|role| names(&roles[role]["inherits"])),
        );
    }
    (facts["subject"]["roles"], facts["subject"]["groups"]) = (json!(has_roles), json!(in_groups));
    underlay(&mut facts["subject"]["attrs"], &stored["attrs"]);
    underlay(&mut facts["subject"]["membership"], &member["attrs"]);
    let key = format!(
        "{}:{}",
        request["resource"]["type"].as_str().unwrap(),
        request["resource"]["id"].as_str().unwrap_or("")
    );
    for part in ["attrs", "tags"] {
        underlay(
            &mut facts["resource"][part],
            &section(documents, "resources")[&key][part],
        );
    }
    if let Some(now) = conditions::time(&request["context"]["now"], Mode::default()) {
        let now = jiff::tz::TimeZone::UTC.to_datetime(now);
        underlay(
            &mut facts["context"],
            &json!({ "hour": now.hour(), "dayOfWeek": now.weekday().to_sunday_zero_offset() }),
        );
    }
    facts["vars"] = section(documents, "vars");
    facts["defs"] = section(documents, "defs");
    facts["declared"] =
        section(documents, "types")[request["resource"]["type"].as_str().unwrap()]["attrs"].clone();
    facts["relationships"] = documents
        .iter()
        .chain([request])
        .flat_map(|source| items(&source["relationships"]))
        .cloned()
        .collect();
    facts
}

fn policies(documents: &[Value], facts: &Value) -> Vec<Value> {
    let mut policies: Vec<Value> = documents
        .iter()
        .filter(|document| document.get("rules").or(document.get("policies")).is_some())
        .cloned()
        .collect();
    let permit = |actions: &Value, kind: &str| json!({ "effect": "permit", "actions": actions, "resource": { "type": kind } });
    for (name, tenant) in section(documents, "tenants").as_object().unwrap() {
        let is_open = tenant["open_until_first_policy"] == true
            && !policies.iter().any(|policy| policy["tenant"] == *name);
        if is_open && tenant.get("members").or(tenant.get("owner")).is_some() {
            policies.push(
                json!({ "id": format!("tenant:{name}:open"), "tenant": name, "rules": [permit(&json!("*"), "*")] }),
            );
        }
        if is_named(&tenant["owner"], &facts["subject"]) {
            policies.push(json!({ "id": format!("tenant:{name}:owner"), "tenant": name, "rules": [permit(&json!("*"), "policy")] }));
        }
    }
    for (name, role) in section(documents, "roles").as_object().unwrap() {
        let rules: Vec<Value> = role["permissions"]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(kind, actions)| permit(actions, kind))
            .collect();
        policies.push(
            json!({ "id": format!("role:{name}"), "assign": { "roles": [name] }, "rules": rules }),
        );
    }
    policies
}

pub fn decide(documents: &[Value], request: &Value) -> Answer {
    let (facts, tenants) = (facts(documents, request), section(documents, "tenants"));
    let (mut lines, mut owed) = (Vec::new(), Vec::new());
    for policy in policies(documents, &facts) {
        let mut is_covered = false;
        let yielded = evaluate(&policy, &facts, Mode::default(), &mut owed, &mut is_covered);
        let (is_guard, is_direct) = (
            policy["mode"] == "guard",
            is_named(&policy["assign"]["subjects"], &facts["subject"]),
        );
        let tenant = &tenants[policy["tenant"].as_str().unwrap_or("")];
        let is_member = is_named(&tenant["owner"], &facts["subject"])
            || is_named(&tenant["members"], &facts["subject"])
            || entry(&tenant["members"], &facts["subject"]).is_some();
        let is_outsider = tenant.get("members").or(tenant.get("owner")).is_some() && !is_member;
        let (line, yielded) = match yielded {
            Yield::Nothing if is_guard && is_covered => (1, Yield::GuardNotPassed),
            Yield::Nothing => continue,
            Yield::Permit if is_guard || is_outsider => continue,
            Yield::Permit => (if is_direct { 2 } else { 4 }, yielded),
            _ => (
                if policy["overridable"] == true && !is_direct {
                    3
                } else {
                    1
                },
                yielded,
            ),
        };
        lines.push((
            line,
            yielded,
            -priority(&policy),
            policy["id"].as_str().unwrap().to_owned(),
        ));
    }
    let Some((_, yielded, _, id)) = lines.into_iter().min() else {
        return Answer {
            reason: "no_match",
            policy_id: Some(String::new()),
            obligations: BTreeSet::new(),
        };
    };
    let answer = |reason| Answer {
        reason,
        policy_id: Some(id.clone()),
        obligations: BTreeSet::new(),
    };
    match yielded {
        Yield::Deny => answer("explicit_deny"),
        Yield::UnknownDeny => answer("indeterminate"),
        Yield::GuardNotPassed => answer("guard_not_passed"),
        _ if owed
            .iter()
            .filter_map(|it| it["computed"]["value"].get("cel"))
            .any(|it| !expressions::is_known(it, &facts)) =>
        {
            Answer {
                policy_id: None,
                ..answer("indeterminate")
            }
        }
        _ if owed
            .iter()
            .any(|obligation| is_met(obligation, &facts["context"]) == Some(false)) =>
        {
            Answer {
                policy_id: None,
                ..answer("obligation_failed")
            }
        }
        _ => {
            let for_caller = owed
                .iter()
                .filter(|obligation| is_met(obligation, &facts["context"]).is_none());
            Answer {
                obligations: for_caller
                    .map(|obligation| obligation["type"].as_str().unwrap().to_owned())
                    .collect(),
                ..answer("matched")
            }
        }
    }
}

fn priority(item: &Value) -> i64 {
    item["priority"].as_i64().unwrap_or(50)
}

fn is_met(obligation: &Value, context: &Value) -> Option<bool> {
    match obligation["type"].as_str().unwrap() {
        "require_mfa" => Some(context["mfa"] == true),
        "require_level" => Some(
            context["auth_level"]
                .as_f64()
                .is_some_and(|level| level >= obligation["attrs"]["min"].as_f64().unwrap()),
        ),
        _ => None,
    }
}

fn applies(policy: &Value, facts: &Value, mode: Mode) -> Truth {
    let subject = &facts["subject"];
    let includes = |who: &Value| {
        is_named(&who["subjects"], subject)
            || overlap(&who["roles"], &subject["roles"])
            || overlap(&who["groups"], &subject["groups"])
    };
    let (assign, targets) = (&policy["assign"], &policy["targets"]);
    let is_for_all = !assign.is_object() || assign.as_object().unwrap().keys().eq(["except"]);
    let is_addressed = policy["status"] != "inactive"
        && ["tenant", "application"]
            .iter()
            .all(|key| policy[key].is_null() || policy[key] == "*" || policy[key] == facts[key])
        && (is_for_all || includes(assign))
        && !includes(&assign["except"])
        && (targets["actions"].is_null() || wildcard(&targets["actions"], &facts["action"]))
        && (targets["resources"].is_null()
            || wildcard(&targets["resources"], &facts["resource"]["type"]))
        && (targets["roles"].is_null() || overlap(&targets["roles"], &subject["roles"]));
    let modifiers = policy["modifiers"]
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(_, it)| it["enabled"] != false)
        .map(|(name, it)| match name.as_str() {
            "time_window" => condition(&json!({ "during": it }), facts, mode),
            "ip_allowlist" => condition(
                &json!({ "inCidr": ["$context.ip", it] }),
                facts,
                Mode::default(),
            ),
            "mfa_required" => facts["context"]["mfa"].as_bool(),
            _ => facts["context"]["approved"].as_bool(),
        });
    all([Some(is_addressed)].into_iter().chain(modifiers))
}

fn evaluate(
    policy: &Value,
    facts: &Value,
    outer: Mode,
    owed: &mut Vec<Value>,
    is_covered: &mut bool,
) -> Yield {
    let mode = Mode {
        lenient: policy["missing"]
            .as_str()
            .map_or(outer.lenient, |missing| missing == "lenient"),
        strict_types: policy["strict_types"]
            .as_bool()
            .unwrap_or(outer.strict_types),
    };
    let applies = applies(policy, facts, mode);
    if applies == Some(false) {
        return Yield::Nothing;
    }
    let mut parts: Vec<(i64, Yield, Vec<Value>)> = Vec::new();
    for member in items(&policy["policies"]) {
        let mut owed = Vec::new();
        parts.push((
            priority(member),
            evaluate(member, facts, mode, &mut owed, is_covered),
            owed,
        ));
    }
    for rule in items(&policy["rules"]) {
        let covers = wildcard(&rule["actions"], &facts["action"])
            && wildcard(&rule["resource"]["type"], &facts["resource"]["type"]);
        let (truth, permits) = (
            all([Some(covers), matches(rule, facts, mode)]),
            rule["effect"] == "permit",
        );
        *is_covered |= covers && permits;
        let holds = |obligation: &&Value| {
            permits
                && truth != Some(false)
                && obligation
                    .get("condition")
                    .is_none_or(|it| condition(it, facts, mode) != Some(false))
        };
        let yielded = match (permits, truth) {
            (true, Some(true)) => Yield::Permit,
            (false, Some(true)) => Yield::Deny,
            (false, None) => Yield::UnknownDeny,
            _ => Yield::Nothing,
        };
        parts.push((
            priority(rule),
            yielded,
            items(&rule["obligations"])
                .into_iter()
                .filter(holds)
                .cloned()
                .collect(),
        ));
    }
    let algorithm = policy["algorithm"].as_str().unwrap_or("deny-overrides");
    let deciding = || {
        parts
            .iter()
            .enumerate()
            .filter(|(_, part)| part.1 != Yield::Nothing)
    };
    match (
        algorithm,
        deciding().next().map(|(index, _)| index),
        deciding().map(|(_, part)| part.0).max(),
    ) {
        ("first-applicable", Some(first), _) => parts.truncate(first + 1),
        ("highest-priority", _, Some(highest)) => parts.retain(|part| part.0 >= highest),
        _ => {}
    }
    let is_permitted =
        algorithm == "permit-overrides" && parts.iter().any(|part| part.1 == Yield::Permit);
    let yielded = if is_permitted {
        Yield::Permit
    } else {
        parts
            .iter()
            .map(|part| part.1)
            .min()
            .unwrap_or(Yield::Nothing)
    };
    owed.extend(parts.into_iter().flat_map(|part| part.2));
    match (applies, yielded) {
        (None, Yield::Permit) => Yield::Nothing,
        (None, Yield::Deny) => Yield::UnknownDeny,
        _ => yielded,
    }
}

fn matches(rule: &Value, facts: &Value, mode: Mode) -> Truth {
    let subject = &rule["subject"];
    let mut parts = vec![
        Some(rule["roles"].is_null() || overlap(&rule["roles"], &facts["subject"]["roles"])),
        Some(subject["type"].is_null() || wildcard(&subject["type"], &facts["subject"]["type"])),
        Some(
            ["roles", "groups"].iter().all(|key| {
                subject[key].is_null() || overlap(&subject[key], &facts["subject"][key])
            }),
        ),
        rule.get("condition")
            .map_or(Some(true), |it| condition(it, facts, mode)),
    ];
    for side in ["subject", "resource"] {
        let by_text = Mode {
            strict_types: false,
            ..mode
        };
        parts.extend(
            ["id", "ids"]
                .iter()
                .filter_map(|key| rule[side].get(key))
                .map(|ids| pattern(ids, &look_up(&format!("{side}.id"), facts), facts, by_text)),
        );
        for (part, mode) in [("attrs", mode), ("membership", mode), ("tags", by_text)] {
            parts.extend(
                rule[side][part]
                    .as_object()
                    .into_iter()
                    .flatten()
                    .map(|(key, wanted)| pattern(wanted, &facts[side][part][key], facts, mode)),
            );
        }
    }
    all(parts)
}
