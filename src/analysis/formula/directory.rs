//! How the top-level policies of a directory combine.
//!
//! A policy is *direct* for a subject if it is assigned to that subject by name. The permit of a
//! direct policy overrides the denies of policies that are `overridable` and not direct. So:
//!
//! ```text
//! allowed = (a direct policy permits || (another permits && no overridable deny))
//!        && no other deny, and every guard is passed
//!        && every obligation is met
//! ```

use super::builder::{Formula, Notes, UnmetObligation, is_always, is_never};
use super::logic::{Fact, Logic};
use super::policies::Denies;
use crate::engine::program::{PolicyId, RuleId};
use crate::model::answer::Reason;

/// The requests that a directory allows, with the rules that best explain it.
pub struct AllowFormula<S> {
    pub allowed: S,
    pub rules: NotableRules,
    /// The permits that have obligations and may match.
    pub obliging: Vec<RuleId>,
}

/// The rules that an answer about many requests may name as its reason.
#[derive(Default)]
pub struct NotableRules {
    /// The most telling permit.
    pub grant: Option<Grant>,
    /// From the first policy that denies every request.
    pub denial: Option<Denial>,
    /// The first obligation that may be unmet.
    pub unmet: Option<UnmetObligation>,
}

/// A permit that may allow a request.
#[derive(Clone, Copy)]
pub struct Grant {
    pub rule: RuleId,
    rank: Rank,
}

/// The lower, the more telling: a grant that holds for every request, and of those a direct one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_conditional: bool,
    may_be_indirect: bool,
}

/// A deny, or a permit of a guard that is not passed.
#[derive(Clone, Copy)]
pub struct Denial {
    pub reason: Reason,
    pub rule: RuleId,
}

impl NotableRules {
    fn note_grant(&mut self, notes: &Notes, rank: Rank) {
        if self.grant.is_none_or(|best| rank < best.rank) {
            let rule = notes.certain_permit.or(notes.possible_permit);
            self.grant = rule.map(|rule| Grant { rule, rank });
        }
    }

    fn note_denial(&mut self, notes: &Notes) {
        let (reason, rule) = match (notes.certain_deny, notes.covering) {
            (Some(deny), _) => (Reason::ExplicitDeny, deny),
            (None, Some(permit)) => (Reason::GuardNotPassed, permit),
            (None, None) => return,
        };
        self.denial.get_or_insert(Denial { reason, rule });
    }
}

/// The terms of the formula at the top of this file, to which each policy adds its own.
struct Terms<S> {
    direct_permits: Vec<S>,
    indirect_permits: Vec<S>,
    /// Each must hold, unless a direct policy permits.
    overridable: Vec<S>,
    /// Each must hold.
    binding: Vec<S>,
    rules: NotableRules,
}

impl<'a, L: Logic<'a>> Formula<'a, '_, L> {
    /// The formula for the whole directory. `rules` are sorted, and include every rule that could
    /// matter.
    pub fn directory(&mut self, rules: &[RuleId]) -> AllowFormula<L::Set> {
        let program = self.program;
        let may_override = program.by_top_level(rules).any(|(id, _)| {
            let direct = self.logic.fact(Fact::Direct(program.policy(id)), true);
            !is_never(&direct)
        });
        let mut terms = Terms {
            direct_permits: Vec::new(),
            indirect_permits: Vec::new(),
            overridable: Vec::new(),
            binding: Vec::new(),
            rules: NotableRules::default(),
        };
        for (id, rules) in program.by_top_level(rules) {
            self.add_policy(&mut terms, id, rules, may_override);
        }

        let permitted_indirectly = self.any(terms.indirect_permits);
        terms.overridable.insert(0, permitted_indirectly);
        terms.direct_permits.push(self.all(terms.overridable));
        let permitted = self.any(terms.direct_permits);
        terms.binding.insert(0, permitted);
        let allowed = self.all(terms.binding);
        AllowFormula {
            allowed: self.logic.bounded(allowed),
            rules: terms.rules,
            obliging: std::mem::take(&mut self.obliging),
        }
    }

    /// Adds the terms of one top-level policy. `may_override` says that some policy may be direct.
    fn add_policy(
        &mut self,
        terms: &mut Terms<L::Set>,
        id: PolicyId,
        rules: &[RuleId],
        may_override: bool,
    ) {
        let policy = self.program.policy(id);
        let direct = self.logic.fact(Fact::Direct(policy), true);
        let indirect = self.logic.fact(Fact::Direct(policy), false);
        let denies = if policy.overridable && may_override && !is_always(&direct) {
            Denies::Overridably
        } else {
            Denies::Finally
        };
        let yields = self.policy(id, rules, denies);
        let notes = std::mem::take(&mut self.notes);

        let mut not_denied = yields.not_denied;
        if policy.guard {
            // A guard grants nothing, and denies what its permits cover and do not permit.
            let is_silent = self.all([not_denied, yields.uncovered]);
            not_denied = self.any([yields.permit, is_silent]);
        } else {
            let insider = self.logic.fact(Fact::Outsider(policy), false);
            let permit = self.all([insider, yields.permit]);
            if !is_never(&permit) {
                let rank = Rank {
                    is_conditional: !is_always(&permit),
                    may_be_indirect: !is_always(&direct),
                };
                terms.rules.note_grant(&notes, rank);
            }
            let directly = self.all([direct.clone(), permit.clone()]);
            terms.direct_permits.push(directly);
            let indirectly = self.all([indirect.clone(), permit]);
            terms.indirect_permits.push(indirectly);
        }

        if is_never(&not_denied) {
            terms.rules.note_denial(&notes);
        }
        if terms.rules.unmet.is_none() && !is_always(&yields.obligations_met) {
            terms.rules.unmet = notes.unmet;
        }

        terms.binding.push(yields.obligations_met);
        if policy.overridable {
            // Its deny can be overridden where it is indirect, and binds where it is direct.
            terms
                .overridable
                .push(self.any([direct, not_denied.clone()]));
            not_denied = self.any([indirect, not_denied]);
        }
        terms.binding.push(not_denied);
    }
}
