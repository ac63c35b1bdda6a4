//! The algorithms, guards, obligations and the five-line decision, over filters in place of truths.

use super::residual::Planner;
use super::simplify::simplify;
use crate::engine::index::Breadth;
use crate::engine::program::Candidates;
use crate::engine::program::{Obligation, PolicyId, RuleId};
use crate::model::{Algorithm, Effect, Filter, Predicate, Reason, Truth};

/// The resources for which a rule or a policy does each thing.
struct Yields {
    permit: Filter,
    /// It does not deny.
    clear: Filter,
    /// It brings no obligation that is unmet.
    paid: Filter,
}

const NOTHING: Yields = Yields { permit: Filter::Never, clear: Filter::Always, paid: Filter::Always };

pub struct Outlook {
    pub allowed: Filter,
    /// What grants, or failing that what forbids outright.
    pub reason: Reason,
    pub rule: Option<RuleId>,
    pub challenge: &'static str,
}

/// Rules worth reporting, noted while one top-level policy is worked through.
#[derive(Default)]
struct Notes {
    covering: Option<RuleId>,
    certain_permit: Option<RuleId>,
    possible_permit: Option<RuleId>,
    certain_deny: Option<RuleId>,
    unpaid: Option<(RuleId, &'static str)>,
}

impl<'a> Planner<'a> {
    pub fn directory(&mut self) -> Outlook {
        let program = &self.evaluator.facts.snapshot.program;
        let mut candidates = Candidates::new();
        self.evaluator.facts.candidates(Breadth::AnyResource, &mut candidates);
        let [mut binding, mut direct, mut overridable, mut permits] = [const { Vec::new() }; 4];
        let (mut grant, mut bar, mut unpaid) = (None, None, None);
        for (id, rules) in program.by_top_level(&candidates) {
            let (policy, mut notes) = (program.policy(id), Notes::default());
            let Yields { permit, mut clear, paid } = self.policy(id, rules, &mut notes);
            let is_direct = self.evaluator.is_direct(policy);
            if policy.guard && notes.covering.is_some() {
                clear = permit;
            } else if !policy.guard && !self.evaluator.is_outsider_to(policy) && permit != Filter::Never {
                // The most telling grant is one that holds for every resource, and of those a direct one.
                let rank = (permit != Filter::Always, !is_direct);
                if grant.is_none_or(|(best, _)| rank < best) {
                    grant = notes.certain_permit.or(notes.possible_permit).map(|rule| (rank, rule));
                }
                if is_direct { &mut direct } else { &mut permits }.push(permit);
            }
            if clear == Filter::Never {
                let denied = notes.certain_deny.map(|rule| (Reason::ExplicitDeny, rule));
                bar = bar.or(denied).or(notes.covering.map(|rule| (Reason::GuardNotPassed, rule)));
            }
            unpaid = unpaid.or(notes.unpaid.filter(|_| paid != Filter::Always));
            binding.extend((paid != Filter::Always).then_some(paid));
            if policy.overridable && !is_direct { &mut overridable } else { &mut binding }.push(clear);
        }
        let inherited = Filter::all([Filter::any(permits)].into_iter().chain(overridable));
        let allowed = Filter::all([Filter::any(direct.into_iter().chain([inherited]))].into_iter().chain(binding));
        let allowed = simplify(self.bounded(allowed));
        let (reason, rule, challenge) = match (grant, bar, unpaid) {
            (Some((_, rule)), ..) if allowed != Filter::Never => (Reason::Matched, Some(rule), ""),
            (_, Some((reason, rule)), _) => (reason, Some(rule), ""),
            (Some(_), _, Some((rule, challenge))) => (Reason::ObligationFailed, Some(rule), challenge),
            _ => (Reason::NoMatch, None, ""),
        };
        Outlook { allowed, reason, rule, challenge }
    }

    fn policy(&mut self, id: PolicyId, rules: &[RuleId], notes: &mut Notes) -> Yields {
        let program = &self.evaluator.facts.snapshot.program;
        let policy = program.policy(id);
        let applies = self.evaluator.applies(policy);
        if applies == Truth::False {
            return NOTHING;
        }
        let parts: Vec<(i64, Yields)> = if policy.members.is_empty() {
            rules.iter().map(|rule| (program.rule(*rule).priority, self.ruling(*rule, notes))).collect()
        } else {
            let members = program.by_member(policy, rules);
            members
                .map(|(member, rules)| (program.policy(member).priority.into(), self.policy(member, rules, notes)))
                .collect()
        };
        let Yields { permit, clear, paid } = match policy.algorithm {
            Algorithm::DenyOverrides => overriding(parts.into_iter().map(|(_, part)| part), false),
            Algorithm::PermitOverrides => overriding(parts.into_iter().map(|(_, part)| part), true),
            Algorithm::FirstApplicable => self.in_turn(parts.into_iter().map(|(_, part)| part).collect()),
            Algorithm::HighestPriority => {
                let (mut parts, mut levels) = (parts.into_iter().peekable(), Vec::new());
                while let Some(&(priority, _)) = parts.peek() {
                    levels.push(overriding(
                        std::iter::from_fn(|| Some(parts.next_if(|part| part.0 == priority)?.1)),
                        false,
                    ));
                }
                self.in_turn(levels)
            }
        };
        let permit = if applies == Truth::True { self.bounded(permit) } else { Filter::Never };
        Yields { permit, clear: self.bounded(clear), paid: self.bounded(paid) }
    }

