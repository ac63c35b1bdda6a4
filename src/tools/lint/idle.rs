//! Rules that a search proves to do nothing, or to have a part that does nothing.
//!
//! The search is `analysis::proof::idle_rules`. This module puts its results into words, and keeps
//! quiet about a rule for which a more telling finding has already been made.

use super::findings::{Findings, LintCode};
use super::site::PolicySite;
use crate::analysis::proof::{Effort, Idle, StepBudget, idle_rules};
use crate::engine::Snapshot;
use crate::model::collections::{HashMap, HashSet};
use crate::model::file::File;
use crate::model::policy::{Effect, Rule};
use crate::model::source::Position;

/// These already say why a rule does nothing.
const EXPLAINING: [LintCode; 4] = [
    LintCode::PotentiallyUnreachable,
    LintCode::OverlappedByDeny,
    LintCode::UnassignedPolicy,
    LintCode::GuardWithoutGrant,
];

/// Reports the idle rules, and returns how many rules the budget did not last for.
#[must_use]
pub fn check(
    snapshot: &Snapshot,
    active: &[PolicySite<'_>],
    effort: Effort<'_>,
    findings: &mut Findings,
) -> usize {
    let idle: HashMap<_, _> = idle_rules(snapshot, &StepBudget::new(effort))
        .into_iter()
        .map(|(rule, why)| (snapshot.program.key_of(rule), why))
        .collect();
    let explained = ExplainedLines::of(findings);

    for &PolicySite { file, top, policy } in active {
        for rule in policy.rules.iter() {
            let Some(&why) = idle.get(&policy.key_of(rule)) else {
                continue;
            };
            let positions = [rule.at, policy.at, top.at];
            if !positions.iter().any(|at| explained.contains(file, at.line)) {
                report(why, file, rule, &positions, findings);
            }
        }
    }
    idle.values()
        .filter(|why| **why == Idle::Unexamined)
        .count()
}

/// The lines that have one of the [`EXPLAINING`] findings, each with the name of its file.
struct ExplainedLines(HashSet<(String, u32)>);

impl ExplainedLines {
    fn of(findings: &Findings) -> Self {
        let mut lines = HashSet::default();
        for finding in &findings.warnings {
            let code = finding.code.as_deref();
            if EXPLAINING
                .iter()
                .any(|explaining| code == Some(explaining.name()))
            {
                lines.insert((finding.file.clone(), finding.line));
            }
        }
        Self(lines)
    }

    /// A comment that silences such a finding counts too, or it would only give way to this one.
    fn contains(&self, file: &File, line: u32) -> bool {
        self.0.contains(&(file.source.name.to_string(), line))
            || EXPLAINING
                .iter()
                .any(|code| file.source.allows(line, code.name()))
    }
}

/// `positions` are those of the rule and of the policies around it.
fn report(why: Idle, file: &File, rule: &Rule, positions: &[Position], findings: &mut Findings) {
    match why {
        Idle::Unexamined => {}
        Idle::NeverMatches => findings.add(
            LintCode::NeverMatches,
            file,
            positions,
            "this rule matches no request",
            "look for two tests that exclude each other, here or in its policy",
        ),
        Idle::NoEffect => report_no_effect(file, rule, positions, findings),
        Idle::ConstantPart { at, holds } => {
            let (message, hint) = if holds {
                (
                    "one of these tests always holds",
                    "for none of several values, join them with `&&`",
                )
            } else {
                (
                    "these tests never hold together",
                    "for any one of them, join them with `||`",
                )
            };
            // Rules with the same condition share one tree, which has the positions of the first.
            let is_in_this_rule = rule
                .condition
                .as_ref()
                .is_some_and(|condition| condition.any(&|part| part.at == at));
            let mut positions = positions.to_vec();
            if is_in_this_rule {
                positions.insert(0, at);
            }
            findings.add(LintCode::ConstantCondition, file, &positions, message, hint);
        }
    }
}

fn report_no_effect(file: &File, rule: &Rule, positions: &[Position], findings: &mut Findings) {
    if adds_to_a_denial(rule) {
        return;
    }
    let (message, hint) = match rule.effect {
        Effect::Deny => (
            "this deny changes no answer: all that it denies is denied without it",
            "check how its actions and types are spelt, or remove it",
        ),
        Effect::Permit => (
            "this permit changes no answer: another rule allows, or denies, all that it would",
            "narrow the other rule, or remove this one",
        ),
    };
    findings.add(LintCode::NoEffect, file, positions, message, hint);
}

/// Whether it gives a denial a message, obligations or a challenge. The search sees none of these.
fn adds_to_a_denial(rule: &Rule) -> bool {
    let has_obligation_for_denial = match rule.effect {
        Effect::Deny => !rule.obligations.is_empty(),
        Effect::Permit => rule
            .obligations
            .iter()
            .any(|obligation| obligation.requirement.is_some()),
    };
    !rule.message.is_empty() || has_obligation_for_denial
}
