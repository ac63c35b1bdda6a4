//! Rules that another rule keeps from ever having their effect: shadowing, as firewalls call it.
//!
//! One rule *subsumes* another if it matches whenever the other does. That is judged here by the
//! text alone, which is quick and can name the other rule. `idle` finds the subtler cases.
//!
//! ```text
//! deny    doc  *     for everyone
//! permit  doc  edit  for role editor, if resource.attrs.draft
//! ```
//!
//! The deny is filed in a [`Winners`] under `(doc, *, no condition, no patterns)`. For the permit,
//! every key that asks no more than it does is looked up: with its condition or none, its patterns
//! or none, its type or a wider one, its action or a wider one. One of those finds the deny, whose
//! roles include the permit's. So the permit never permits `edit` on `doc`.

use super::findings::{Findings, LintCode};
use super::site::PolicySite;
use crate::model::collections::HashMap;
use crate::model::expr::Expr;
use crate::model::policy::{Algorithm, Effect, Glob, Policy, Precedence, Rule};
use crate::model::source::Name;
use crate::model::text::quoted;

/// Of the rules that differ only in their roles, this many are compared. It keeps the work linear.
const MAX_COMPARED: usize = 32;
/// Only this many of one rule's combinations of type and action are looked at.
const MAX_TARGETS: usize = 4096;
/// Only this many different prefixes, such as `doc:*`, are known to be wider than other names.
const MAX_PREFIXES: usize = 4096;

pub fn check(active: &[PolicySite<'_>], findings: &mut Findings) {
    let mut final_denies = Winners::default();
    for site in active {
        if site.is_top_level() && is_final_for_all(site.top) {
            final_denies.add_denies_of(site.top);
        }
    }
    for &site in active {
        check_permits(site, &final_denies, findings);
        // Under deny-overrides only a permit can lose, and `check_permits` has reported that.
        if site.policy.algorithm != Algorithm::DenyOverrides {
            check_order(site, findings);
        }
    }
}

/// Whether a deny that matches in this top-level policy denies the request, whoever asks.
fn is_final_for_all(policy: &Policy) -> bool {
    // A policy that is for everyone names no subject, so it is direct for none.
    policy.applies_to_every_request()
        && policy.algorithm == Algorithm::DenyOverrides
        && Precedence::of_deny(policy.overridable, || false) == Precedence::FinalDeny
}

/// Reports each permit that, for one of its types and actions, always loses to a deny.
fn check_permits<'a>(site: PolicySite<'a>, final_denies: &Winners<'a>, findings: &mut Findings) {
    let mut own_denies = Winners::default();
    if site.policy.algorithm == Algorithm::DenyOverrides {
        own_denies.add_denies_of(site.policy);
    }
    for rule in site.policy.rules_with(Effect::Permit) {
        // Where its own deny is overridden, the rule's obligations still bind whoever is let in.
        let own_denies_count = rule.obligations.is_empty() || is_final_for_all(site.top);
        for target in targets(rule) {
            let own_deny = if own_denies_count {
                own_denies.subsuming(rule, target)
            } else {
                None
            };
            let Some(deny) = own_deny.or_else(|| final_denies.subsuming(rule, target)) else {
                continue;
            };
            let message = format!(
                "this rule never permits `{}` on `{}`: the deny {} of {} matches whenever it does",
                target.action,
                target.kind,
                quoted(&deny.rule.id),
                quoted(&deny.policy.id)
            );
            findings.add(
                LintCode::OverlappedByDeny,
                site.file,
                &[rule.at],
                message,
                "narrow the deny, or take that action out of the permit",
            );
            break;
        }
    }
}

/// Reports each rule that, for all of its types and actions, loses to stronger rules beside it.
fn check_order(site: PolicySite<'_>, findings: &mut Findings) {
    let policy = site.policy;
    let mut stronger = Winners::default();
    let mut remaining = tiers(policy).into_iter().peekable();
    while let Some(tier) = remaining.next() {
        for rule in &tier {
            if let Some(winner) = stronger.subsuming_entirely(rule) {
                let message = format!(
                    "under {}, the rule {} decides whenever this one matches",
                    policy.algorithm.name(),
                    quoted(&winner.rule.id)
                );
                findings.add(
                    LintCode::PotentiallyUnreachable,
                    site.file,
                    &[rule.at],
                    message,
                    "put this rule ahead of that one, or remove it",
                );
            }
        }
        // The last tier outweighs nothing, so filing it would be wasted work.
        if remaining.peek().is_some() {
            for rule in tier {
                stronger.add(policy, rule);
            }
        }
    }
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
    let levels =
        rules.chunk_by_mut(|(_, a), (_, b)| algorithm.is_same_level(a.priority, b.priority));
    for level in levels {
        level.sort_by_key(|(index, rule)| (rule.effect != algorithm.overriding_effect(), *index));
        for tier in level.chunk_by(|(_, a), (_, b)| a.effect == b.effect) {
            tiers.push(tier.iter().map(|(_, rule)| *rule).collect());
        }
    }
    tiers
}

