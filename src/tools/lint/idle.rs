//! Rules that the proofs' search shows to do nothing.

use super::{Findings, Site};
use crate::analysis::proof::{Effort, Idle, StepBudget, idle_rules};
use crate::engine::Snapshot;
use crate::model::collections::{HashMap, HashSet};
use crate::model::policy::Effect;

/// These already say why a rule does nothing.
const EXPLAINING: [&str; 4] = [
    "POTENTIALLY_UNREACHABLE",
    "OVERLAPPED_BY_DENY",
    "UNASSIGNED_POLICY",
    "GUARD_WITHOUT_GRANT",
];

/// Returns how many rules the budget did not last for.
pub fn check(
    snapshot: &Snapshot,
    active: &[Site<'_>],
    effort: Effort<'_>,
    findings: &mut Findings,
) -> usize {
    let idle = idle_rules(snapshot, &StepBudget::new(effort));
    let idle: HashMap<_, _> = idle
        .into_iter()
        .map(|(rule, why)| (snapshot.program.key_of(rule), why))
        .collect();
    let explaining = findings.0.iter().filter(|it| {
        it.code
            .as_deref()
            .is_some_and(|code| EXPLAINING.contains(&code))
    });
    let explained: HashSet<_> = explaining.map(|it| (it.file.clone(), it.line)).collect();
    for Site { file, top, policy } in active {
        for rule in &*policy.rules {
            let places = [rule.at, policy.at, top.at];
            let is_explained = places.iter().any(|at| {
                explained.contains(&(file.source.name.to_string(), at.line))
                    || EXPLAINING.iter().any(|it| file.source.allows(at.line, it))
            });
            let (code, message, cure) = match (
                idle.get(&policy.key_of(rule)).filter(|_| !is_explained),
                rule.effect,
            ) {
                (None | Some(Idle::Unexamined), _) => continue,
                (Some(&Idle::ConstantPart { at, holds }), _) => {
                    let (message, cure) = if holds {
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
                    // Rules with the same condition share one tree, which has the places of the first.
                    let own = rule
                        .condition
                        .iter()
                        .filter(|own| own.any(&|part| part.at == at))
                        .map(|_| at);
                    findings.add(
                        "CONSTANT_CONDITION",
                        file,
                        &Vec::from_iter(own.chain(places)),
                        message,
                        cure,
                    );
                    continue;
                }
                (Some(Idle::NeverMatches), _) => (
                    "NEVER_MATCHES",
                    "this rule matches no request",
                    "look for two tests that exclude each other, here or in its policy",
                ),
                // The search does not see the message, the obligations and the challenge that come with a denial.
                (Some(Idle::NoEffect), effect)
                    if !rule.message.is_empty()
                        || rule
                            .obligations
                            .iter()
                            .any(|it| effect == Effect::Deny || it.requirement.is_some()) =>
                {
                    continue;
                }
                (Some(Idle::NoEffect), Effect::Deny) => (
                    "NO_EFFECT",
                    "this deny changes no answer: all that it denies is denied without it",
                    "check how its actions and types are spelt, or remove it",
                ),
                (Some(Idle::NoEffect), Effect::Permit) => (
                    "NO_EFFECT",
                    "this permit changes no answer: another rule allows, or denies, all that it would",
                    "narrow the other rule, or remove this one",
                ),
            };
            findings.add(code, file, &places, message, cure);
        }
    }
    idle.values()
        .filter(|why| **why == Idle::Unexamined)
        .count()
}
