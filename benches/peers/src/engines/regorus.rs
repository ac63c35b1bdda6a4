//! regorus's virtual machine, with the rules as data that is indexed by type, action and role.

use anyhow::Result;
use regorus::languages::rego::compiler::Compiler;
use regorus::rvm::vm::RegoVM;
use regorus::{Engine, Value};
use serde_json::json;

use crate::timing::Contestant;
use crate::workloads::types::{Case, rules_of};
use crate::workloads::{people, tagged};

const POLICY: &str = "package bench
default allow := false
allow if {
    some role in input.subject.roles
    input.resource.attrs.level <= data.rules[input.resource.type][input.action][role]
    input.subject.attrs.department == input.resource.attrs.department
    not input.resource.attrs.locked
}";
const TAGGED: &str = "package bench
default allow := false
allow if data.rules[input.subject.attrs.team][input.resource.attrs.project]";
const ENTRY: &str = "data.bench.allow";

/// The `types` workload.
pub fn contestant(rules: usize, cases: &[Case]) -> Result<Contestant<'static>> {
    let mut data = json!({});
    for kind in 0..rules / 10 {
        for rule in rules_of(kind) {
            data["rules"][format!("type{kind}")][rule.action()][rule.role()] =
                rule.max_level().into();
        }
    }
    machine(POLICY, &data, cases.iter().map(Case::json))
}

/// The `tagged` workload, with the rules indexed by team and project.
pub fn tagged(rules: usize, cases: &[serde_json::Value]) -> Result<Contestant<'static>> {
    let mut data = json!({});
    for n in 0..rules {
        let [team, project] = tagged::pair(n, rules);
        data["rules"][team][project] = true.into();
    }
    machine(TAGGED, &data, cases.iter().cloned())
}

/// The subjects of the `people` workload, made one at a time, so that no document is held beside
/// them.
pub fn people() -> Result<Value> {
    let mut all = Value::new_object();
    for (id, person) in (0..people::PEOPLE).map(people::person) {
        all.as_object_mut()?
            .insert(id.into(), Value::from_json_str(&person.to_string())?);
    }
    Ok(all)
}

/// Compiles `policy`, and converts every input beforehand.
fn machine(
    policy: &str,
    data: &serde_json::Value,
    inputs: impl Iterator<Item = serde_json::Value>,
) -> Result<Contestant<'static>> {
    let data = Value::from_json_str(&data.to_string())?;
    let mut engine = Engine::new();
    let mut machine = RegoVM::new();
    engine.add_policy("bench.rego".into(), policy.into())?;
    engine.add_data(data.clone())?;
    machine.load_program(Compiler::compile_from_policy(
        &engine.compile_with_entrypoint(&ENTRY.into())?,
        &[ENTRY],
    )?);
    machine.set_data(data)?;
    let inputs = inputs
        .map(|input| Value::from_json_str(&input.to_string()))
        .collect::<Result<Vec<_>>>()?;
    Ok(Box::new(move |n| {
        machine.set_input(inputs[n].clone());
        machine
            .execute()
            .is_ok_and(|answer| answer == Value::Bool(true))
    }))
}
