//! Findings about whole policies and tenants.

use jiff::Timestamp;

use super::{Findings, Site, rules};
use crate::engine::Snapshot;
use crate::model::collections::{HashMap, HashSet};
use crate::model::policy::{Effect, Glob, Rule};
use crate::model::text::quoted;

pub fn check(Site { file, policy, .. }: Site<'_>, now: Timestamp, findings: &mut Findings) {
    if policy.assign.is_nobody() && !policy.inactive {
        let message = format!("policy {} is assigned to nobody", quoted(&policy.id));
        findings.add(
            "UNASSIGNED_POLICY",
            file,
            &[policy.at],
            message,
            "name its subjects, roles or groups in `assign`, or make it inactive",
        );
    }
    for modifier in policy.modifiers.iter().filter(|_| !policy.inactive) {
        rules::check_windows(&modifier.condition, file, policy.at, now, findings);
    }
}

pub fn check_open_tenants(snapshot: &Snapshot, findings: &mut Findings) {
    let named: HashSet<_> = snapshot
        .policies()
        .filter_map(|(_, policy)| policy.tenant.as_ref())
        .collect();
    for file in &snapshot.files {
        for (name, tenant) in file
            .data
            .tenants
            .iter()
            .filter(|(name, tenant)| tenant.open_until_first_policy && !named.contains(name))
        {
            let (message, cure) = match tenant.members.is_some() {
                true => (
                    "is open: its members may do everything there",
                    "write its first policy, or remove `open_until_first_policy`",
                ),
                false => (
                    "is meant to be open, but lists no member to be open to",
                    "list its `members`, or remove `open_until_first_policy`",
                ),
            };
            findings.add(
                "OPEN_TENANT",
                file,
                &[name.at],
                format!("tenant {} {message}", quoted(name)),
                cure,
            );
        }
    }
}

pub fn check_guards(snapshot: &Snapshot, active: &[Site<'_>], findings: &mut Findings) {
    let mut tenants = snapshot.files.iter().flat_map(|file| &file.data.tenants);
    if !active.iter().any(|site| site.top.guard)
        || tenants.any(|(_, tenant)| tenant.open_until_first_policy)
    {
        return;
    }
    let mut granted: HashMap<&Glob, HashSet<&Glob>> = HashMap::default();
    let grants = active
        .iter()
        .filter(|site| site.top.can_grant())
        .flat_map(|site| site.policy.rules.iter());
    for rule in grants.filter(|rule| rule.effect == Effect::Permit) {
        rule.types.iter().for_each(|kind| {
            granted
                .entry(kind)
                .or_default()
                .extend(rule.actions.iter().map(|action| &action.item))
        });
    }
    let wide: Vec<&Glob> = granted
        .keys()
        .copied()
        .filter(|kind| !matches!(kind, Glob::Exact(_)))
        .collect();

    let is_granted = |rule: &Rule| {
        let grants_an_action = |kind: &Glob| {
            granted.get(kind).is_some_and(|all| {
                rule.actions
                    .iter()
                    .any(|own| all.contains(&own.item) || all.iter().any(|it| own.meets(it)))
            })
        };
        rule.types.iter().any(|kind| match kind.item {
            Glob::Exact(_) => {
                grants_an_action(kind)
                    || wide
                        .iter()
                        .any(|other| other.covers(kind) && grants_an_action(other))
            }
            _ => granted
                .keys()
                .any(|other| kind.meets(other) && grants_an_action(other)),
        })
    };
    for Site { file, top, .. } in active
        .iter()
        .filter(|site| site.top.guard && std::ptr::eq(site.top, site.policy))
    {
        let mut restricts_something = false;
        top.each_rule(&mut |_, rule| restricts_something = restricts_something || is_granted(rule));
        if !restricts_something {
            let message = format!(
                "guard {} only restricts, and nothing grants what it covers",
                quoted(&top.id)
            );
            findings.add(
                "GUARD_WITHOUT_GRANT",
                file,
                &[top.at],
                message,
                "grant it by a role or a policy; a guard's own permit grants nothing",
            );
        }
    }
}
