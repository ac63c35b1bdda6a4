//! Checks what a search reports against Check itself.
//!
//! A search may always answer that it cannot tell. So each test also keeps a `Tally`, and fails if
//! it says that too often.

use std::cell::Cell;

use sayso::Policies;
use serde_json::{Value, json};

use super::fixtures::permitting;
use crate::generate::{Case, GROUPS, ROLES, rendered};
use crate::support::*;

/// The kinds of change, as the report of `sayso diff` names its lists.
const CHANGES: [&str; 3] = ["newly_allowed", "newly_denied", "changed_obligations"];

/// How often the search proved, found an example, and could not tell.
#[derive(Default)]
pub struct Tally {
    pub proved: Cell<usize>,
    pub found: Cell<usize>,
    pub undecided: Cell<usize>,
}

impl Tally {
    /// Counts the `result` of an invariant.
    pub fn add_invariant(&self, result: &Value) {
        let counter = match result.as_str() {
            Some("proved") => &self.proved,
            Some("broken") => &self.found,
            _ => &self.undecided,
        };
        counter.update(|count| count + 1);
    }

    /// At least `least_proved` were proved, over 20 had an example, and at most `percent` in a
    /// hundred were undecided.
    pub fn assert_mostly_decided(&self, least_proved: usize, percent: usize) {
        let proved = self.proved.get();
        let found = self.found.get();
        let undecided = self.undecided.get();
        let said = format!("{proved} proved, {found} found, {undecided} undecided");
        println!("{said}");
        assert!(
            proved >= least_proved
                && found > 20
                && undecided * 100 <= percent * (proved + found + undecided),
            "{said}"
        );
    }
}

/// A directory of generated documents, whose expressions are still trees.
pub fn dir_of(documents: &[Value]) -> Dir {
    Dir::of_documents(&documents.iter().map(rendered).collect::<Vec<_>>())
}

/// A directory with the case's data, in which only `policy` grants anything.
fn data_with(case: &Case, policy: Value) -> Dir {
    let mut documents = Vec::new();
    for document in case.documents() {
        if document.get("rules").is_none() && document.get("policies").is_none() {
            documents.push(without_grants(document.clone()));
        }
    }
    documents.push(policy);
    dir_of(&documents)
}

/// Takes the permissions from roles, and closes open tenants.
fn without_grants(mut document: Value) -> Value {
    let sections = document
        .as_object_mut()
        .into_iter()
        .flat_map(|map| map.values_mut());
    for section in sections.filter_map(Value::as_object_mut) {
        for entry in section.values_mut().filter_map(Value::as_object_mut) {
            entry.shift_remove("permissions");
            entry.shift_remove("open_until_first_policy");
        }
    }
    document
}

/// A directory that allows a request just where the condition is true of it.
pub fn only_where(case: &Case, condition: &Value) -> Dir {
    data_with(case, permitting(condition))
}

/// Which of `CHANGES` the request shows, if any.
fn change(old: &Policies, new: &Policies, request: &Value) -> Option<&'static str> {
    let [old, new] = [old, new].map(|policies| check(policies, request));
    let has_more = |a: &[_], b: &[_]| a.iter().any(|obligation| !b.contains(obligation));
    let has_other_obligations = has_more(&old.obligations, &new.obligations)
        || has_more(&new.obligations, &old.obligations);
    match (old.allowed, new.allowed) {
        (false, true) => Some("newly_allowed"),
        (true, false) => Some("newly_denied"),
        (true, true) if has_other_obligations => Some("changed_obligations"),
        _ => None,
    }
}

