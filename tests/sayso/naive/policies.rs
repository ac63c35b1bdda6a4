//! What one policy says of a request: whether it applies, which rules match, and how they combine.

use serde_json::{Value, json};

use super::conditions::condition;
use super::json::{entries, is_named, items, overlap, wildcard};
use super::patterns::pattern;
use super::truth::{Truth, all};
use super::values::{Mode, look_up};

const DEFAULT_PRIORITY: i64 = 50;

/// What a rule or a policy says.
///
/// INVARIANT: the strongest comes first, since verdicts are combined with `min`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Verdict {
    Deny,
    /// A deny that may or may not match.
    UnknownDeny,
    /// A guard has a permit for the action and the type, but says nothing of this request.
    GuardNotPassed,
    Permit,
    Nothing,
}

/// The result of a rule or a policy.
pub struct Evaluated {
    pub priority: i64,
    pub verdict: Verdict,
    /// Those of the permits that match, or may.
    pub obligations: Vec<Value>,
    /// Whether some permit names the request's action and type, whatever else it asks for.
    pub is_covered: bool,
}

/// `outer` holds the settings of the enclosing policy, which apply unless this one has its own.
pub fn evaluate(policy: &Value, facts: &Value, outer: Mode) -> Evaluated {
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
        return Evaluated {
            priority: priority(policy),
            verdict: Verdict::Nothing,
            obligations: Vec::new(),
            is_covered: false,
        };
    }
    let mut parts = Vec::new();
    for member in items(&policy["policies"]) {
        parts.push(evaluate(member, facts, mode));
    }
    for rule in items(&policy["rules"]) {
        parts.push(evaluate_rule(rule, facts, mode));
    }
    let is_covered = parts.iter().any(|part| part.is_covered);

    let algorithm = policy["algorithm"].as_str().unwrap_or("deny-overrides");
    keep_those_that_count(algorithm, &mut parts);
    // A policy that only may apply cannot permit, and only may deny.
    let verdict = match (applies, combine(algorithm, &parts)) {
        (None, Verdict::Permit) => Verdict::Nothing,
        (None, Verdict::Deny) => Verdict::UnknownDeny,
        (_, verdict) => verdict,
    };
    Evaluated {
        priority: priority(policy),
        verdict,
        obligations: parts
            .into_iter()
            .flat_map(|part| part.obligations)
            .collect(),
        is_covered,
    }
}

/// Drops the parts that an ordered algorithm never reaches, and with them their obligations.
fn keep_those_that_count(algorithm: &str, parts: &mut Vec<Evaluated>) {
    let decides = |part: &Evaluated| part.verdict != Verdict::Nothing;
    match algorithm {
        "first-applicable" => {
            if let Some(first) = parts.iter().position(decides) {
                parts.truncate(first + 1);
            }
        }
        "highest-priority" => {
            let deciding = parts.iter().filter(|part| decides(part));
            if let Some(highest) = deciding.map(|part| part.priority).max() {
                parts.retain(|part| part.priority >= highest);
            }
        }
        _ => {}
    }
}

fn combine(algorithm: &str, parts: &[Evaluated]) -> Verdict {
    let verdicts = || parts.iter().map(|part| part.verdict);
    if algorithm == "permit-overrides" && verdicts().any(|verdict| verdict == Verdict::Permit) {
        return Verdict::Permit;
    }
    verdicts().min().unwrap_or(Verdict::Nothing)
}

fn priority(rule_or_policy: &Value) -> i64 {
    rule_or_policy["priority"]
        .as_i64()
        .unwrap_or(DEFAULT_PRIORITY)
}

fn applies(policy: &Value, facts: &Value, mode: Mode) -> Truth {
    let mut parts = vec![Some(is_addressed(policy, facts))];
    for (name, setting) in entries(&policy["modifiers"]) {
        if setting["enabled"] != false {
            parts.push(modifier(name, setting, facts, mode));
        }
    }
    all(parts)
}

