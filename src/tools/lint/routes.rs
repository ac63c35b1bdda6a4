//! Routes that nobody can pass.

use super::findings::{Findings, LintCode};
use crate::engine::Snapshot;
use crate::model::data::{Route, RouteCheck};
use crate::model::file::File;
use crate::model::policy::{Effect, any_matches};
use crate::model::text::quoted;

pub fn check(snapshot: &Snapshot, findings: &mut Findings) {
    for file in &snapshot.files {
        for route in &file.data.routes {
            // A public route has no check, and everyone passes it.
            if let Some(check) = &route.check {
                check_route(snapshot, file, route, check, findings);
            }
        }
    }
}

fn check_route(
    snapshot: &Snapshot,
    file: &File,
    route: &Route,
    check: &RouteCheck,
    findings: &mut Findings,
) {
    let positions = [check.action.at, route.at];
    if snapshot.gateway.issuers.all.is_empty() {
        findings.add(
            LintCode::UnpermittedRoute,
            file,
            &positions,
            "this route needs a token, and the directory has no `issuers`",
            "add one, or make the route `public`",
        );
    } else if !is_granted(snapshot, &check.resource_type, &check.action) {
        let message = format!(
            "nothing permits {} on {}, so this route denies everyone",
            quoted(&check.action),
            quoted(&check.resource_type)
        );
        findings.add(
            LintCode::UnpermittedRoute,
            file,
            &positions,
            message,
            "check how the two are spelt, or add a rule that permits it",
        );
    }
}

/// Whether some permit could grant the action on the type, to anyone and under any condition.
fn is_granted(snapshot: &Snapshot, kind: &str, action: &str) -> bool {
    snapshot.rules_covering(kind, action).any(|(top, rule)| {
        rule.effect == Effect::Permit
            && any_matches(&rule.types, kind)
            && top.targets.cover(kind, action)
            && top.can_grant()
    })
}
