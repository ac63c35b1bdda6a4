//! Requests that two snapshots answer differently.

use super::encode::{Allowed, Encoder};
use super::example::{Gist, decide, example};
use super::regions::{ByType, Region};
use super::{Prover, StepBudget, Undecided};
use crate::analysis::formula::Logic;
use crate::analysis::logic::{Lit, SearchResult};
use crate::engine::Snapshot;
use crate::engine::program::{Rule, RuleId};
use crate::model::answer::Change;
use crate::model::collections::{HashMap, HashSet};
use crate::model::policy::{Effect, RuleRef};
use crate::model::request::Request;

/// Past this many, a region gets one example of each change, and not one for each rule.
const MAX_EXAMPLES: usize = 200;

#[derive(Default)]
pub struct Changes<'s> {
    /// Each with the changed rule that it is about, if there is one.
    pub examples: Vec<(Request, Option<RuleRef>)>,
    pub undecided: Vec<Undecided>,
    /// Some changed rules were left without an example of their own.
    pub is_cut_short: bool,
    /// Everywhere else, nothing changes.
    unproved: Vec<Region<'s>>,
}

impl Changes<'_> {
    pub fn is_proved_same(&self) -> bool {
        self.unproved.is_empty()
    }

    pub fn is_proved_same_on(&self, kind: &str) -> bool {
        !self.unproved.iter().any(|region| region.has(kind))
    }
}

/// A rule that the other side lacks, or has in another form.
struct Edit {
    rule: RuleRef,
    /// Where it does something else than before.
    matters: Lit,
    /// Where it is true or false on both sides.
    is_known: Lit,
}

struct Search<'a> {
    prover: &'a Prover<'a>,
    sides: [Encoder<'a>; 2],
}

pub fn changes<'s>(snapshots: [&'s Snapshot; 2], budget: &StepBudget<'_>) -> Changes<'s> {
    let (prover, [old, new]) = (Prover::new(budget), snapshots);
    let sides = [
        Encoder::new(&prover, old, 0),
        Encoder::new(&prover, new, (!old.graph.is_like(&new.graph)).into()),
    ];
    let (search, by_type, mut changes) = (
        Search {
            prover: &prover,
            sides,
        },
        snapshots.map(ByType::of),
        Changes::default(),
    );
    for region in Region::all(&by_type.each_ref()) {
        let rules = by_type.each_ref().map(|side| side.rules_in(&region));
        let differing = search
            .goals(&rules)
            .map(|(change, goal)| search.differs(change, &region, goal, &rules, &mut changes));
        changes
            .unproved
            .extend(differing.contains(&true).then_some(region));
    }
    changes
}

impl<'a> Search<'a> {
    fn goals(&self, rules: &[Vec<RuleId>; 2]) -> [(Change, Lit); 3] {
        let circuit = &self.prover.circuit;
        let allowed = |refuses_one| {
            [0, 1].map(|side| {
                Allowed {
                    refuses_one,
                    ..self.sides[side].formula()
                }
                .by(&rules[side])
            })
        };
        let has_obligations = |side: usize| {
            rules[side].iter().any(|id| {
                !self.sides[side]
                    .snapshot
                    .program
                    .rule(*id)
                    .obligations()
                    .is_empty()
            })
        };
        let [old, new] = allowed(false);
        let other_obligations =
            circuit.and((has_obligations(0) || has_obligations(1)).into(), || {
                let [without_old, without_new] = allowed(true);
                circuit.all([old, new, circuit.xor(without_old, without_new)])
            });
        [
            (Change::NewlyAllowed, circuit.all([!old, new])),
            (Change::NewlyDenied, circuit.all([old, !new])),
            (Change::Obligations, other_obligations),
        ]
    }

    /// False if it is proved that the region has no such change.
    fn differs(
        &self,
        change: Change,
        region: &Region<'_>,
        goal: Lit,
        rules: &[Vec<RuleId>; 2],
        changes: &mut Changes<'_>,
    ) -> bool {
        let circuit = &self.prover.circuit;
        let goal = region.narrowed(circuit, &self.sides[0], goal);
        let mut report = |obstacle| {
            let undecided = self.prover.undecided(obstacle);
            changes
                .undecided
                .extend((!changes.undecided.contains(&undecided)).then_some(undecided));
        };
        let any = match self.find(change, goal, Lit::TRUE) {
            SearchResult::Impossible(_) => return false,
            SearchResult::Undecided(obstacle) if obstacle.is_budget => {
                report(obstacle);
                return true;
            }
            other => other,
        };
        let (edits, mut found) = (self.edits(rules), Vec::new());
        let unexplained = !circuit.any(edits.iter().map(|edit| edit.matters));
        let parts = edits
            .iter()
            .map(|edit| (edit.matters, edit.is_known, Some(&edit.rule)))
            .chain([(unexplained, Lit::TRUE, None)]);
        for (part, wish, rule) in parts {
            if changes.examples.len() + found.len() >= MAX_EXAMPLES || circuit.budget.is_spent() {
                changes.is_cut_short = true;
                break;
            }
            match self.find(change, circuit.all([goal, part]), wish) {
                SearchResult::Found(request) => found.push((request, rule.cloned())),
                SearchResult::Impossible(_) => {}
                SearchResult::Undecided(obstacle) => report(obstacle),
            }
        }
        match any {
            SearchResult::Found(request) if found.is_empty() => found.push((request, None)),
            SearchResult::Undecided(obstacle) if found.is_empty() => report(obstacle),
            _ => {}
        }
        changes.examples.extend(found);
        true
    }