/// One of a rule's types, with one of its actions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Target<'a> {
    kind: &'a Glob,
    action: &'a Glob,
}

fn targets(rule: &Rule) -> impl Iterator<Item = Target<'_>> {
    let all = rule.types.iter().flat_map(|kind| {
        rule.actions
            .iter()
            .map(move |action| Target { kind, action })
    });
    all.take(MAX_TARGETS)
}

/// All that a rule asks of a request, but for its roles.
#[derive(PartialEq, Eq, Hash)]
struct Demands<'a> {
    target: Target<'a>,
    condition: Option<&'a Expr>,
    patterns: &'a [Expr],
}

/// A rule that outweighs others, with the policy that holds it.
#[derive(Clone, Copy)]
struct Winner<'a> {
    policy: &'a Policy,
    rule: &'a Rule,
}

/// Rules that outweigh others, filed by what they ask of a request.
#[derive(Default)]
struct Winners<'a> {
    by_demands: HashMap<Demands<'a>, Vec<Winner<'a>>>,
    /// The prefixes among their types and actions.
    prefixes: Vec<&'a Glob>,
}

impl<'a> Winners<'a> {
    fn add_denies_of(&mut self, policy: &'a Policy) {
        for rule in policy.rules_with(Effect::Deny) {
            self.add(policy, rule);
        }
    }

    fn add(&mut self, policy: &'a Policy, rule: &'a Rule) {
        // Filters on the subject are not compared, so a rule that has one subsumes nothing.
        if rule.subject.is_some() {
            return;
        }
        for target in targets(rule) {
            self.note_prefix(target.kind);
            self.note_prefix(target.action);
            let demands = Demands {
                target,
                condition: rule.condition.as_ref(),
                patterns: &rule.patterns,
            };
            self.by_demands
                .entry(demands)
                .or_default()
                .push(Winner { policy, rule });
        }
    }

    fn note_prefix(&mut self, glob: &'a Glob) {
        if matches!(glob, Glob::Prefix(_))
            && self.prefixes.len() < MAX_PREFIXES
            && !self.prefixes.contains(&glob)
        {
            self.prefixes.push(glob);
        }
    }

    /// The winner over the rule's first target, if there is a winner over every one of them.
    fn subsuming_entirely(&self, rule: &'a Rule) -> Option<Winner<'a>> {
        let mut first = None;
        for target in targets(rule) {
            let winner = self.subsuming(rule, target)?;
            first.get_or_insert(winner);
        }
        first
    }

    /// A rule that, for this target, matches whenever `rule` does.
    fn subsuming(&self, rule: &'a Rule, target: Target<'a>) -> Option<Winner<'a>> {
        if self.by_demands.is_empty() {
            return None;
        }
        let conditions: &[Option<&Expr>] = match &rule.condition {
            Some(own) => &[None, Some(own)],
            None => &[None],
        };
        let pattern_lists: &[&[Expr]] = if rule.patterns.is_empty() {
            &[&[]]
        } else {
            &[&[], &rule.patterns]
        };
        for &condition in conditions {
            for &patterns in pattern_lists {
                for target in self.targets_covering(target) {
                    let demands = Demands {
                        target,
                        condition,
                        patterns,
                    };
                    if let Some(winner) = self.with_roles_including(&demands, &rule.roles) {
                        return Some(winner);
                    }
                }
            }
        }
        None
    }

    /// The target itself, and each wider one under which a rule could be filed.
    fn targets_covering(&self, target: Target<'a>) -> impl Iterator<Item = Target<'a>> {
        self.globs_covering(target.kind).flat_map(move |kind| {
            self.globs_covering(target.action)
                .map(move |action| Target { kind, action })
        })
    }

    fn globs_covering(&self, glob: &'a Glob) -> impl Iterator<Item = &'a Glob> {
        let prefixes = self
            .prefixes
            .iter()
            .copied()
            .filter(move |prefix| prefix.covers(glob));
        [glob, &Glob::Any].into_iter().chain(prefixes)
    }

    fn with_roles_including(&self, demands: &Demands<'a>, roles: &[Name]) -> Option<Winner<'a>> {
        let filed = self.by_demands.get(demands)?;
        filed
            .iter()
            .take(MAX_COMPARED)
            .copied()
            .find(|winner| roles_include(&winner.rule.roles, roles))
    }
}

/// Whether everyone who passes the `roles` list `narrow` passes `wide`. All pass an empty list.
fn roles_include(wide: &[Name], narrow: &[Name]) -> bool {
    wide.is_empty() || (!narrow.is_empty() && narrow.iter().all(|role| wide.contains(role)))
}
