//! Finding gaps in a guard.
//!
//! A guard stops those whom none of its permits match, but only where a permit applies to them at
//! all. So if its only permit for `delete` is in a member that is assigned to admins, it says
//! nothing to everyone else, and they pass. The author most likely meant the opposite.

use super::findings::Findings;
use crate::model::file::File;
use crate::model::policy::{Effect, Glob, Policy, Rule};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Placed;
use crate::model::text::quoted;

/// How many patterns of one guard are compared. Past that, it is taken to have no more gaps.
const MAX_COMPARISONS: usize = 1_000_000;
/// How many pairs of a type and an action are looked at in one permit.
const MAX_PAIRS: usize = 256;

/// Reports each permit that is for some subjects only, where no rule for everyone covers the same.
pub fn check_guard(guard: &Policy, file: &File, findings: &mut Findings) {
    let mut rules = GuardRules::default();
    rules.add(guard, None);
    let mut coverage = Coverage {
        for_everyone: &rules.for_everyone,
        comparisons_left: MAX_COMPARISONS,
    };
    for NarrowPermit { member, rule } in rules.for_some {
        let Some((kind, action)) = coverage.first_gap(rule) else {
            continue;
        };
        let message = format!(
            "the guard {} lets everyone whom {} does not apply to pass, for `{action}` on `{kind}`",
            quoted(&guard.id),
            quoted(&member.id),
        );
        let hint = "name the people in the permit's `roles` or `subject`, and take the member's \
                    `assign` away";
        let slip = Slip::new(SlipCode::GuardGap, member.at, message, hint);
        findings.slip(file, &slip.about(&member.id));
    }
}

/// The rules of a guard, sorted by whom they apply to.
#[derive(Default)]
struct GuardRules<'a> {
    /// Permits that apply to everyone, and denies that always match. Either kind closes a gap.
    for_everyone: Vec<&'a Rule>,
    for_some: Vec<NarrowPermit<'a>>,
}

/// A permit, and the outermost member around it that applies only to some subjects.
struct NarrowPermit<'a> {
    member: &'a Policy,
    rule: &'a Rule,
}

impl<'a> GuardRules<'a> {
    /// `narrowed_by` is the outermost member, at or above `policy`, that is only for some.
    fn add(&mut self, policy: &'a Policy, narrowed_by: Option<&'a Policy>) {
        for rule in &*policy.rules {
            match (narrowed_by, rule.effect) {
                (None, Effect::Permit) => self.for_everyone.push(rule),
                (None, Effect::Deny) if rule.is_unconditional() && rule.roles.is_empty() => {
                    self.for_everyone.push(rule);
                }
                (Some(member), Effect::Permit) => self.for_some.push(NarrowPermit { member, rule }),
                (_, Effect::Deny) => {}
            }
        }
        for member in policy.policies.iter().filter(|member| !member.inactive) {
            let is_for_some = !member.assign.is_everyone() || !member.targets.roles.is_empty();
            if narrowed_by.is_none() && is_for_some {
                self.add(member, Some(member));
            } else {
                self.add(member, narrowed_by);
            }
        }
    }
}

/// Tells which types and actions a guard covers for everyone.
struct Coverage<'a> {
    for_everyone: &'a [&'a Rule],
    comparisons_left: usize,
}

impl Coverage<'_> {
    /// The first type and action of the permit that no rule for everyone covers.
    fn first_gap<'r>(&mut self, permit: &'r Rule) -> Option<(&'r Glob, &'r Glob)> {
        let pairs = permit.types.iter().flat_map(|kind| {
            permit
                .actions
                .iter()
                .map(move |action| (&kind.item, &action.item))
        });
        pairs
            .take(MAX_PAIRS)
            .find(|(kind, action)| !self.is_covered(kind, action))
    }

    fn is_covered(&mut self, kind: &Glob, action: &Glob) -> bool {
        let rules = self.for_everyone;
        rules
            .iter()
            .any(|rule| self.covers(&rule.types, kind) && self.covers(&rule.actions, action))
    }

    fn covers(&mut self, globs: &[Placed<Glob>], narrower: &Glob) -> bool {
        self.comparisons_left = self.comparisons_left.saturating_sub(globs.len());
        self.comparisons_left == 0 || globs.iter().any(|glob| glob.covers(narrower))
    }
}