    fn find(&self, change: Change, goal: Lit, wish: Lit) -> SearchResult<Request> {
        let (circuit, snapshots) = (
            &self.prover.circuit,
            self.sides.each_ref().map(|side| side.snapshot),
        );
        if goal == Lit::FALSE
            && let Some(certificate) = circuit.budget.certify()
        {
            return SearchResult::Impossible(certificate);
        }
        let confirm = |request: &Request| {
            let both = [
                decide(snapshots[0], request, circuit.budget)?,
                decide(snapshots[1], request, circuit.budget)?,
            ];
            (Change::between(&both[0], &both[1]) == Some(change)).then(|| Gist::of(&both))
        };
        let mut solver = self.prover.solver(goal);
        solver.prefer(wish);
        solver.example(|values| example(circuit, values, &snapshots, &confirm))
    }

    /// Where the rule is true, where it is false, and all else that tells it from another.
    fn meaning(&self, side: usize, rule: &'a Rule) -> (Lit, Lit, Effect, i64, Vec<Lit>) {
        let mut formula = Allowed {
            refuses_one: true,
            ..self.sides[side].formula()
        };
        let mut obligations = Vec::new();
        for (place, obligation) in rule.obligations().iter().enumerate() {
            let tests = obligation
                .condition
                .iter()
                .chain(obligation.requirement.iter().map(|(test, _)| test));
            obligations.extend(
                tests.flat_map(|test| {
                    [true, false].map(|want| formula.evaluates_to(rule, test, want))
                }),
            );
            obligations.push(formula.is_refused(rule, place));
        }
        (
            formula.reaches(rule, true),
            formula.reaches(rule, false),
            rule.effect,
            rule.priority,
            obligations,
        )
    }

    /// Those of the new side first.
    fn edits(&self, rules: &[Vec<RuleId>; 2]) -> Vec<Edit> {
        let circuit = &self.prover.circuit;
        let [old, new] = [0, 1].map(|side| {
            let rules = rules[side]
                .iter()
                .map(|id| self.sides[side].snapshot.program.rule(*id));
            rules
                .map(|rule| (self.sides[side].locate(rule), self.meaning(side, rule)))
                .collect::<Vec<_>>()
        });
        let [old_meanings, new_meanings] = [&old, &new].map(|side| {
            side.iter()
                .map(|(_, meaning)| meaning)
                .collect::<HashSet<_>>()
        });
        let name = |rule: &RuleRef| (rule.policy_id.clone(), rule.rule_id.clone());
        let gone = || {
            old.iter()
                .filter(|(_, meaning)| !new_meanings.contains(meaning))
        };
        let mut earlier: HashMap<_, _> = gone()
            .map(|(rule, meaning)| (name(rule), meaning))
            .collect();
        let mut edits = Vec::new();
        for (rule, (yes, no, effect, priority, obligations)) in new
            .iter()
            .filter(|(_, meaning)| !old_meanings.contains(meaning))
        {
            let before = earlier.remove(&name(rule));
            let (old_yes, old_no) = before.map_or((Lit::FALSE, Lit::TRUE), |it| (it.0, it.1));
            let matters = match before
                .is_some_and(|it| (&it.2, &it.3, &it.4) == (effect, priority, obligations))
            {
                true => circuit.any([circuit.xor(*yes, old_yes), circuit.xor(*no, old_no)]),
                false => !circuit.all([*no, old_no]),
            };
            edits.push(Edit {
                rule: rule.clone(),
                matters,
                is_known: circuit.all([circuit.any([*yes, *no]), circuit.any([old_yes, old_no])]),
            });
        }
        let removed = gone().filter(|(rule, _)| earlier.contains_key(&name(rule)));
        edits.extend(removed.map(|(rule, (yes, no, ..))| Edit {
            rule: rule.clone(),
            matters: !*no,
            is_known: *yes,
        }));
        edits
    }
}
