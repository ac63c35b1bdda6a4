//! Equivalence checking: the requests that two snapshots answer differently.
//!
//! In each region, and for each kind of change, one search asks whether there is any such request.
//! Only if there may be does it work out which rules were edited, and look for an example of each.

use super::encode::{Encoder, RuleEncoder, Truths};
use super::example::{Rationale, confirmed_example, decide};
use super::prover::Prover;
use super::regions::{Region, RulesByType};
use super::undecided::Undecided;
use crate::analysis::formula::Logic;
use crate::analysis::logic::{Lit, Obstacle, SearchResult, StepBudget};
use crate::engine::Snapshot;
use crate::engine::program::{Rule, RuleId};
use crate::model::answer::Change;
use crate::model::collections::{HashMap, HashSet};
use crate::model::policy::{Effect, RuleRef};
use crate::model::request::Request;

/// Past this many, a region gets one example of each change, and not one for each rule.
const MAX_EXAMPLES: usize = 200;

/// How two snapshots differ. Having no examples does not make them the same: only
/// [`Self::is_proved_same`] says that.
pub struct Changes<'s> {
    /// Each comes with the edited rule that it is about, if there is one.
    pub examples: Vec<(Request, Option<RuleRef>)>,
    pub undecided: Vec<Undecided>,
    /// Whether some edited rules were left without an example of their own.
    pub is_cut_short: bool,
    /// The regions that differ, or may. For all others it is proved that nothing changes.
    unproved: Vec<Region<'s>>,
}

impl Changes<'_> {
    /// Whether it is proved that the same requests are allowed, with the same obligations.
    pub fn is_proved_same(&self) -> bool {
        self.unproved.is_empty()
    }

    /// Whether that is proved for the requests about one resource type.
    pub fn is_proved_same_on(&self, kind: &str) -> bool {
        !self.unproved.iter().any(|region| region.contains(kind))
    }
}

/// Compares the old snapshot, which comes first, with the new one.
pub fn changes<'s>(snapshots: [&'s Snapshot; 2], budget: &StepBudget<'_>) -> Changes<'s> {
    let [old, new] = snapshots;
    let prover = Prover::new(budget);
    let old_encoder = Encoder::new(&prover, old);
    let mut new_encoder = Encoder::new(&prover, new);
    if !old.graph.is_like(&new.graph) {
        new_encoder = new_encoder.with_other_relationships();
    }
    let old_rules = RulesByType::of(old);
    let new_rules = RulesByType::of(new);
    let mut changes = Changes {
        examples: Vec::new(),
        undecided: Vec::new(),
        is_cut_short: false,
        unproved: Vec::new(),
    };
    for region in Region::partition(&[&old_rules, &new_rules]) {
        let diff = RegionDiff {
            prover: &prover,
            old: Side {
                encoder: &old_encoder,
                rules: old_rules.rules_in(&region),
            },
            new: Side {
                encoder: &new_encoder,
                rules: new_rules.rules_in(&region),
            },
        };
        let mut is_proved_same = true;
        for (change, goal) in diff.goals() {
            let goal = region.restrict(&old_encoder, goal);
            match diff.find(change, goal, Lit::TRUE) {
                SearchResult::Impossible(_) => continue,
                SearchResult::Undecided(obstacle) if obstacle.is_budget => {
                    diff.report(obstacle, &mut changes)
                }
                SearchResult::Undecided(obstacle) => {
                    diff.add_examples(change, goal, Err(obstacle), &mut changes)
                }
                SearchResult::Found(request) => {
                    diff.add_examples(change, goal, Ok(request), &mut changes)
                }
            }
            is_proved_same = false;
        }
        if !is_proved_same {
            changes.unproved.push(region);
        }
    }
    changes
}

/// One snapshot, with its rules in one region.
struct Side<'e, 'a> {
    encoder: &'e Encoder<'a>,
    rules: Vec<RuleId>,
}

/// What a rule does. Two rules with equal meanings are alike, however they are written.
#[derive(PartialEq, Eq, Hash)]
struct Meaning {
    /// Where it matches, and where it surely does not.
    matches: Truths,
    consequences: Consequences,
}

