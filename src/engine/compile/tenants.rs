//! What a tenant's declaration grants by itself.
//!
//! The grants are made into ordinary policies, so that nothing else needs to know of them:
//!
//! - `tenant:NAME:owner` lets the owner do anything to the type `policy`.
//! - `tenant:NAME:open` lets the members do anything, until the tenant has a policy of its own.

use std::sync::Arc;

use crate::expr::build;
use crate::model::collections::HashSet;
use crate::model::expr::{Expr, Path, Root};
use crate::model::file::File;
use crate::model::policy::{DEFAULT_PRIORITY, Effect, Entity, Glob, Policy, Rule, SubjectFilter};
use crate::model::source::{Name, Placed};
use crate::model::value::Value;

/// The policies that the declarations of all tenants imply.
pub fn tenant_policies(files: &[Arc<File>]) -> Vec<Arc<Policy>> {
    let written = files.iter().flat_map(|file| &file.policies);
    let with_policies: HashSet<&Name> = written
        .filter_map(|policy| policy.tenant.as_ref())
        .collect();
    let mut implied = Vec::new();
    for (name, tenant) in files.iter().flat_map(|file| &file.data.tenants) {
        if let Some(owner) = &tenant.owner {
            let rule = permit_all_actions("owner", Glob::Exact("policy".into()), name);
            implied.push(policy_of(name, only_for(owner, rule)));
        }
        // A tenant that lists nobody has nobody to be open to.
        if tenant.open_until_first_policy
            && tenant.members.is_some()
            && !with_policies.contains(name)
        {
            implied.push(policy_of(name, permit_all_actions("open", Glob::Any, name)));
        }
    }
    implied
}

fn permit_all_actions(id: &str, types: Glob, tenant: &Name) -> Rule {
    Rule {
        id: id.into(),
        effect: Effect::Permit,
        actions: [Placed::new(Glob::Any, tenant.at)].into(),
        types: [Placed::new(types, tenant.at)].into(),
        ..Rule::default()
    }
}

/// Narrows a rule to one subject. It does so by a pattern and not by `assign`, which would make the
/// permit direct and let it lift denies.
fn only_for(owner: &Placed<Entity>, rule: Rule) -> Rule {
    let subject = SubjectFilter {
        types: [Placed::new(Glob::Exact(owner.kind.clone()), owner.at)].into(),
        ..SubjectFilter::default()
    };
    let subject_id = Expr::attr(Path::of(Root::SubjectId), owner.at);
    let owners_id = (Value::Text(owner.id.clone()), owner.id.clone());
    Rule {
        subject: Some(Box::new(subject)),
        patterns: [build::one_of(subject_id, vec![owners_id])].into(),
        ..rule
    }
}

/// A policy with one rule. It needs no `assign`, since a tenant's policy grants only to its
/// members.
fn policy_of(tenant: &Name, rule: Rule) -> Arc<Policy> {
    Arc::new(Policy {
        id: Name::new(format!("tenant:{}:{}", tenant.item, rule.id), tenant.at),
        priority: DEFAULT_PRIORITY,
        tenant: Some(tenant.clone()),
        rules: [rule].into(),
        ..Policy::default()
    })
}