/// Runs `sayso diff`. Each example must show the change that it is listed under, and no kind of
/// change that one of `requests` shows may be missed.
pub fn assert_diff_is_right(old: &Dir, new: &Dir, requests: &[Value], tally: &Tally) {
    // An edit, or shrinking, may leave a directory that does not load.
    let (Ok(before), Ok(after)) = (Policies::load(old.path()), Policies::load(new.path())) else {
        return;
    };
    let ran = old.run(&format!("diff . {} --json", new.arg()));
    let report = ran.json();
    let list = |key: &str| report[key].as_array().unwrap();
    let mut found = Vec::new();
    for kind in CHANGES {
        for example in list(kind) {
            if example["source"] == "the search" {
                let shown = change(&before, &after, &example["request"]);
                assert_eq!(shown, Some(kind), "{example}");
                found.push(kind);
            }
        }
    }
    let is_undecided = !list("undecided").is_empty();
    for request in requests {
        let change = change(&before, &after, request);
        assert!(
            change.is_none_or(|kind| found.contains(&kind) || is_undecided),
            "it misses that this is {change:?}: {request}"
        );
    }
    let is_proved = found.is_empty() && !is_undecided;
    assert_eq!(report["proved_same"] == true, is_proved);
    assert_eq!(ran.code == 0, is_proved);
    let counter = if is_proved {
        &tally.proved
    } else if found.is_empty() {
        println!("{}", report["undecided"][0]["why"]);
        &tally.undecided
    } else {
        &tally.found
    };
    counter.update(|count| count + 1);
}

/// Runs `sayso test` with an invariant for each of `nevers`, and returns how it ran and their
/// results.
pub fn test_invariants(case: &Case, nevers: &[Value]) -> (Ran, Vec<Value>) {
    let dir = case.dir();
    let invariants: Value = nevers
        .iter()
        .map(|never| json!({ "never": rendered(never) }))
        .collect();
    dir.write(
        "all_test.json",
        json!({ "invariants": invariants }).to_string(),
    );
    let ran = dir.run("test . --json");
    let results = ran.json()["invariants"]
        .as_array()
        .cloned()
        .unwrap_or_default();
    assert!(case.is_shrunk || results.len() == nevers.len(), "{ran:?}");
    (ran, results)
}

/// Whether each condition is true of the request, false, or unknown. `None` if one does not load.
pub fn truths(case: &Case, conditions: &[Value], request: &Value) -> Option<Vec<Option<bool>>> {
    let is_true = |condition: &Value| {
        let policies = Policies::load(only_where(case, condition).path()).ok()?;
        Some(check(&policies, request).allowed)
    };
    let mut truths = Vec::new();
    for condition in conditions {
        let truth = if is_true(condition)? {
            Some(true)
        } else if is_true(&json!({ "not": condition }))? {
            Some(false)
        } else {
            None
        };
        truths.push(truth);
    }
    Some(truths)
}

/// Policies that allow everything, and answer with what they saw of the request once the case's
/// stored data was filled in. `None` if they do not load.
pub fn mirror(case: &Case) -> Option<Policies> {
    let computed = json!({
        "roles": "subject.roles",
        "groups": "subject.groups",
        "subject": "subject.attrs",
        "resource": "resource.attrs",
    });
    let mut showing = permitting(&json!(true));
    showing["rules"][0]["obligations"] = json!([{ "type": "seen", "computed": computed }]);
    Policies::load(data_with(case, showing).path()).ok()
}

/// A condition that leaves the search little but this one request, as `mirror` sees it.
pub fn pinning(mirror: &Policies, request: &Value) -> Option<String> {
    let seen = check(mirror, request).obligations.pop()?.attrs?.fields;
    let seen = |key: &str| from_value(&seen[key]);
    let mut tests = vec![format!("context.now == {}", request["context"]["now"])];
    for path in [
        "subject.type",
        "subject.id",
        "action",
        "resource.type",
        "resource.id",
        "tenant",
        "application",
    ] {
        let value = path.split('.').fold(request, |value, key| &value[key]);
        let value = if value.is_null() && path == "subject.type" {
            json!("user")
        } else {
            value.clone()
        };
        tests.push(format!("{path} == {value}"));
    }
    for (list, names) in [("roles", ROLES), ("groups", GROUPS)] {
        let has = |name: &str| seen(list).as_array().unwrap().contains(&json!(name));
        tests.extend(names.map(|name| format!("({name:?} in subject.{list}) == {}", has(name))));
    }

    for side in ["subject", "resource"] {
        let scalars = ["dept", "level", "locked"]
            .map(|key| format!("{side}.attrs.{key} == {}", seen(side)[key]));
        tests.extend(scalars);
    }
    Some(tests.join(" && "))
}
