//! What a tenant's declaration grants by itself, as ordinary policies.

use std::sync::Arc;

use crate::expr::build;
use crate::model::collections::HashSet;
use crate::model::expr::{Expr, Path, Root};
use crate::model::file::File;
use crate::model::policy::{Effect, Entity, Glob, Policy, Rule, SubjectFilter};
use crate::model::source::{Name, Placed};
use crate::model::value::Value;

pub fn tenant_policies(files: &[Arc<File>]) -> Vec<Arc<Policy>> {
    let policies = files.iter().flat_map(|file| &file.policies);
    let named: HashSet<&Name> = policies
        .filter_map(|policy| policy.tenant.as_ref())
        .collect();
    let mut granted = Vec::new();
    for (name, tenant) in files.iter().flat_map(|file| &file.data.tenants) {
        if let Some(owner) = &tenant.owner {
            granted.push(policy(
                name,
                owned_by(permit("owner", Glob::Exact("policy".into()), name), owner),
            ));
        }
        // A tenant that lists nobody has nobody to be open to.
        if tenant.open_until_first_policy && tenant.members.is_some() && !named.contains(name) {
            granted.push(policy(name, permit("open", Glob::Any, name)));
        }
    }
    granted
}

fn permit(id: &str, types: Glob, tenant: &Name) -> Rule {
    let (actions, types) = (
        [Placed::new(Glob::Any, tenant.at)].into(),
        [Placed::new(types, tenant.at)].into(),
    );
    Rule {
        id: id.into(),
        effect: Effect::Permit,
        actions,
        types,
        ..Rule::default()
    }
}

/// By pattern and not by `assign`, which would make the permit direct and let it lift denies.
fn owned_by(rule: Rule, owner: &Placed<Entity>) -> Rule {
    let types = [Placed::new(Glob::Exact(owner.kind.clone()), owner.at)].into();
    let id = Expr::attr(Path::of(Root::SubjectId), owner.at);
    Rule {
        subject: Some(Box::new(SubjectFilter {
            types,
            ..SubjectFilter::default()
        })),
        patterns: [build::one_of(
            id,
            vec![(Value::Text(owner.id.clone()), owner.id.clone())],
        )]
        .into(),
        ..rule
    }
}

/// A tenant's policy grants only to its members, so no assignment is needed.
fn policy(tenant: &Name, rule: Rule) -> Arc<Policy> {
    let id = Name::new(format!("tenant:{}:{}", tenant.item, rule.id), tenant.at);
    let priority = crate::model::policy::DEFAULT_PRIORITY;
    Arc::new(Policy {
        id,
        priority,
        tenant: Some(tenant.clone()),
        rules: [rule].into(),
        ..Policy::default()
    })
}
