//! Checking an invariant: that no request of which a `never` condition is true is allowed.

use super::encode::Encoder;
use super::example::{Rationale, confirmed_example, decide, replay};
use super::prover::Prover;
use super::regions::{Region, RulesByType};
use super::undecided::Undecided;
use crate::analysis::logic::{SearchResult, StepBudget};
use crate::engine::Snapshot;
use crate::engine::evaluate::Evaluator;
use crate::expr::Silent;
use crate::model::expr::Expr;
use crate::model::request::Request;
use crate::model::value::Truth;

/// Whether an invariant holds.
pub enum Verdict {
    Proved,
    /// It is proved, but only because the condition is true of no request at all.
    Vacuous,
    /// This request is allowed, and the condition is true of it.
    Broken(Box<Request>),
    Undecided(Undecided),
}

/// Looks for a request that `snapshot` allows, and of which `never` is true. That condition was
/// compiled into `beside`, a snapshot with the same data.
pub fn check_invariant(
    snapshot: &Snapshot,
    beside: &Snapshot,
    never: &Expr,
    budget: &StepBudget<'_>,
) -> Verdict {
    let prover = Prover::new(budget);
    let circuit = &prover.circuit;
    let is_forbidden = Encoder::new(&prover, beside).test(None, never).yes;
    if let SearchResult::Impossible(_) = prover.solver(is_forbidden).consistent() {
        return Verdict::Vacuous;
    }

    let confirm = |request: &Request| {
        let truth = replay(beside, request, budget, |call, query| {
            call.with_local_facts(query, |facts| Evaluator::new(facts, Silent).test(never))
                .ok()
        });
        let decision = decide(snapshot, request, budget)?;
        let is_violation = decision.allowed && truth == Some(Truth::True);
        is_violation.then(|| Rationale::of(&[decision]))
    };
    let encoder = Encoder::new(&prover, snapshot);
    let by_type = RulesByType::of(snapshot);
    let mut first_obstacle = None;
    for region in Region::partition(&[&by_type]) {
        let is_allowed = encoder.rules().allowed_by(&by_type.rules_in(&region));
        let goal = region.restrict(&encoder, circuit.all([is_forbidden, is_allowed]));
        let mut solver = prover.solver(goal);
        match solver.example(|values| confirmed_example(circuit, values, &[snapshot], &confirm)) {
            SearchResult::Found(request) => return Verdict::Broken(request.into()),
            SearchResult::Impossible(_) => {}
            // Another region may still show that it is broken.
            SearchResult::Undecided(obstacle) => first_obstacle = first_obstacle.or(Some(obstacle)),
        }
        if first_obstacle.is_some() && budget.is_spent() {
            break;
        }
    }
    match first_obstacle {
        Some(obstacle) => Verdict::Undecided(prover.explain(obstacle)),
        None => Verdict::Proved,
    }
}