/// What a rule does where it matches.
#[derive(PartialEq, Eq, Hash)]
struct Consequences {
    effect: Effect,
    priority: i64,
    /// The formulas of its obligations' tests and contents.
    obligations: Vec<Lit>,
}

impl<'a> Side<'_, 'a> {
    fn allowed(&self) -> Lit {
        self.encoder.rules().allowed_by(&self.rules)
    }

    /// Where a request is allowed although the obligation that the search picks is not met.
    fn allowed_without_one_obligation(&self) -> Lit {
        self.encoder
            .rules()
            .refusing_one_obligation()
            .allowed_by(&self.rules)
    }

    fn has_obligations(&self) -> bool {
        self.encoder.has_obligations(&self.rules)
    }

    fn meanings(&self) -> Vec<(RuleRef, Meaning)> {
        let encoder = self.encoder;
        let rules = self
            .rules
            .iter()
            .map(|id| encoder.snapshot.program.rule(*id));
        let formulas = encoder.rules().refusing_one_obligation();
        rules
            .map(|rule| (encoder.locate(rule), Meaning::of(rule, formulas)))
            .collect()
    }
}

impl Meaning {
    fn of<'a>(rule: &'a Rule, mut formulas: RuleEncoder<'_, 'a>) -> Self {
        let mut obligations = Vec::new();
        for (index, obligation) in rule.obligations().iter().enumerate() {
            let requirement = obligation.requirement.as_ref().map(|(test, _)| test);
            for test in obligation.condition.iter().chain(requirement) {
                obligations.push(formulas.evaluates_to(rule, test, true));
                obligations.push(formulas.evaluates_to(rule, test, false));
            }
            obligations.push(formulas.is_refused(rule, index));
        }
        Self {
            matches: Truths {
                yes: formulas.reaches(rule, true),
                no: formulas.reaches(rule, false),
            },
            consequences: Consequences {
                effect: rule.effect,
                priority: rule.priority,
                obligations,
            },
        }
    }
}

/// A rule that the other side lacks, or has in another form.
struct Edit {
    rule: RuleRef,
    /// Where it does something other than before.
    matters: Lit,
    /// Where it is true or false on both sides. An example there does not rest on an error.
    is_known: Lit,
}

/// The searches in one region.
struct RegionDiff<'e, 'a> {
    prover: &'a Prover<'a>,
    old: Side<'e, 'a>,
    new: Side<'e, 'a>,
}

impl RegionDiff<'_, '_> {
    /// For each kind of change, where it happens.
    fn goals(&self) -> [(Change, Lit); 3] {
        let circuit = &self.prover.circuit;
        let old = self.old.allowed();
        let new = self.new.allowed();
        // The obligations differ if there is one whose refusal stops one side, and not the other.
        let has_obligations = self.old.has_obligations() || self.new.has_obligations();
        let obligations_differ = circuit.and(has_obligations.into(), || {
            let old_without = self.old.allowed_without_one_obligation();
            let new_without = self.new.allowed_without_one_obligation();
            circuit.all([old, new, circuit.xor(old_without, new_without)])
        });
        [
            (Change::NewlyAllowed, circuit.all([!old, new])),
            (Change::NewlyDenied, circuit.all([old, !new])),
            (Change::Obligations, obligations_differ),
        ]
    }

    /// Adds an example of the change for each edited rule, and one that no edited rule explains,
    /// as where only the data has changed. If there is none of those, it falls back on `overall`,
    /// which is what the search for the whole goal gave.
    fn add_examples(
        &self,
        change: Change,
        goal: Lit,
        overall: Result<Request, Obstacle>,
        changes: &mut Changes<'_>,
    ) {
        let circuit = &self.prover.circuit;
        let edits = self.edits();
        let unexplained = !circuit.any(edits.iter().map(|edit| edit.matters));
        let count_before = changes.examples.len();
        for edit in edits.iter().map(Some).chain([None]) {
            if changes.examples.len() >= MAX_EXAMPLES || circuit.budget.is_spent() {
                changes.is_cut_short = true;
                break;
            }
            let part = edit.map_or(unexplained, |edit| edit.matters);
            let preference = edit.map_or(Lit::TRUE, |edit| edit.is_known);
            match self.find(change, circuit.all([goal, part]), preference) {
                SearchResult::Found(request) => {
                    changes
                        .examples
                        .push((request, edit.map(|edit| edit.rule.clone())));
                }
                SearchResult::Impossible(_) => {}
                SearchResult::Undecided(obstacle) => self.report(obstacle, changes),
            }
        }
        if changes.examples.len() == count_before {
            match overall {
                Ok(request) => changes.examples.push((request, None)),
                Err(obstacle) => self.report(obstacle, changes),
            }
        }
    }

