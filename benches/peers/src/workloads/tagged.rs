//! N permits on one type and action, told apart only by a tag, or by a team and a project in the
//! condition.

use anyhow::Result;
use serde_json::{Value, json};
use tempfile::TempDir;

/// Where a rule says which requests it is for.
#[derive(Clone, Copy)]
pub enum Form {
    Tag,
    Cel,
    Json,
}

pub const FORMS: [(Form, &str); 3] = [
    (Form::Tag, "a tag"),
    (Form::Cel, "CEL"),
    (Form::Json, "a JSON condition"),
];

/// The team and the project of rule `n`. Neither alone tells it from the others.
pub fn pair(n: usize, rules: usize) -> [String; 2] {
    let teams = rules.isqrt();
    [
        format!("team{}", n % teams),
        format!("project{}", n / teams),
    ]
}

pub fn directory(rules: usize, form: Form) -> Result<TempDir> {
    let rule = |n: usize| {
        let [team, project] = pair(n, rules);
        let rest = match form {
            Form::Tag => format!("resource: {{ type: doc, tags: {{ space: space{n} }} }}"),
            Form::Cel => {
                format!(
                    "resource: doc, condition: 'subject.attrs.team == \"{team}\" && \
                     resource.attrs.project == \"{project}\"'"
                )
            }
            Form::Json => format!(
                "resource: doc, condition: {{ and: [{{ '==': [$subject.attrs.team, {team}] }}, \
                 {{ '==': [$resource.attrs.project, {project}] }}] }}"
            ),
        };
        format!("  - {{ id: r{n}, effect: permit, actions: [read], {rest} }}\n")
    };
    let file = |first: usize| {
        (
            format!("{first}.yaml"),
            format!(
                "rules:\n{}",
                (first..first + 20).map(rule).collect::<String>()
            ),
        )
    };
    super::directory((0..rules).step_by(20).map(file))
}

/// Every second request has a tag and a project that no rule names.
pub fn cases(rules: usize) -> (Vec<Value>, Vec<bool>) {
    let mut rng = fastrand::Rng::with_seed(1);
    let case = |number: usize| {
        let is_allowed = number.is_multiple_of(2);
        let n = rng.usize(..rules) + if is_allowed { 0 } else { 2 * rules };
        let [team, project] = pair(n, rules);
        let resource = json!({
            "type": "doc",
            "id": "1",
            "attrs": { "project": project },
            "tags": { "space": format!("space{n}") },
        });
        let subject = json!({ "id": "ana", "attrs": { "team": team } });
        (
            json!({ "subject": subject, "action": "read", "resource": resource }),
            is_allowed,
        )
    };
    (0..super::REQUESTS).map(case).unzip()
}
