//! Dead-code analysis: rules that can never match, rules whose removal changes no answer, and
//! tests that cannot go either way.
//!
//! Only what is proved is reported, so no example is ever needed. A rule counts as working as soon
//! as the theory finds no conflict, even if a function that it cannot reason about makes it idle.

use std::cell::RefCell;

use super::encode::{Encoder, Fixed, RuleEncoder};
use super::prover::Prover;
use super::regions::{Region, RulesByType};
use crate::analysis::formula::{Fact, Logic};
use crate::analysis::logic::{Lit, SearchResult, Solver, StepBudget};
use crate::engine::Snapshot;
use crate::engine::program::{Rule, RuleId};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Op, Root};
use crate::model::policy::{Glob, any_matches};
use crate::model::source::{Placed, Position};

/// The most steps that one search about a rule may take.
const STEPS_PER_SEARCH: u64 = 2_000_000;

/// What is amiss with a rule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Idle {
    NeverMatches,
    /// It can match, but every answer would be the same without it.
    NoEffect,
    /// The rule works, but the `&&` or `||` at this position can never be anything but `holds`, or
    /// unknown.
    ConstantPart {
        at: Position,
        holds: bool,
    },
    /// The budget ran out.
    Unexamined,
}

/// Whether a goal can be true.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Feasibility {
    /// The theory finds no conflict in it.
    Plausible,
    Impossible,
    Undecided,
}

struct IdleSearch<'a> {
    encoder: Encoder<'a>,
    by_type: RulesByType<'a>,
    regions: Vec<Region<'a>>,
    /// By goal. Rules for different types often come to the same formula.
    results: RefCell<HashMap<Lit, Feasibility>>,
}

/// The rules that are proved idle in whole or in part, and those that the budget did not last for.
pub fn idle_rules<'s>(snapshot: &'s Snapshot, budget: &StepBudget<'_>) -> Vec<(&'s Rule, Idle)> {
    let prover = Prover::new(budget);
    let by_type = RulesByType::of(snapshot);
    let search = IdleSearch {
        // A variable is often a switch, and the rule behind it is meant to be idle for now.
        encoder: Encoder::new(&prover, snapshot).with_open_variables(),
        regions: Region::partition(&[&by_type]),
        by_type,
        results: RefCell::default(),
    };
    let mut idle = Vec::new();
    for (rule, id) in snapshot.program.rules.iter().zip(0..) {
        if let Some(why) = search.examine(rule, id) {
            idle.push((rule, why));
        }
    }
    idle
}

impl<'a> IdleSearch<'a> {
    fn examine(&self, rule: &'a Rule, id: RuleId) -> Option<Idle> {
        // Both are asked, since a deny that is never true still has an effect where it is unknown.
        let can_match = self.check(self.encoder.rules().reaches(rule, true));
        let has_effect = self.has_effect(id);
        if can_match == Feasibility::Impossible {
            return Some(Idle::NeverMatches);
        }
        match has_effect {
            Feasibility::Impossible => Some(Idle::NoEffect),
            Feasibility::Undecided => Some(Idle::Unexamined),
            Feasibility::Plausible => self.constant_part(rule),
        }
    }

    fn check(&self, goal: Lit) -> Feasibility {
        let circuit = self.encoder.circuit;
        // INVARIANT: this comes before the cache. A goal that was built with an empty budget may be
        // any literal, and so could be taken for one that was proved impossible earlier.
        if circuit.budget.is_spent() {
            return Feasibility::Undecided;
        }
        let solve = || match Solver::new(circuit, goal, STEPS_PER_SEARCH).consistent() {
            SearchResult::Found(_) => Feasibility::Plausible,
            SearchResult::Impossible(_) => Feasibility::Impossible,
            SearchResult::Undecided(_) => Feasibility::Undecided,
        };
        *self.results.borrow_mut().entry(goal).or_insert_with(solve)
    }

    /// The first `&&` of the rule's condition that is never true, or `||` that is never false.
    fn constant_part(&self, rule: &'a Rule) -> Option<Idle> {
        let mut junctions = Vec::new();
        collect_junctions(rule.condition.as_deref()?, &mut junctions);
        for junction in junctions {
            let holds = junction.op == Op::Any;
            let opposite = self.encoder.test(Some(rule), junction).get(!holds);
            if self.check(opposite) == Feasibility::Impossible {
                return Some(Idle::ConstantPart {
                    at: junction.at,
                    holds,
                });
            }
        }
        None
    }

