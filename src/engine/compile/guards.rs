//! A guard stops those whom none of its permits match, but only where a permit applies to them at all.

use super::findings::Findings;
use crate::model::file::File;
use crate::model::policy::{Effect, Glob, Policy, Rule};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Placed;
use crate::model::text::quoted;

/// How many rules are compared with one another, which keeps the work bounded.
const MAX_COMPARISONS: usize = 1_000_000;

/// Finds a permit in a member that is assigned to some people, which leaves the guard silent for all others.
pub fn check_guard(guard: &Policy, file: &File, findings: &mut Findings) {
    let (mut for_all, mut for_some) = (Vec::new(), Vec::new());
    sort_rules(guard, None, &mut for_all, &mut for_some);
    let mut room = MAX_COMPARISONS;
    let mut covers = |wide: &[Placed<Glob>], name: &Glob| {
        room = room.saturating_sub(wide.len());
        room == 0 || wide.iter().any(|glob| glob.covers(name))
    };
    for (member, rule) in for_some {
        let pairs = rule
            .types
            .iter()
            .flat_map(|kind| rule.actions.iter().map(move |action| (kind, action)));
        let mut is_closed = |&(kind, action): &(&Placed<Glob>, &Placed<Glob>)| {
            for_all
                .iter()
                .any(|other| covers(&other.types, kind) && covers(&other.actions, action))
        };
        if let Some((kind, action)) = pairs.take(256).find(|pair| !is_closed(pair)) {
            let message = format!(
                "the guard {} lets everyone whom {} does not apply to pass, for `{}` on `{}`",
                quoted(&guard.id),
                quoted(&member.id),
                action.item,
                kind.item
            );
            let hint = "name the people in the permit's `roles` or `subject`, and take the member's `assign` away";
            findings.slip(
                file,
                &Slip::new(SlipCode::GuardGap, member.at, message, hint).about(&member.id),
            );
        }
    }
}

/// `narrowed` is the member above that is only for some. A deny that is for all closes a gap as a permit does.
fn sort_rules<'a>(
    policy: &'a Policy,
    narrowed: Option<&'a Policy>,
    for_all: &mut Vec<&'a Rule>,
    for_some: &mut Vec<(&'a Policy, &'a Rule)>,
) {
    for rule in &*policy.rules {
        match (narrowed, rule.effect) {
            (None, Effect::Permit) => for_all.push(rule),
            (None, Effect::Deny) => {
                for_all.extend((rule.is_unconditional() && rule.roles.is_empty()).then_some(rule))
            }
            (Some(member), Effect::Permit) => for_some.push((member, rule)),
            (Some(_), Effect::Deny) => {}
        }
    }
    for member in policy.policies.iter().filter(|member| !member.inactive) {
        let is_for_some = !member.assign.is_everyone() || !member.targets.roles.is_empty();
        sort_rules(
            member,
            narrowed.or(is_for_some.then_some(member)),
            for_all,
            for_some,
        );
    }
}
