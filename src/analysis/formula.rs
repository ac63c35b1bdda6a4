//! When a request is allowed, as a formula over rules: the four algorithms, guards, obligations and overrides.
//!
//! It is written over sets of requests. A [`Logic`] says what those are, and which parts of a request are left open.

use crate::engine::program::{Obligation, Policy, PolicyId, Program, Rule, RuleId};
use crate::model::answer::Reason;
use crate::model::expr::Expr;
use crate::model::policy::{Algorithm, Effect};

/// Something about a request that is never unknown.
#[derive(Clone, Copy)]
pub enum Fact<'a> {
    /// The rule names its action and its type.
    Covers(&'a Rule),
    /// The rule's roles, groups and subject types fit.
    SubjectFits(&'a Rule),
    /// The policy applies, but for its modifiers.
    Applies(&'a Policy),
    /// The policy is assigned to the subject by name.
    Direct(&'a Policy),
    /// The policy is a tenant's, and the subject is no member.
    Outsider(&'a Policy),
}

pub trait Logic<'a> {
    type Set: Clone + PartialEq + From<bool>;

    /// The intersection, or else the union.
    fn join(&mut self, parts: Vec<Self::Set>, all: bool) -> Self::Set;
    /// The complement. A plan needs it only for an unmet obligation behind a deny that may be overridden.
    fn complement(&mut self, set: &Self::Set) -> Self::Set;
    fn fact(&mut self, fact: Fact<'a>, want: bool) -> Self::Set;
    /// Where a test that belongs to `rule` is exactly `want`, and so not unknown.
    fn evaluates_to(&mut self, rule: &'a Rule, test: &'a Expr, want: bool) -> Self::Set;
    fn is_known(&mut self, rule: &'a Rule, value: &'a Expr) -> Self::Set;
    /// Where the rule's obligation at `place` is to count as unmet, whatever it is. That shows who is given it.
    fn is_refused(&mut self, _rule: &'a Rule, _place: usize) -> Self::Set {
        false.into()
    }
    /// A chance to replace a set that has grown too large.
    fn bounded(&mut self, set: Self::Set) -> Self::Set;
}

pub struct AllowFormula<S> {
    pub allowed: S,
    /// The most telling grant, the first outright denial, and the first obligation that may be unmet.
    pub grant: Option<RuleId>,
    pub bar: Option<(Reason, RuleId)>,
    pub unmet: Option<(RuleId, &'static str)>,
    /// The permits with obligations that may match.
    pub obliging: Vec<RuleId>,
}

/// The requests for which a rule or a policy does each thing.
struct Yields<S> {
    permit: S,
    /// It does not deny.
    clear: S,
    /// It brings no obligation that is unmet.
    paid: S,
    /// None of its permits covers the request.
    uncovered: S,
}

impl<S: From<bool>> Yields<S> {
    fn nothing() -> Self {
        Self {
            permit: false.into(),
            clear: true.into(),
            paid: true.into(),
            uncovered: true.into(),
        }
    }
}

/// Rules worth reporting, noted while one top-level policy is worked through.
#[derive(Default)]
struct Notes {
    covering: Option<RuleId>,
    certain_permit: Option<RuleId>,
    possible_permit: Option<RuleId>,
    certain_deny: Option<RuleId>,
    unmet: Option<(RuleId, &'static str)>,
}

pub struct Formula<'a, 'l, L> {
    program: &'a Program,
    logic: &'l mut L,
    notes: Notes,
    obliging: Vec<RuleId>,
}

impl<'a, 'l, L: Logic<'a>> Formula<'a, 'l, L> {
    pub fn new(program: &'a Program, logic: &'l mut L) -> Self {
        Self {
            program,
            logic,
            notes: Notes::default(),
            obliging: Vec::new(),
        }
    }

    fn all<const N: usize>(&mut self, parts: [L::Set; N]) -> L::Set {
        self.logic.join(parts.into(), true)
    }

    fn any<const N: usize>(&mut self, parts: [L::Set; N]) -> L::Set {
        self.logic.join(parts.into(), false)
    }

    /// `rules` are sorted, and include every rule that could matter.
    pub fn directory(&mut self, rules: &[RuleId]) -> AllowFormula<L::Set> {
        let (program, never, always) = (self.program, L::Set::from(false), L::Set::from(true));
        let [mut binding, mut direct, mut overridable, mut permits] = [const { Vec::new() }; 4];
        let (mut grant, mut bar, mut unmet) = (None, None, None);
        let may_override = program
            .by_top_level(rules)
            .any(|(id, _)| self.logic.fact(Fact::Direct(program.policy(id)), true) != never);
        for (id, rules) in program.by_top_level(rules) {
            let policy = program.policy(id);
            let [is_direct, is_indirect] =
                [true, false].map(|want| self.logic.fact(Fact::Direct(policy), want));
            let is_final = !(policy.overridable && may_override && is_direct != always);
            let Yields {
                permit,
                mut clear,
                paid,
                uncovered,
            } = self.policy(id, rules, is_final);
            let notes = std::mem::take(&mut self.notes);
            if policy.guard {
                let is_idle = self.all([clear, uncovered]);
                clear = self.any([permit, is_idle]);
            } else {
                let is_insider = self.logic.fact(Fact::Outsider(policy), false);
                let permit = self.all([is_insider, permit]);
                // The most telling grant is one that holds for every request, and of those a direct one.
                let rank = (permit != always, is_direct != always);
                if permit != never && grant.is_none_or(|(best, _)| rank < best) {
                    grant = notes
                        .certain_permit
                        .or(notes.possible_permit)
                        .map(|rule| (rank, rule));
                }
                direct.push(self.all([is_direct.clone(), permit.clone()]));
                permits.push(self.all([is_indirect.clone(), permit]));
            }
            if clear == never {
                let denied = notes.certain_deny.map(|rule| (Reason::ExplicitDeny, rule));
                bar = bar
                    .or(denied)
                    .or(notes.covering.map(|rule| (Reason::GuardNotPassed, rule)));
            }
            unmet = unmet.or(notes.unmet.filter(|_| paid != always));
            binding.push(paid);
            if policy.overridable {
                overridable.push(self.any([is_direct, clear.clone()]));
                clear = self.any([is_indirect, clear]);
            }
            binding.push(clear);
        }
        overridable.insert(0, self.logic.join(permits, false));
        direct.push(self.logic.join(overridable, true));
        binding.insert(0, self.logic.join(direct, false));
        let allowed = self.logic.join(binding, true);
        let (grant, obliging) = (
            grant.map(|(_, rule)| rule),
            std::mem::take(&mut self.obliging),
        );
        AllowFormula {
            allowed: self.logic.bounded(allowed),
            grant,
            bar,
            unmet,
            obliging,
        }
    }

    /// `is_final` says that if it is reached and denies, the request is denied.
    fn policy(&mut self, id: PolicyId, rules: &[RuleId], is_final: bool) -> Yields<L::Set> {
        let (program, policy) = (self.program, self.program.policy(id));
        let Some(first) = rules.first().map(|first| program.rule(*first)) else {
            return Yields::nothing();
        };
        let modifiers = policy
            .applicability
            .iter()
            .flat_map(|it| &it.modifiers)
            .map(|(_, test)| test);
        let is_off = self.conjunction(Fact::Applies(policy), first, modifiers.clone(), false);
        if is_off == true.into() {
            return Yields::nothing();
        }
        let applies = self.conjunction(Fact::Applies(policy), first, modifiers, true);
        let is_final = is_final && policy.algorithm != Algorithm::PermitOverrides;
        let parts: Vec<(i64, Yields<L::Set>)> = if policy.members.is_empty() {
            rules
                .iter()
                .map(|rule| (program.rule(*rule).priority, self.ruling(*rule)))
                .collect()
        } else {
            let member = |(id, rules)| {
                (
                    program.policy(id).priority.into(),
                    self.policy(id, rules, is_final),
                )
            };
            program.by_member(policy, rules).map(member).collect()
        };
        let Yields {
            permit,
            clear,
            paid,
            uncovered,
        } = self.combined(policy.algorithm, parts, is_final);
        // With unknown modifiers a permit counts as nothing, and all else stands.
        let permit = self.all([applies, permit]);
        let [clear, paid, uncovered] =
            [clear, paid, uncovered].map(|set| self.any([is_off.clone(), set]));
        let [permit, clear, paid] = [permit, clear, paid].map(|set| self.logic.bounded(set));
        Yields {
            permit,
            clear,
            paid,
            uncovered,
        }
    }

    fn combined(
        &mut self,
        algorithm: Algorithm,
        parts: Vec<(i64, Yields<L::Set>)>,
        is_final: bool,
    ) -> Yields<L::Set> {
        let (mut parts, mut levels) = (parts.into_iter().peekable(), Vec::new());
        while let Some((priority, first)) = parts.next() {
            let is_alongside = |other: i64| algorithm.is_same_level(priority, other);
            let rest =
                std::iter::from_fn(|| Some(parts.next_if(|(other, _)| is_alongside(*other))?.1));
            levels.push(self.overriding(
                [first].into_iter().chain(rest),
                algorithm.overriding_effect() == Effect::Permit,
            ));
        }
        self.in_turn(levels, is_final)
    }

    fn overriding(
        &mut self,
        parts: impl Iterator<Item = Yields<L::Set>>,
        permit_overrides: bool,
    ) -> Yields<L::Set> {
        let (permits, clears, paids, uncovereds) = parts
            .map(|it| (it.permit, it.clear, it.paid, it.uncovered))
            .collect();
        let permit = self.logic.join(permits, false);
        let [clear, paid, uncovered] =
            [clears, paids, uncovereds].map(|sets| self.logic.join(sets, true));
        if permit_overrides {
            Yields {
                clear: self.any([permit.clone(), clear]),
                permit,
                paid,
                uncovered,
            }
        } else {
            Yields {
                permit: self.all([permit, clear.clone()]),
                clear,
                paid,
                uncovered,
            }
        }
    }

    /// The first part that yields anything decides. Joined by halves, so the formula's depth grows only as a logarithm.
    fn in_turn(&mut self, mut parts: Vec<Yields<L::Set>>, is_final: bool) -> Yields<L::Set> {
        if parts.len() < 2 {
            return parts.pop().unwrap_or_else(Yields::nothing);
        }
        let later = self.in_turn(parts.split_off(parts.len() / 2), is_final);
        let first = self.in_turn(parts, is_final);
        // After a deny that is final, it makes no difference whether an obligation is reached.
        let denies = if is_final || later.paid == true.into() {
            false.into()
        } else {
            self.logic.complement(&first.clear)
        };
        let later_paid = self.any([first.permit.clone(), denies, later.paid]);
        let later_permit = self.all([first.clear.clone(), later.permit]);
        let later_clear = self.any([first.permit.clone(), later.clear]);
        let sets = [
            self.any([first.permit, later_permit]),
            self.all([first.clear, later_clear]),
            self.all([first.paid, later_paid]),
        ];
        let [permit, clear, paid] = sets.map(|set| self.logic.bounded(set));
        Yields {
            permit,
            clear,
            paid,
            uncovered: self.all([first.uncovered, later.uncovered]),
        }
    }

    /// Where a fact and some tests are all true, or where one of them is false.
    fn conjunction(
        &mut self,
        fact: Fact<'a>,
        rule: &'a Rule,
        tests: impl Iterator<Item = &'a Expr>,
        want: bool,
    ) -> L::Set {
        let mut so_far = self.logic.fact(fact, want);
        for test in tests {
            if so_far == (!want).into() {
                break;
            }
            let next = self.logic.evaluates_to(rule, test, want);
            so_far = if so_far == want.into() {
                next
            } else {
                self.logic.join(vec![so_far, next], want)
            };
        }
        so_far
    }

    /// Where a rule that covers the request matches it, or surely does not.
    pub fn matches(&mut self, rule: &'a Rule, want: bool) -> L::Set {
        let patterns = rule.details.iter().flat_map(|details| &details.patterns);
        self.conjunction(
            Fact::SubjectFits(rule),
            rule,
            patterns.chain(&rule.condition).map(|test| &**test),
            want,
        )
    }

    fn ruling(&mut self, id: RuleId) -> Yields<L::Set> {
        let (rule, never, always) = (
            self.program.rule(id),
            L::Set::from(false),
            L::Set::from(true),
        );
        let [covers, uncovered] =
            [true, false].map(|want| self.logic.fact(Fact::Covers(rule), want));
        if covers == never {
            return Yields::nothing();
        }
        if rule.effect == Effect::Deny {
            let misses = self.matches(rule, false);
            let clear = self.any([uncovered, misses]);
            self.notes.certain_deny = self.notes.certain_deny.or((clear == never).then_some(id));
            return Yields {
                clear,
                ..Yields::nothing()
            };
        }
        let matches = self.matches(rule, true);
        let permit = self.all([covers, matches]);
        self.notes.covering.get_or_insert(id);
        self.notes.certain_permit = self
            .notes
            .certain_permit
            .or((permit == always).then_some(id));
        self.notes.possible_permit = self
            .notes
            .possible_permit
            .or((permit != never).then_some(id));
        // A permit that is unknown brings its obligations too.
        if !rule.obligations().is_empty() && self.matches(rule, false) != always {
            self.obliging.push(id);
        }
        let mut paid = always.clone();
        for (
            place,
            Obligation {
                condition,
                computed,
                requirement,
            },
        ) in rule.obligations().iter().enumerate()
        {
            let mut needs: Vec<L::Set> = computed
                .iter()
                .map(|value| self.logic.is_known(rule, value))
                .collect();
            needs.extend(
                requirement
                    .iter()
                    .map(|(test, _)| self.logic.evaluates_to(rule, test, true)),
            );
            let is_refused = self.logic.is_refused(rule, place);
            needs.push(self.logic.complement(&is_refused));
            let is_met = self.logic.join(needs, true);
            if is_met != always {
                let dropped = condition.as_ref().map_or(never.clone(), |condition| {
                    self.logic.evaluates_to(rule, condition, false)
                });
                let misses = self.matches(rule, false);
                let escaped = self.any([is_met, dropped, misses, uncovered.clone()]);
                let challenge = requirement.as_ref().map_or("", |(_, challenge)| challenge);
                self.notes.unmet = self
                    .notes
                    .unmet
                    .or((escaped != always).then_some((id, challenge)));
                paid = self.all([paid, escaped]);
            }
        }
        Yields {
            permit,
            clear: always,
            paid,
            uncovered,
        }
    }
}
