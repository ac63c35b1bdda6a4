//! The answer to a request: every policy is evaluated, the one of highest precedence decides, and
//! an allow must then pass its obligations.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::expressions::is_known;
use super::facts::facts;
use super::json::{entries, entry, is_named, section};
use super::policies::{Evaluated, Verdict, evaluate};
use super::values::Mode;

/// The parts of a response that the manual fixes.
#[derive(Debug, PartialEq)]
pub struct Answer {
    /// As JSON output spells it. Only `matched` is an allow.
    pub reason: &'static str,
    /// `None` where the manual leaves it open.
    pub policy_id: Option<String>,
    /// The types of the obligations that an allow leaves to the caller.
    pub obligations: BTreeSet<String>,
}

impl Answer {
    fn denied(reason: &'static str, policy_id: Option<String>) -> Self {
        Self {
            reason,
            policy_id,
            obligations: BTreeSet::new(),
        }
    }
}

/// How policies rank against each other. INVARIANT: the strongest comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    /// Also a guard that is not passed.
    Deny,
    /// A permit of a policy that is assigned to the subject by name.
    DirectPermit,
    OverridableDeny,
    Permit,
}

/// A policy that has something to say. The least decides, comparing field by field.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    precedence: Precedence,
    verdict: Verdict,
    priority: Reverse<i64>,
    id: String,
}

pub fn decide(documents: &[Value], request: &Value) -> Answer {
    let facts = facts(documents, request);
    let tenants = section(documents, "tenants");
    let mut candidates = Vec::new();
    let mut owed = Vec::new();
    for policy in all_policies(documents, &facts) {
        let evaluated = evaluate(&policy, &facts, Mode::default());
        candidates.extend(candidate(&policy, &evaluated, &facts["subject"], &tenants));
        owed.extend(evaluated.obligations);
    }
    let Some(Candidate { verdict, id, .. }) = candidates.into_iter().min() else {
        return Answer::denied("no_match", Some(String::new()));
    };
    match verdict {
        Verdict::Deny => Answer::denied("explicit_deny", Some(id)),
        Verdict::UnknownDeny => Answer::denied("indeterminate", Some(id)),
        Verdict::GuardNotPassed => Answer::denied("guard_not_passed", Some(id)),
        _ => allow_if_met(id, &owed, &facts),
    }
}

/// The written policies, and those that tenants and the permissions of roles stand for.
fn all_policies(documents: &[Value], facts: &Value) -> Vec<Value> {
    let mut policies: Vec<Value> = documents
        .iter()
        .filter(|document| document.get("rules").or(document.get("policies")).is_some())
        .cloned()
        .collect();
    let permit = |actions: &Value, kind: &str| {
        json!({
            "effect": "permit",
            "actions": actions,
            "resource": { "type": kind },
        })
    };
    for (name, tenant) in section(documents, "tenants").as_object().unwrap() {
        let is_open = tenant["open_until_first_policy"] == true
            && !policies.iter().any(|policy| policy["tenant"] == *name);
        if is_open && lists_its_people(tenant) {
            policies.push(json!({
                "id": format!("tenant:{name}:open"),
                "tenant": name,
                "rules": [permit(&json!("*"), "*")],
            }));
        }
        if is_named(&tenant["owner"], &facts["subject"]) {
            policies.push(json!({
                "id": format!("tenant:{name}:owner"),
                "tenant": name,
                "rules": [permit(&json!("*"), "policy")],
            }));
        }
    }
    for (name, role) in section(documents, "roles").as_object().unwrap() {
        let rules: Vec<Value> = entries(&role["permissions"])
            .map(|(kind, actions)| permit(actions, kind))
            .collect();
        policies.push(
            json!({ "id": format!("role:{name}"), "assign": { "roles": [name] }, "rules": rules }),
        );
    }
    policies
}

fn lists_its_people(tenant: &Value) -> bool {
    tenant.get("members").is_some() || tenant.get("owner").is_some()
}

/// Whether the tenant lists its people, and the subject is not among them.
fn is_outsider(subject: &Value, tenant: &Value) -> bool {
    let is_member = is_named(&tenant["owner"], subject)
        || is_named(&tenant["members"], subject)
        || entry(&tenant["members"], subject).is_some();
    lists_its_people(tenant) && !is_member
}

fn candidate(
    policy: &Value,
    evaluated: &Evaluated,
    subject: &Value,
    tenants: &Value,
) -> Option<Candidate> {
    let is_guard = policy["mode"] == "guard";
    let is_direct = is_named(&policy["assign"]["subjects"], subject);
    let is_overridable = policy["overridable"] == true && !is_direct;
    let tenant = &tenants[policy["tenant"].as_str().unwrap_or("")];
    let (precedence, verdict) = match evaluated.verdict {
        Verdict::Nothing if is_guard && evaluated.is_covered => {
            (Precedence::Deny, Verdict::GuardNotPassed)
        }
        Verdict::Nothing => return None,
        // A guard grants nothing, and a tenant's policy grants nothing to outsiders.
        Verdict::Permit if is_guard || is_outsider(subject, tenant) => return None,
        Verdict::Permit if is_direct => (Precedence::DirectPermit, Verdict::Permit),
        Verdict::Permit => (Precedence::Permit, Verdict::Permit),
        deny if is_overridable => (Precedence::OverridableDeny, deny),
        deny => (Precedence::Deny, deny),
    };
    Some(Candidate {
        precedence,
        verdict,
        priority: Reverse(evaluated.priority),
        id: policy["id"].as_str().unwrap().to_owned(),
    })
}

/// An allow, unless an obligation cannot be computed or is not met.
fn allow_if_met(policy_id: String, owed: &[Value], facts: &Value) -> Answer {
    let mut computed = owed
        .iter()
        .filter_map(|obligation| obligation["computed"]["value"].get("cel"));
    if computed.any(|tree| !is_known(tree, facts)) {
        return Answer::denied("indeterminate", None);
    }
    let mut for_caller = BTreeSet::new();
    for obligation in owed {
        match is_met(obligation, &facts["context"]) {
            Some(true) => {}
            Some(false) => return Answer::denied("obligation_failed", None),
            None => {
                for_caller.insert(obligation["type"].as_str().unwrap().to_owned());
            }
        }
    }
    Answer {
        reason: "matched",
        policy_id: Some(policy_id),
        obligations: for_caller,
    }
}

/// `None` for an obligation that sayso leaves to the caller.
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