/// Whether the policy is active, and is meant for this tenant, application, subject and target.
fn is_addressed(policy: &Value, facts: &Value) -> bool {
    let subject = &facts["subject"];
    let includes = |who: &Value| {
        is_named(&who["subjects"], subject)
            || overlap(&who["roles"], &subject["roles"])
            || overlap(&who["groups"], &subject["groups"])
    };
    let assign = &policy["assign"];
    let targets = &policy["targets"];
    let is_for_all = !assign.is_object() || assign.as_object().unwrap().keys().eq(["except"]);
    policy["status"] != "inactive"
        && ["tenant", "application"]
            .iter()
            .all(|key| policy[key].is_null() || policy[key] == "*" || policy[key] == facts[key])
        && (is_for_all || includes(assign))
        && !includes(&assign["except"])
        && (targets["actions"].is_null() || wildcard(&targets["actions"], &facts["action"]))
        && (targets["resources"].is_null()
            || wildcard(&targets["resources"], &facts["resource"]["type"]))
        && (targets["roles"].is_null() || overlap(&targets["roles"], &subject["roles"]))
}

fn modifier(name: &str, setting: &Value, facts: &Value, mode: Mode) -> Truth {
    match name {
        "time_window" => condition(&json!({ "during": setting }), facts, mode),
        "ip_allowlist" => {
            let test = json!({ "inCidr": ["$context.ip", setting] });
            condition(&test, facts, Mode::default())
        }
        "mfa_required" => facts["context"]["mfa"].as_bool(),
        _ => facts["context"]["approved"].as_bool(),
    }
}

fn evaluate_rule(rule: &Value, facts: &Value, mode: Mode) -> Evaluated {
    let is_permit = rule["effect"] == "permit";
    let covers = wildcard(&rule["actions"], &facts["action"])
        && wildcard(&rule["resource"]["type"], &facts["resource"]["type"]);
    let truth = all([Some(covers), matches(rule, facts, mode)]);
    let verdict = match truth {
        Some(true) if is_permit => Verdict::Permit,
        Some(true) => Verdict::Deny,
        None if !is_permit => Verdict::UnknownDeny,
        _ => Verdict::Nothing,
    };
    // An obligation is owed unless it is certain not to be.
    let mut obligations = Vec::new();
    if is_permit && truth != Some(false) {
        for obligation in items(&rule["obligations"]) {
            if own_condition(obligation, facts, mode) != Some(false) {
                obligations.push(obligation.clone());
            }
        }
    }
    Evaluated {
        priority: priority(rule),
        verdict,
        obligations,
        is_covered: covers && is_permit,
    }
}

/// True if there is no `condition`.
fn own_condition(rule_or_obligation: &Value, facts: &Value, mode: Mode) -> Truth {
    match rule_or_obligation.get("condition") {
        Some(test) => condition(test, facts, mode),
        None => Some(true),
    }
}

/// Everything that a rule asks for beside its actions and its resource type.
fn matches(rule: &Value, facts: &Value, mode: Mode) -> Truth {
    let wanted = &rule["subject"];
    let subject = &facts["subject"];
    let has_any = |names: &Value, key: &str| names.is_null() || overlap(names, &subject[key]);
    let mut parts = vec![
        Some(has_any(&rule["roles"], "roles")),
        Some(wanted["type"].is_null() || wildcard(&wanted["type"], &subject["type"])),
        Some(has_any(&wanted["roles"], "roles")),
        Some(has_any(&wanted["groups"], "groups")),
        own_condition(rule, facts, mode),
    ];
    // Ids and tags are compared as text even where types are strict.
    let by_text = Mode {
        strict_types: false,
        ..mode
    };
    for side in ["subject", "resource"] {
        let id = look_up(&format!("{side}.id"), facts);
        for key in ["id", "ids"] {
            if let Some(ids) = rule[side].get(key) {
                parts.push(pattern(ids, &id, facts, by_text));
            }
        }
        for (part, mode) in [("attrs", mode), ("membership", mode), ("tags", by_text)] {
            for (key, wanted) in entries(&rule[side][part]) {
                parts.push(pattern(wanted, &facts[side][part][key], facts, mode));
            }
        }
    }
    all(parts)
}
