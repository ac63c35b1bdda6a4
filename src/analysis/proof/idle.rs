//! Rules that can never match, rules whose removal changes no answer, and tests that cannot go either way.

use super::encode::{Allowed, Encoder, Fixed};
use super::regions::{ByType, Region};
use super::{Prover, StepBudget};
use crate::analysis::formula::{Fact, Logic};
use crate::analysis::logic::{Lit, SearchResult, Solver};
use crate::engine::Snapshot;
use crate::engine::program::{Rule, RuleId};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Op, Root};
use crate::model::policy::{Glob, any_matches};
use crate::model::source::{Placed, Position};

/// What the search for one rule may take.
const STEPS_PER_RULE: u64 = 2_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Idle {
    NeverMatches,
    NoEffect,
    /// The rule works, but the tests that are joined at this place can never all hold, or never all fail.
    ConstantPart {
        at: Position,
        holds: bool,
    },
    /// The budget ran out.
    Unexamined,
}

struct Search<'a> {
    prover: &'a Prover<'a>,
    encoder: Encoder<'a>,
    by_type: ByType<'a>,
    regions: Vec<Region<'a>>,
    /// Rules for different types often come to the same formula.
    known: HashMap<Lit, Option<bool>>,
}

/// Only what is proved is reported. A rule that only a test beyond the search could make idle counts as working.
pub fn idle_rules<'s>(snapshot: &'s Snapshot, budget: &StepBudget<'_>) -> Vec<(&'s Rule, Idle)> {
    let (prover, by_type) = (Prover::new(budget), ByType::of(snapshot));
    let (mut encoder, regions) = (Encoder::new(&prover, snapshot, 0), Region::all(&[&by_type]));
    // A variable is often a switch, and the rule behind it is meant to be idle for now.
    encoder.opens_variables = true;
    let mut search = Search {
        prover: &prover,
        encoder,
        by_type,
        regions,
        known: HashMap::default(),
    };
    let mut idle = Vec::new();
    for (rule, id) in snapshot.program.rules.iter().zip(0..) {
        // A deny that is never true still has an effect where it is unknown.
        let why = match (search.can_match(id), search.has_effect(id)) {
            (Some(false), _) => Idle::NeverMatches,
            (_, Some(false)) => Idle::NoEffect,
            (_, None) => Idle::Unexamined,
            (_, Some(true)) => match search.constant_part(rule) {
                Some(part) => part,
                None => continue,
            },
        };
        idle.push((rule, why));
    }
    idle
}

/// The inner ones first. One with a plain `true` or `false` in it has been switched on or off on purpose.
fn add_junctions<'e>(test: &'e Expr, found: &mut Vec<&'e Expr>) {
    if !matches!(test.op, Op::All | Op::Any | Op::Not)
        || test.args.iter().any(|part| part.as_value().is_some())
    {
        return;
    }
    for part in &test.args {
        add_junctions(part, found);
    }
    if test.op != Op::Not {
        found.push(test);
    }
}

/// Each name, or if there is a wildcard, one `None` for all.
fn names(globs: &[Placed<Glob>]) -> Vec<Option<&str>> {
    let exact = globs.iter().map(|glob| {
        if let Glob::Exact(name) = &glob.item {
            Some(Some(name.as_str()))
        } else {
            None
        }
    });
    exact.collect::<Option<_>>().unwrap_or_else(|| vec![None])
}

impl<'a> Search<'a> {
    fn is_possible(&mut self, goal: Lit) -> Option<bool> {
        let circuit = &self.prover.circuit;
        let find = || match Solver::new(circuit, goal, STEPS_PER_RULE).consistent() {
            SearchResult::Found(_) => Some(true),
            SearchResult::Impossible(_) => Some(false),
            SearchResult::Undecided(_) => None,
        };
        (!circuit.budget.is_spent()).then(|| *self.known.entry(goal).or_insert_with(find))?
    }

    fn can_match(&mut self, id: RuleId) -> Option<bool> {
        self.is_possible(
            self.encoder
                .formula()
                .reaches(self.encoder.snapshot.program.rule(id), true),
        )
    }

    /// The first `&&` of the rule's condition that is never true, or `||` that is never false.
    fn constant_part(&mut self, rule: &'a Rule) -> Option<Idle> {
        let mut joined = Vec::new();
        add_junctions(rule.condition.as_deref()?, &mut joined);
        for part in joined {
            let holds = part.op == Op::Any;
            if self.is_possible(self.encoder.test(Some(rule), part).get(!holds)) == Some(false) {
                return Some(Idle::ConstantPart { at: part.at, holds });
            }
        }
        None
    }

    fn has_effect(&mut self, id: RuleId) -> Option<bool> {
        let program = &self.encoder.snapshot.program;
        let written = program.written(program.rule(id));
        for (kind, action) in names(&written.types).into_iter().flat_map(|kind| {
            names(&written.actions)
                .into_iter()
                .map(move |it| (kind, it))
        }) {
            for place in 0..if kind.is_some() {
                1
            } else {
                self.regions.len()
            } {
                let goal = self.effect(
                    id,
                    Fixed { kind, action },
                    kind.map(Region::of_type)
                        .as_ref()
                        .unwrap_or(&self.regions[place]),
                );
                if self.is_possible(goal)? {
                    return Some(true);
                }
            }
        }
        Some(false)
    }

    /// Where the answer is another one without the rule.
    fn effect(&self, id: RuleId, fixed: Fixed<'_>, region: &Region<'_>) -> Lit {
        let (circuit, snapshot) = (&self.prover.circuit, self.encoder.snapshot);
        let (program, mut with) = (&snapshot.program, self.by_type.rules_in(region));
        if !circuit.budget.try_spend(with.len()) {
            return Lit::TRUE;
        }
        let actions = |id: RuleId| &program.written(program.rule(id)).actions;
        with.retain(|other| match fixed.action {
            Some(action) => any_matches(actions(*other), action),
            None => actions(*other)
                .iter()
                .any(|glob| actions(id).iter().any(|own| own.meets(glob))),
        });
        let without: Vec<RuleId> = with.iter().copied().filter(|other| *other != id).collect();
        let allowed = |refuses_one| {
            [&with, &without].map(|rules| {
                Allowed {
                    encoder: &self.encoder,
                    fixed,
                    refuses_one,
                }
                .by(rules)
            })
        };
        let [before, after] = allowed(false);
        let other_obligations = circuit.and(
            with.iter()
                .any(|id| !program.rule(*id).obligations().is_empty())
                .into(),
            || {
                let [before, after] = allowed(true);
                circuit.xor(before, after)
            },
        );
        let covers = Allowed {
            fixed,
            ..self.encoder.formula()
        }
        .fact(Fact::Covers(program.rule(id)), true);
        // Where no condition reads them, the names are left out, so that the formula is one that other rules have too.
        let names = [
            (Root::ResourceType, fixed.kind),
            (Root::Action, fixed.action),
        ]
        .into_iter()
        .filter(|(root, _)| snapshot.reads(*root));
        let names = names.filter_map(|(root, name)| Some(self.encoder.is_named(root, name?)));
        let goal = circuit.all(names.chain([
            covers,
            circuit.any([circuit.xor(before, after), other_obligations]),
        ]));
        if fixed.kind.is_some() {
            goal
        } else {
            region.narrowed(circuit, &self.encoder, goal)
        }
    }
}
