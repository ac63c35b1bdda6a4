//! Findings about one policy, or one tenant, at a time.

use jiff::Timestamp;

use super::findings::{Findings, LintCode};
use super::site::PolicySite;
use super::windows;
use crate::engine::Snapshot;
use crate::model::collections::HashSet;
use crate::model::text::quoted;

/// Reports a policy that is assigned to nobody, or whose window has ended.
pub fn check(site: PolicySite<'_>, now: Timestamp, findings: &mut Findings) {
    let PolicySite { file, policy, .. } = site;
    if policy.inactive {
        return;
    }
    if policy.assign.is_nobody() {
        findings.add(
            LintCode::UnassignedPolicy,
            file,
            &[policy.at],
            format!("policy {} is assigned to nobody", quoted(&policy.id)),
            "name its subjects, roles or groups in `assign`, or make it inactive",
        );
    }
    for modifier in &policy.modifiers {
        windows::check(&modifier.condition, file, policy.at, now, findings);
    }
}

/// Reports each tenant that is open until its first policy, and that no policy names yet.
pub fn check_open_tenants(snapshot: &Snapshot, findings: &mut Findings) {
    let with_policy: HashSet<_> = snapshot
        .policies()
        .filter_map(|(_, policy)| policy.tenant.as_ref())
        .collect();
    for file in &snapshot.files {
        for (name, tenant) in &file.data.tenants {
            if !tenant.open_until_first_policy || with_policy.contains(name) {
                continue;
            }
            let (problem, hint) = if tenant.members.is_some() {
                (
                    "is open: its members may do everything there",
                    "write its first policy, or remove `open_until_first_policy`",
                )
            } else {
                (
                    "is meant to be open, but lists no member to be open to",
                    "list its `members`, or remove `open_until_first_policy`",
                )
            };
            let message = format!("tenant {} {problem}", quoted(name));
            findings.add(LintCode::OpenTenant, file, &[name.at], message, hint);
        }
    }
}