    fn report(&self, obstacle: Obstacle, changes: &mut Changes<'_>) {
        self.prover.explain(obstacle).add_to(&mut changes.undecided);
    }

    /// A request that makes `goal` true, and in which the engine confirms this change.
    fn find(&self, change: Change, goal: Lit, preference: Lit) -> SearchResult<Request> {
        let circuit = &self.prover.circuit;
        // Where nothing has changed, both sides are the same literal, and no search is needed.
        if goal == Lit::FALSE
            && let Some(certificate) = circuit.budget.certify()
        {
            return SearchResult::Impossible(certificate);
        }
        let old = self.old.encoder.snapshot;
        let new = self.new.encoder.snapshot;
        let confirm = |request: &Request| {
            let before = decide(old, request, circuit.budget)?;
            let after = decide(new, request, circuit.budget)?;
            let is_that_change = Change::between(&before, &after) == Some(change);
            is_that_change.then(|| Rationale::of(&[before, after]))
        };
        let mut solver = self.prover.solver(goal);
        solver.prefer(preference);
        solver.example(|values| confirmed_example(circuit, values, &[old, new], &confirm))
    }

    /// The rules that were added or changed, and then those that were removed. A rule counts as
    /// changed if the old side has one with its ids whose meaning is gone.
    fn edits(&self) -> Vec<Edit> {
        let old = self.old.meanings();
        let new = self.new.meanings();
        let gone = missing_from(&new, &old);
        let mut unmatched: HashMap<_, _> = gone
            .iter()
            .map(|(rule, meaning)| (ids(rule), meaning))
            .collect();
        let mut edits = Vec::new();
        for (rule, meaning) in missing_from(&old, &new) {
            edits.push(self.edit(rule, unmatched.remove(&ids(rule)), meaning));
        }
        for (rule, meaning) in gone {
            if unmatched.contains_key(&ids(rule)) {
                edits.push(Edit {
                    rule: rule.clone(),
                    matters: !meaning.matches.no,
                    is_known: meaning.matches.yes,
                });
            }
        }
        edits
    }

    /// The edit of a rule that was changed, or with no meaning `before`, added.
    fn edit(&self, rule: &RuleRef, before: Option<&Meaning>, after: &Meaning) -> Edit {
        let circuit = &self.prover.circuit;
        let never = Truths {
            yes: Lit::FALSE,
            no: Lit::TRUE,
        };
        let old = before.map_or(never, |before| before.matches);
        let new = after.matches;
        let matters = if before.is_some_and(|before| before.consequences == after.consequences) {
            circuit.any([circuit.xor(new.yes, old.yes), circuit.xor(new.no, old.no)])
        } else {
            !circuit.all([new.no, old.no])
        };
        let is_known = circuit.all([
            circuit.any([new.yes, new.no]),
            circuit.any([old.yes, old.no]),
        ]);
        Edit {
            rule: rule.clone(),
            matters,
            is_known,
        }
    }
}

/// Those of `rules` whose meaning no rule of `side` has.
fn missing_from<'r>(
    side: &[(RuleRef, Meaning)],
    rules: &'r [(RuleRef, Meaning)],
) -> Vec<&'r (RuleRef, Meaning)> {
    let present: HashSet<&Meaning> = side.iter().map(|(_, meaning)| meaning).collect();
    rules
        .iter()
        .filter(|(_, meaning)| !present.contains(meaning))
        .collect()
}

/// What names a rule, whichever file and line it moves to.
fn ids(rule: &RuleRef) -> (&str, &str) {
    (&rule.policy_id, &rule.rule_id)
}