    /// Whether the rule changes some answer. Each of its types and actions is searched on its own.
    fn has_effect(&self, id: RuleId) -> Feasibility {
        let program = &self.encoder.snapshot.program;
        let written = program.written(program.rule(id));
        for kind in names_to_fix(&written.types) {
            let own_region = kind.map(Region::of_type);
            let regions = match &own_region {
                Some(region) => std::slice::from_ref(region),
                None => &self.regions,
            };
            for action in names_to_fix(&written.actions) {
                for region in regions {
                    let found = self.check(self.changes_answer(id, Fixed { kind, action }, region));
                    if found != Feasibility::Impossible {
                        return found;
                    }
                }
            }
        }
        Feasibility::Impossible
    }

    /// Where the answer would be another one without the rule.
    fn changes_answer(&self, id: RuleId, fixed: Fixed<'_>, region: &Region<'_>) -> Lit {
        let encoder = &self.encoder;
        let circuit = encoder.circuit;
        let mut with = self.by_type.rules_in(region);
        if !circuit.budget.try_spend(with.len()) {
            return Lit::TRUE;
        }
        with.retain(|other| self.shares_action(id, *other, fixed.action));
        let without: Vec<RuleId> = with.iter().copied().filter(|other| *other != id).collect();

        let mut rules = encoder.rules().assuming(fixed);
        let allowed =
            |rules: RuleEncoder<'_, 'a>| [rules.allowed_by(&with), rules.allowed_by(&without)];
        let [allowed_with, allowed_without] = allowed(rules);
        let obligations_differ = circuit.and(encoder.has_obligations(&with).into(), || {
            let [allowed_with, allowed_without] = allowed(rules.refusing_one_obligation());
            circuit.xor(allowed_with, allowed_without)
        });
        let covers = rules.fact(Fact::Covers(encoder.snapshot.program.rule(id)), true);
        let differs = circuit.any([
            circuit.xor(allowed_with, allowed_without),
            obligations_differ,
        ]);

        // Where no condition reads them, the fixed names are left out, so that the formula is one
        // that other rules have too.
        let has_fixed_names = [
            (Root::ResourceType, fixed.kind),
            (Root::Action, fixed.action),
        ]
        .into_iter()
        .filter(|(root, _)| encoder.snapshot.reads(*root))
        .filter_map(|(root, name)| Some(encoder.is_named(root, name?)));
        let goal = circuit.all(has_fixed_names.chain([covers, differs]));
        match fixed.kind {
            Some(_) => goal,
            None => region.restrict(encoder, goal),
        }
    }

    /// Whether the rule `other` covers `action`, or without one, any action of the rule `id`.
    fn shares_action(&self, id: RuleId, other: RuleId, action: Option<&str>) -> bool {
        let program = &self.encoder.snapshot.program;
        let actions = |id: RuleId| &program.written(program.rule(id)).actions;
        match action {
            Some(action) => any_matches(actions(other), action),
            None => actions(other)
                .iter()
                .any(|glob| actions(id).iter().any(|own| own.meets(glob))),
        }
    }
}

/// Collects each `&&` and `||`, the inner ones first. One with a plain `true` or `false` in it has
/// been switched on or off on purpose, and is left out.
fn collect_junctions<'e>(test: &'e Expr, found: &mut Vec<&'e Expr>) {
    let is_connective = matches!(test.op, Op::All | Op::Any | Op::Not);
    if !is_connective || test.args.iter().any(|part| part.as_value().is_some()) {
        return;
    }
    for part in &test.args {
        collect_junctions(part, found);
    }
    if test.op != Op::Not {
        found.push(test);
    }
}

/// Each name, or if there is a wildcard among them, a single `None` that stands for all.
fn names_to_fix(globs: &[Placed<Glob>]) -> Vec<Option<&str>> {
    let mut names = Vec::new();
    for glob in globs {
        let Glob::Exact(name) = &glob.item else {
            return vec![None];
        };
        names.push(Some(name.as_str()));
    }
    names
}
