//! casbin, with one enforcer for each type.

use std::collections::HashMap;

use anyhow::Result;
use casbin::{CoreApi, DefaultModel, Enforcer, MemoryAdapter, MgmtApi};

use crate::timing::Contestant;
use crate::workloads::types::{Case, rules_of};

/// A level is one digit, so comparing it as text is right and spares a conversion.
const MODEL: &str = "[request_definition]
r = role, act, own, dept, level, locked
[policy_definition]
p = role, act, level
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.role == p.role && r.act == p.act && r.own == r.dept && r.level <= p.level && !r.locked";

/// The `types` workload.
pub fn contestant(rules: usize, cases: &[Case]) -> Result<Contestant<'static>> {
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    let mut enforcers = HashMap::new();
    for kind in 0..rules / 10 {
        let enforcer = runtime.block_on(async {
            let mut enforcer = Enforcer::new(
                DefaultModel::from_str(MODEL).await?,
                MemoryAdapter::default(),
            )
            .await?;
            enforcer
                .add_policies(
                    rules_of(kind)
                        .map(|rule| vec![rule.role(), rule.action(), rule.max_level().to_string()])
                        .collect(),
                )
                .await?;
            casbin::Result::Ok(enforcer)
        })?;
        enforcers.insert(format!("type{kind}"), enforcer);
    }
    let requests: Vec<_> = cases
        .iter()
        .map(|case| (case.type_name(), case.level.to_string(), case.clone()))
        .collect();
    Ok(Box::new(move |n| {
        let (kind, level, case) = &requests[n];
        enforcers[kind]
            .enforce((
                &case.role,
                &case.action,
                &case.department,
                &case.resource_department,
                level,
                case.locked,
            ))
            .unwrap_or(false)
    }))
}
