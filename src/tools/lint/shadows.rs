//! Rules that another rule keeps from ever having their effect.

use super::{Findings, Site};
use crate::model::collections::HashMap;
use crate::model::expr::Expr;
use crate::model::policy::{Algorithm, Effect, Glob, Policy, Precedence, Rule};
use crate::model::source::Name;
use crate::model::text::quoted;

/// Only this many rules that are alike in everything but their roles are compared, which keeps the work linear.
const COMPARED: usize = 32;
const MAX_PAIRS: usize = 4096;

type Key<'a> = (&'a Glob, &'a Glob, Option<&'a Expr>, &'a [Expr]);

/// Rules that win over others, filed by what they ask of a request.
#[derive(Default)]
struct Winners<'a> {
    by_key: HashMap<Key<'a>, Vec<(&'a Policy, &'a Rule)>>,
    prefixes: Vec<&'a Glob>,
}

fn pairs(rule: &Rule) -> impl Iterator<Item = (&Glob, &Glob)> {
    rule.types
        .iter()
        .flat_map(|kind| {
            rule.actions
                .iter()
                .map(move |action| (&kind.item, &action.item))
        })
        .take(MAX_PAIRS)
}

impl<'a> Winners<'a> {
    fn add(&mut self, policy: &'a Policy, rule: &'a Rule) {
        for (kind, action) in pairs(rule).filter(|_| rule.subject.is_none()) {
            for glob in [kind, action] {
                if matches!(glob, Glob::Prefix(_))
                    && self.prefixes.len() < MAX_PAIRS
                    && !self.prefixes.contains(&glob)
                {
                    self.prefixes.push(glob);
                }
            }
            self.by_key
                .entry((kind, action, rule.condition.as_ref(), &rule.patterns))
                .or_default()
                .push((policy, rule));
        }
    }

    /// A rule that matches whenever `rule` does, for this type and action.
    fn over(
        &self,
        rule: &'a Rule,
        (kind, action): (&'a Glob, &'a Glob),
    ) -> Option<(&'a Policy, &'a Rule)> {
        if self.by_key.is_empty() {
            return None;
        }
        let wider = |glob: &'a Glob| {
            [glob, &Glob::Any].into_iter().chain(
                self.prefixes
                    .iter()
                    .copied()
                    .filter(move |prefix| prefix.covers(glob)),
            )
        };
        let includes = |wide: &[Name], narrow: &[Name]| {
            wide.is_empty() || !narrow.is_empty() && narrow.iter().all(|role| wide.contains(role))
        };
        let conditions = [None].into_iter().chain(rule.condition.as_ref().map(Some));
        let demands = conditions.flat_map(|condition| {
            [&[][..]]
                .into_iter()
                .chain(Some(&rule.patterns[..]).filter(|it| !it.is_empty()))
                .map(move |it| (condition, it))
        });
        let keys = demands.flat_map(|(condition, patterns)| {
            wider(kind).flat_map(move |kind| {
                wider(action).map(move |action| (kind, action, condition, patterns))
            })
        });
        let mut alike = keys
            .filter_map(|key| self.by_key.get(&key))
            .flat_map(|rules| rules.iter().take(COMPARED))
            .copied();
        alike.find(|(_, winner)| includes(&winner.roles, &rule.roles))
    }
}

pub fn check(active: &[Site<'_>], findings: &mut Findings) {
    let mut final_denies = Winners::default();
    for Site { top, .. } in active
        .iter()
        .filter(|site| std::ptr::eq(site.top, site.policy) && is_final_for_all(site.top))
    {
        top.rules_with(Effect::Deny)
            .for_each(|rule| final_denies.add(top, rule));
    }
    for &Site { file, policy, top } in active {
        let mut own_denies = Winners::default();
        if policy.algorithm == Algorithm::DenyOverrides {
            policy
                .rules_with(Effect::Deny)
                .for_each(|rule| own_denies.add(policy, rule));
        }
        for rule in policy.rules_with(Effect::Permit) {
            // Where its own deny is overridden, the rule's obligations still bind whoever is let in.
            let own_denies =
                Some(&own_denies).filter(|_| rule.obligations.is_empty() || is_final_for_all(top));
            let overlap = pairs(rule).find_map(|pair| {
                Some((
                    pair,
                    own_denies
                        .and_then(|it| it.over(rule, pair))
                        .or_else(|| final_denies.over(rule, pair))?,
                ))
            });
            if let Some(((kind, action), (holder, deny))) = overlap {
                let message = format!(
                    "this rule never permits `{action}` on `{kind}`: the deny {} of {} matches whenever it does",
                    quoted(&deny.id),
                    quoted(&holder.id)
                );
                findings.add(
                    "OVERLAPPED_BY_DENY",
                    file,
                    &[rule.at],
                    message,
                    "narrow the deny, or take that action out of the permit",
                );
            }
        }
        check_order(file, policy, findings);
    }
}

/// Whether a deny that matches in this top-level policy denies the request, whoever asks.
fn is_final_for_all(policy: &Policy) -> bool {
    // A policy that is for everyone names no subject, so it is direct for none.
    policy.applies_to_every_request()
        && policy.algorithm == Algorithm::DenyOverrides
        && Precedence::of_deny(policy.overridable, || false) == Precedence::FinalDeny
}

/// A policy's rules in tiers, strongest first. A rule that matches outweighs all of later tiers.
///
/// Each level of the algorithm gives up to two tiers: the overriding effect, and then the other.
/// Within a tier the rules are in the order in which they were written.
fn tiers(policy: &Policy) -> Vec<Vec<&Rule>> {
    let algorithm = policy.algorithm;
    let mut rules: Vec<(usize, &Rule)> = policy.rules.iter().enumerate().collect();
    rules.sort_by_key(|(_, rule)| algorithm.order_key(rule.priority));

    let mut tiers = Vec::new();
    for level in
        rules.chunk_by_mut(|(_, a), (_, b)| algorithm.is_same_level(a.priority, b.priority))
    {
        level.sort_by_key(|(index, rule)| (rule.effect != algorithm.overriding_effect(), *index));
        for tier in level.chunk_by(|(_, a), (_, b)| a.effect == b.effect) {
            tiers.push(tier.iter().map(|(_, rule)| *rule).collect());
        }
    }
    tiers
}

fn check_order(file: &crate::model::file::File, policy: &Policy, findings: &mut Findings) {
    // There a permit that loses to a deny is reported as `OVERLAPPED_BY_DENY`.
    if policy.algorithm == Algorithm::DenyOverrides {
        return;
    }
    let mut earlier = Winners::default();
    let mut levels = tiers(policy).into_iter().peekable();
    while let Some(level) = levels.next() {
        for rule in &level {
            let winners: Option<Vec<_>> =
                pairs(rule).map(|pair| earlier.over(rule, pair)).collect();
            if let Some((_, winner)) = winners.and_then(|winners| winners.first().copied()) {
                let message = format!(
                    "under {}, the rule {} decides whenever this one matches",
                    policy.algorithm.name(),
                    quoted(&winner.id)
                );
                findings.add(
                    "POTENTIALLY_UNREACHABLE",
                    file,
                    &[rule.at],
                    message,
                    "put this rule ahead of that one, or remove it",
                );
            }
        }
        level
            .iter()
            .filter(|_| levels.peek().is_some())
            .for_each(|rule| earlier.add(policy, rule));
    }
}
