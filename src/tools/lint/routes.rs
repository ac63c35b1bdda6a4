//! Routes that nobody can pass.

use super::Findings;
use crate::engine::Snapshot;
use crate::model::policy::{Effect, Policy, Rule, any_matches};

use crate::model::text::quoted;

pub fn check(snapshot: &Snapshot, findings: &mut Findings) {
    for (file, route) in snapshot
        .files
        .iter()
        .flat_map(|file| file.data.routes.iter().map(move |route| (file, route)))
    {
        let Some(check) = &route.check else { continue };
        let (action, kind) = (check.action.as_str(), check.resource_type.as_str());
        let permits = |(top, rule): (&Policy, &Rule)| {
            rule.effect == Effect::Permit
                && any_matches(&rule.types, kind)
                && top.targets.cover(kind, action)
                && top.can_grant()
        };
        let (message, cure) = if snapshot.gateway.issuers.all.is_empty() {
            (
                "this route needs a token, and the directory has no `issuers`".to_owned(),
                "add one, or make the route `public`",
            )
        } else if !snapshot.rules_covering(kind, action).any(permits) {
            let message = format!(
                "nothing permits {} on {}, so this route denies everyone",
                quoted(action),
                quoted(kind)
            );
            (
                message,
                "check how the two are spelt, or add a rule that permits it",
            )
        } else {
            continue;
        };
        findings.add(
            "UNPERMITTED_ROUTE",
            file,
            &[check.action.at, route.at],
            message,
            cure,
        );
    }
}
