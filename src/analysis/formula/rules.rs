//! What one rule yields.
//!
//! An unknown result never helps the caller. A permit counts only where it is true, while a deny
//! and a permit's obligations count wherever the rule is not false.

use super::builder::{Formula, UnmetObligation, Yields, is_always, is_never};
use super::logic::{Fact, Logic};
use crate::engine::program::{Obligation, Rule, RuleId};
use crate::model::policy::Effect;

impl<'a, L: Logic<'a>> Formula<'a, '_, L> {
    /// Of the requests that a rule covers, those that it matches, or with `want` false those that
    /// it surely does not.
    pub fn matches(&mut self, rule: &'a Rule, want: bool) -> L::Set {
        let patterns = rule.details.iter().flat_map(|details| &details.patterns);
        let tests = patterns.chain(&rule.condition).map(|test| &**test);
        self.conjunction(Fact::SubjectFits(rule), rule, tests, want)
    }

    pub(super) fn rule(&mut self, id: RuleId) -> Yields<L::Set> {
        let rule = self.program.rule(id);
        let covered = self.logic.fact(Fact::Covers(rule), true);
        let uncovered = self.logic.fact(Fact::Covers(rule), false);
        if is_never(&covered) {
            Yields::nothing()
        } else if rule.effect == Effect::Deny {
            self.deny(id, uncovered)
        } else {
            self.permit(id, covered, uncovered)
        }
    }

    fn deny(&mut self, id: RuleId, uncovered: L::Set) -> Yields<L::Set> {
        let misses = self.matches(self.program.rule(id), false);
        let not_denied = self.any([uncovered, misses]);
        if is_never(&not_denied) {
            self.notes.certain_deny.get_or_insert(id);
        }
        Yields {
            not_denied,
            ..Yields::nothing()
        }
    }

    fn permit(&mut self, id: RuleId, covered: L::Set, uncovered: L::Set) -> Yields<L::Set> {
        let rule = self.program.rule(id);
        let matches = self.matches(rule, true);
        let permit = self.all([covered, matches]);

        self.notes.covering.get_or_insert(id);
        if is_always(&permit) {
            self.notes.certain_permit.get_or_insert(id);
        }
        if !is_never(&permit) {
            self.notes.possible_permit.get_or_insert(id);
        }
        // A permit that is unknown brings its obligations too.
        if !rule.obligations().is_empty() && !is_always(&self.matches(rule, false)) {
            self.obliging.push(id);
        }

        Yields {
            permit,
            not_denied: true.into(),
            obligations_met: self.obligations_met(id, &uncovered),
            uncovered,
        }
    }

    /// The requests for which each of a permit's obligations is met, or does not arise.
    fn obligations_met(&mut self, id: RuleId, uncovered: &L::Set) -> L::Set {
        let rule = self.program.rule(id);
        let mut all_met = L::Set::from(true);
        for (index, obligation) in rule.obligations().iter().enumerate() {
            let met = self.is_met(rule, index, obligation);
            if is_always(&met) {
                continue;
            }
            let waived = match &obligation.condition {
                Some(condition) => self.logic.evaluates_to(rule, condition, false),
                None => false.into(),
            };
            let misses = self.matches(rule, false);
            let no_obstacle = self.any([met, waived, misses, uncovered.clone()]);
            if !is_always(&no_obstacle) {
                let challenge = match &obligation.requirement {
                    Some((_, challenge)) => *challenge,
                    None => "",
                };
                self.notes.unmet.get_or_insert(UnmetObligation {
                    rule: id,
                    challenge,
                });
            }
            all_met = self.all([all_met, no_obstacle]);
        }
        all_met
    }

    /// The requests for which an obligation's values can be computed and its requirement holds.
    fn is_met(&mut self, rule: &'a Rule, index: usize, obligation: &'a Obligation) -> L::Set {
        let mut needs = Vec::new();
        for value in &obligation.computed {
            needs.push(self.logic.is_known(rule, value));
        }
        if let Some((test, _)) = &obligation.requirement {
            needs.push(self.logic.evaluates_to(rule, test, true));
        }
        let refused = self.logic.is_refused(rule, index);
        needs.push(self.logic.complement(&refused));
        self.all(needs)
    }
}
