//! What a policy or a policy set yields: its members, combined by its algorithm.
//!
//! The four algorithms are one scheme. Members are grouped into levels. Within a level one effect
//! overrides the other, and the first level that permits or denies decides.
//!
//! | Algorithm | A level is | Within a level |
//! |---|---|---|
//! | `deny-overrides` | all members | a deny wins |
//! | `permit-overrides` | all members | a permit wins |
//! | `highest-priority` | the members of one priority | a deny wins |
//! | `first-applicable` | one member | |

use super::builder::{Formula, Yields, is_always};
use super::logic::{Fact, Logic};
use crate::engine::program::{Policy, PolicyId, RuleId};
use crate::model::policy::Algorithm;

/// What follows if a policy is reached and denies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Denies {
    /// The request is denied.
    Finally,
    /// A permit elsewhere may still allow the request.
    Overridably,
}

/// A rule of a policy, or a policy of a set.
struct Member<S> {
    priority: i64,
    yields: Yields<S>,
}

impl<'a, L: Logic<'a>> Formula<'a, '_, L> {
    /// `rules` are those of the policy that could matter, in order.
    pub(super) fn policy(
        &mut self,
        id: PolicyId,
        rules: &[RuleId],
        denies: Denies,
    ) -> Yields<L::Set> {
        let policy = self.program.policy(id);
        let Some(first) = rules.first() else {
            return Yields::nothing();
        };
        let does_not_apply = self.applies(policy, *first, false);
        if is_always(&does_not_apply) {
            return Yields::nothing();
        }
        let applies = self.applies(policy, *first, true);

        let denies = if policy.algorithm == Algorithm::PermitOverrides {
            Denies::Overridably
        } else {
            denies
        };
        let members = self.members(policy, rules, denies);
        let levels = self.levels(policy.algorithm, members);
        let inner = self.first_that_decides(levels, denies);

        // With unknown modifiers a permit counts as nothing, and all else stands.
        let permit = self.all([applies, inner.permit]);
        let not_denied = self.any([does_not_apply.clone(), inner.not_denied]);
        let obligations_met = self.any([does_not_apply.clone(), inner.obligations_met]);
        let uncovered = self.any([does_not_apply, inner.uncovered]);
        Yields {
            permit: self.logic.bounded(permit),
            not_denied: self.logic.bounded(not_denied),
            obligations_met: self.logic.bounded(obligations_met),
            uncovered,
        }
    }

    /// The requests to which a policy applies, modifiers included, or with `want` false surely does
    /// not. A modifier belongs to no rule, so its tests are reported under `first_rule`.
    fn applies(&mut self, policy: &'a Policy, first_rule: RuleId, want: bool) -> L::Set {
        let modifiers = policy
            .applicability
            .iter()
            .flat_map(|applicability| &applicability.modifiers)
            .map(|(_, test)| test);
        let rule = self.program.rule(first_rule);
        self.conjunction(Fact::Applies(policy), rule, modifiers, want)
    }

    fn members(
        &mut self,
        policy: &'a Policy,
        rules: &[RuleId],
        denies: Denies,
    ) -> Vec<Member<L::Set>> {
        let program = self.program;
        if policy.members.is_empty() {
            let member = |id: &RuleId| Member {
                priority: program.rule(*id).priority,
                yields: self.rule(*id),
            };
            rules.iter().map(member).collect()
        } else {
            let member = |(id, rules)| Member {
                priority: program.policy(id).priority.into(),
                yields: self.policy(id, rules, denies),
            };
            program.by_member(policy, rules).map(member).collect()
        }
    }

    /// Groups the members into levels, and combines each level.
    fn levels(
        &mut self,
        algorithm: Algorithm,
        members: Vec<Member<L::Set>>,
    ) -> Vec<Yields<L::Set>> {
        let mut members = members.into_iter().peekable();
        let mut levels = Vec::new();
        while let Some(Member { priority, yields }) = members.next() {
            let is_same_level = |other: &Member<L::Set>| match algorithm {
                Algorithm::DenyOverrides | Algorithm::PermitOverrides => true,
                Algorithm::HighestPriority => other.priority == priority,
                Algorithm::FirstApplicable => false,
            };
            let rest = std::iter::from_fn(|| members.next_if(is_same_level));
            let level = std::iter::once(yields).chain(rest.map(|member| member.yields));
            levels.push(self.level(algorithm, level));
        }
        levels
    }

    /// Combines members among which order plays no part.
    fn level(
        &mut self,
        algorithm: Algorithm,
        members: impl Iterator<Item = Yields<L::Set>>,
    ) -> Yields<L::Set> {
        let mut permits = Vec::new();
        let mut not_denied = Vec::new();
        let mut obligations_met = Vec::new();
        let mut uncovered = Vec::new();
        for member in members {
            permits.push(member.permit);
            not_denied.push(member.not_denied);
            obligations_met.push(member.obligations_met);
            uncovered.push(member.uncovered);
        }
        let mut level = Yields {
            permit: self.any(permits),
            not_denied: self.all(not_denied),
            obligations_met: self.all(obligations_met),
            uncovered: self.all(uncovered),
        };
        if algorithm == Algorithm::PermitOverrides {
            level.not_denied = self.any([level.permit.clone(), level.not_denied]);
        } else {
            level.permit = self.all([level.permit, level.not_denied.clone()]);
        }
        level
    }

    /// Combines levels so that the first to permit or deny decides.
    ///
    /// They are joined by halves, so that the formula's depth grows only as a logarithm.
    fn first_that_decides(
        &mut self,
        mut levels: Vec<Yields<L::Set>>,
        denies: Denies,
    ) -> Yields<L::Set> {
        if levels.len() < 2 {
            return levels.pop().unwrap_or_else(Yields::nothing);
        }
        let later = self.first_that_decides(levels.split_off(levels.len() / 2), denies);
        let first = self.first_that_decides(levels, denies);

        // An obligation of the later half does not arise where the first half has decided. After a
        // deny that is final that makes no difference, which spares a complement.
        let first_denies = if denies == Denies::Finally || is_always(&later.obligations_met) {
            false.into()
        } else {
            self.logic.complement(&first.not_denied)
        };
        let later_met = self.any([first.permit.clone(), first_denies, later.obligations_met]);
        let later_permit = self.all([first.not_denied.clone(), later.permit]);
        let later_not_denied = self.any([first.permit.clone(), later.not_denied]);

        let permit = self.any([first.permit, later_permit]);
        let not_denied = self.all([first.not_denied, later_not_denied]);
        let obligations_met = self.all([first.obligations_met, later_met]);
        Yields {
            permit: self.logic.bounded(permit),
            not_denied: self.logic.bounded(not_denied),
            obligations_met: self.logic.bounded(obligations_met),
            uncovered: self.all([first.uncovered, later.uncovered]),
        }
    }
}
