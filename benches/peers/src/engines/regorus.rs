//! regorus's virtual machine, with the rules as data that is indexed by type, action and role.

use anyhow::Result;
use regorus::languages::rego::compiler::Compiler;
use regorus::rvm::vm::RegoVM;
use regorus::{Engine, Value};
use serde_json::json;

use crate::timing::Contestant;
use crate::workloads::types::{Case, rules_of};

const POLICY: &str = "package bench
default allow := false
allow if {
    some role in input.subject.roles
    input.resource.attrs.level <= data.rules[input.resource.type][input.action][role]
    input.subject.attrs.department == input.resource.attrs.department
    not input.resource.attrs.locked
}";
const ENTRY: &str = "data.bench.allow";

pub fn contestant(rules: usize, cases: &[Case]) -> Result<Contestant<'static>> {
    let mut data = json!({});
    for kind in 0..rules / 10 {
        rules_of(kind).for_each(|rule| {
            data["rules"][format!("type{kind}")][rule.action()][rule.role()] = rule.max_level().into()
        });
    }
    let (data, mut engine, mut machine) = (Value::from_json_str(&data.to_string())?, Engine::new(), RegoVM::new());
    engine.add_policy("bench.rego".into(), POLICY.into())?;
    engine.add_data(data.clone())?;
    machine.load_program(Compiler::compile_from_policy(&engine.compile_with_entrypoint(&ENTRY.into())?, &[ENTRY])?);
    machine.set_data(data)?;
    let inputs = cases.iter().map(|case| Value::from_json_str(&case.json().to_string())).collect::<Result<Vec<_>>>()?;
    Ok(Box::new(move |n| {
        machine.set_input(inputs[n].clone());
        machine.execute().is_ok_and(|answer| answer == Value::Bool(true))
    }))
}
