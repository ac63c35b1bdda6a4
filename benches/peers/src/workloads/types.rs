//! N rules, ten to a resource type and a file, and a deny on `locked` for each type.

use anyhow::Result;
use serde_json::{Value, json};
use tempfile::TempDir;

/// A permit, whose role, action and level all follow from its number.
#[derive(Clone, Copy)]
pub struct Rule(pub usize);

impl Rule {
    pub fn role(self) -> String {
        format!("role{}", self.0 % 50)
    }

    pub fn action(self) -> String {
        format!("act{}", self.0 % 5)
    }

    pub fn max_level(self) -> usize {
        self.0 % 7
    }
}

/// The permits of resource type number `kind`.
pub fn rules_of(kind: usize) -> impl Iterator<Item = Rule> {
    (kind * 10..kind * 10 + 10).map(Rule)
}

/// One request, which each engine's module puts in its own form.
#[derive(Clone)]
pub struct Case {
    pub user: String,
    pub role: String,
    pub department: String,
    pub action: String,
    /// The number of the resource type.
    pub kind: usize,
    pub id: String,
    pub resource_department: String,
    pub level: usize,
    pub locked: bool,
}

impl Case {
    /// The right answer.
    pub fn is_allowed(&self) -> bool {
        let permits = |rule: Rule| {
            rule.role() == self.role
                && rule.action() == self.action
                && self.level <= rule.max_level()
        };
        !self.locked
            && self.department == self.resource_department
            && rules_of(self.kind).any(permits)
    }

    pub fn type_name(&self) -> String {
        format!("type{}", self.kind)
    }

    pub fn subject_attrs(&self) -> Value {
        json!({
            "email": format!("{}@example.com", self.user),
            "country": "NL",
            "department": self.department,
            "tenure": 4,
            "contractor": false,
        })
    }

    pub fn resource_attrs(&self) -> Value {
        json!({
            "owner": "user7",
            "region": "eu-west",
            "department": self.resource_department,
            "level": self.level,
            "locked": self.locked,
        })
    }

    pub fn json(&self) -> Value {
        json!({
            "subject": { "id": self.user, "roles": [self.role], "attrs": self.subject_attrs() },
            "action": self.action,
            "resource": { "type": self.type_name(), "id": self.id, "attrs": self.resource_attrs() },
        })
    }
}

/// Every second request is spoilt in one of five ways.
pub fn cases(rules: usize) -> Vec<Case> {
    let mut rng = fastrand::Rng::with_seed(rules as u64);
    let case = |number: usize| {
        let rule = Rule(rng.usize(..rules));
        let department = format!("dept{}", rng.u8(..8));
        let mut case = Case {
            user: format!("user{}", rng.u16(..)),
            role: rule.role(),
            resource_department: department.clone(),
            department,
            action: rule.action(),
            kind: rule.0 / 10,
            id: format!("res{number}"),
            level: rng.usize(..=rule.max_level()),
            locked: false,
        };
        match (number % 2, rng.u8(..5)) {
            (0, _) => {}
            (_, 0) => case.role = Rule(rule.0 + 20).role(),
            (_, 1) => case.action = Rule(rule.0 + 1).action(),
            (_, 2) => case.resource_department = "elsewhere".to_owned(),
            (_, 3) => case.level = rule.max_level() + 1,
            _ => case.locked = true,
        }
        case
    };
    (0..super::REQUESTS).map(case).collect()
}

/// With `denies_locked` false, the deny is on resources that are not locked, which flips the type's
/// answers.
pub fn file(kind: usize, denies_locked: bool) -> (String, String) {
    let rule = |rule: Rule| {
        format!(
            "  - id: rule{}\n    effect: permit\n    actions: [{}]\n    \
             resource: {{ type: type{kind} }}\n    roles: [{}]\n    condition:\n      \
             and:\n        - \"==\": [\"${{subject.attrs.department}}\", \
             \"${{resource.attrs.department}}\"]\n        \
             - \"<=\": [\"${{resource.attrs.level}}\", {}]\n",
            rule.0,
            rule.action(),
            rule.role(),
            rule.max_level()
        )
    };
    let deny = format!(
        "  - id: locked\n    effect: deny\n    actions: [\"*\"]\n    \
         resource: {{ type: type{kind} }}\n    \
         condition: {{ \"==\": [\"${{resource.attrs.locked}}\", {denies_locked}] }}\n"
    );
    (
        format!("type{kind}.yaml"),
        format!(
            "rules:\n{}{deny}",
            rules_of(kind).map(rule).collect::<String>()
        ),
    )
}

/// The rules of `directory`, with their conditions in CEL.
pub fn directory_in_cel(rules: usize) -> Result<TempDir> {
    let file = |kind| {
        let rule = |rule: Rule| {
            let id = rule.0;
            let action = rule.action();
            let role = rule.role();
            let level = rule.max_level();
            format!(
                "  - id: rule{id}\n    effect: permit\n    actions: [{action}]\n    \
                 resource: {{ type: type{kind} }}\n    roles: [{role}]\n    \
                 condition: subject.attrs.department == resource.attrs.department && \
                 resource.attrs.level <= {level}\n"
            )
        };
        let deny = format!(
            "  - id: locked\n    effect: deny\n    actions: [\"*\"]\n    \
             resource: {{ type: type{kind} }}\n    condition: resource.attrs.locked\n"
        );
        (
            format!("type{kind}.yaml"),
            format!(
                "rules:\n{}{deny}",
                rules_of(kind).map(rule).collect::<String>()
            ),
        )
    };
    super::directory((0..rules / 10).map(file))
}

pub fn directory(rules: usize) -> Result<TempDir> {
    super::directory((0..rules / 10).map(|kind| file(kind, true)))
}
