//! Guards over something that nothing grants.
//!
//! A guard's permit only lets a request pass the guard. An author who takes it for a grant ends
//! up with a directory that denies everything that the guard covers.

use super::findings::{Findings, LintCode};
use super::site::PolicySite;
use crate::engine::Snapshot;
use crate::model::collections::{HashMap, HashSet};
use crate::model::policy::{Effect, Glob, Rule};
use crate::model::text::quoted;

/// Reports each guard none of whose rules shares a type and an action with a grant.
pub fn check(snapshot: &Snapshot, active: &[PolicySite<'_>], findings: &mut Findings) {
    let has_guard = active.iter().any(|site| site.top.guard);
    // An open tenant grants everything, without a rule.
    let has_open_tenant = snapshot
        .files
        .iter()
        .flat_map(|file| &file.data.tenants)
        .any(|(_, tenant)| tenant.open_until_first_policy);
    if !has_guard || has_open_tenant {
        return;
    }

    let grants = Grants::of(active);
    for site in active {
        if !site.top.guard || !site.is_top_level() {
            continue;
        }
        let mut restricts_a_grant = false;
        site.top.each_rule(&mut |_, rule| {
            restricts_a_grant = restricts_a_grant || grants.overlap(rule);
        });
        if !restricts_a_grant {
            let message = format!(
                "guard {} only restricts, and nothing grants what it covers",
                quoted(&site.top.id)
            );
            findings.add(
                LintCode::GuardWithoutGrant,
                site.file,
                &[site.top.at],
                message,
                "grant it by a role or a policy; a guard's own permit grants nothing",
            );
        }
    }
}

/// The types and actions that some permit grants, to whomever and under whatever condition.
struct Grants<'a> {
    actions_by_type: HashMap<&'a Glob, HashSet<&'a Glob>>,
    /// The keys of that map which are wildcards, so that an exact type need not scan all keys.
    wildcard_types: Vec<&'a Glob>,
}

impl<'a> Grants<'a> {
    fn of(active: &[PolicySite<'a>]) -> Self {
        let mut actions_by_type: HashMap<&Glob, HashSet<&Glob>> = HashMap::default();
        for site in active.iter().filter(|site| site.top.can_grant()) {
            for rule in site.policy.rules_with(Effect::Permit) {
                for kind in &rule.types {
                    let actions = rule.actions.iter().map(|action| &action.item);
                    actions_by_type.entry(kind).or_default().extend(actions);
                }
            }
        }
        let wildcard_types = actions_by_type
            .keys()
            .copied()
            .filter(|kind| !matches!(kind, Glob::Exact(_)))
            .collect();
        Self {
            actions_by_type,
            wildcard_types,
        }
    }

    /// Whether one of the rule's actions is granted on one of its types.
    fn overlap(&self, rule: &Rule) -> bool {
        rule.types
            .iter()
            .any(|kind| self.overlap_on_type(rule, kind))
    }

    fn overlap_on_type(&self, rule: &Rule, kind: &Glob) -> bool {
        let overlaps = |granted: &Glob| kind.meets(granted) && self.share_an_action(rule, granted);
        if matches!(kind, Glob::Exact(_)) {
            self.share_an_action(rule, kind) || self.wildcard_types.iter().copied().any(overlaps)
        } else {
            self.actions_by_type.keys().copied().any(overlaps)
        }
    }

    /// Whether the grants that are written for exactly `granted_type` have an action of the rule.
    fn share_an_action(&self, rule: &Rule, granted_type: &Glob) -> bool {
        let Some(granted) = self.actions_by_type.get(granted_type) else {
            return false;
        };
        rule.actions.iter().any(|action| {
            granted.contains(&action.item) || granted.iter().any(|other| action.meets(other))
        })
    }
}