    fn ruling(&mut self, id: RuleId, notes: &mut Notes) -> Yields {
        let program = &self.evaluator.facts.snapshot.program;
        let rule = program.rule(id);
        if !self.evaluator.is_covered_by(rule) {
            return NOTHING;
        }
        if rule.effect == Effect::Deny {
            let clear = self.rule(rule, false);
            notes.certain_deny = notes.certain_deny.or((clear == Filter::Never).then_some(id));
            return Yields { clear, ..NOTHING };
        }
        let permit = self.rule(rule, true);
        notes.covering.get_or_insert(id);
        notes.certain_permit = notes.certain_permit.or((permit == Filter::Always).then_some(id));
        notes.possible_permit = notes.possible_permit.or((permit != Filter::Never).then_some(id));
        let mut paid = Filter::Always;
        for Obligation { condition, computed, requirement } in rule.obligations() {
            let is_known = Filter::all(computed.iter().map(|value| self.is_known(value)));
            let is_met =
                Filter::all([is_known, requirement.as_ref().map_or(Filter::Always, |(test, _)| self.test(test, true))]);
            if is_met != Filter::Always {
                let dropped = condition.as_ref().map_or(Filter::Never, |condition| self.test(condition, false));
                let escaped = Filter::any([is_met, dropped, self.rule(rule, false)]);
                let challenge = requirement.as_ref().map_or("", |(_, challenge)| challenge);
                notes.unpaid = notes.unpaid.or((escaped != Filter::Always).then_some((id, challenge)));
                paid = Filter::all([paid, escaped]);
            }
        }
        Yields { permit, clear: Filter::Always, paid }
    }

    /// The first part that yields anything decides. Joined by halves, so the filter's depth grows only as a logarithm.
    fn in_turn(&self, mut parts: Vec<Yields>) -> Yields {
        if parts.len() < 2 {
            return parts.pop().unwrap_or(NOTHING);
        }
        let later = self.in_turn(parts.split_off(parts.len() / 2));
        let first = self.in_turn(parts);
        let unreached = match later.paid {
            Filter::Always => Filter::Always,
            _ => Filter::any([first.permit.clone(), self.negated(&first.clear)]),
        };
        Yields {
            paid: self.bounded(Filter::all([first.paid, Filter::any([unreached, later.paid])])),
            permit: self.bounded(Filter::any([first.permit.clone(), Filter::all([first.clear.clone(), later.permit])])),
            clear: self.bounded(Filter::all([first.clear, Filter::any([first.permit, later.clear])])),
        }
    }

    /// Exact where present fields have the kinds that their tests expect, and otherwise narrower.
    fn negated(&self, filter: &Filter) -> Filter {
        match filter {
            Filter::Always => Filter::Never,
            Filter::Never => Filter::Always,
            Filter::All(parts) => Filter::any(parts.iter().map(|part| self.negated(part))),
            Filter::Any(parts) => Filter::all(parts.iter().map(|part| self.negated(part))),
            Filter::Atom(atom) if matches!(atom.predicate, Predicate::MapOrAbsent(_)) => Filter::Never,
            Filter::Atom(atom) => {
                let mut ways = vec![self.atom(atom.predicate.clone(), !atom.holds)];
                atom.predicate.any_needed(|field| {
                    ways.push(self.atom(Predicate::Exists(field.clone()), false));
                    false
                });
                Filter::any(ways)
            }
        }
    }
}

fn overriding(parts: impl Iterator<Item = Yields>, permit_overrides: bool) -> Yields {
    let Yields { mut permit, mut clear, mut paid } = NOTHING;
    for part in parts {
        permit = Filter::any([permit, part.permit]);
        clear = Filter::all([clear, part.clear]);
        paid = Filter::all([paid, part.paid]);
    }
    if permit_overrides {
        Yields { clear: Filter::any([permit.clone(), clear]), permit, paid }
    } else {
        Yields { permit: Filter::all([permit, clear.clone()]), clear, paid }
    }
}
