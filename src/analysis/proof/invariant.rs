//! Whether any request of which a condition is true is allowed.

use super::encode::Encoder;
use super::example::{Gist, decide, example, replay};
use super::regions::{ByType, Region};
use super::{Prover, StepBudget, Undecided};
use crate::analysis::logic::SearchResult;
use crate::engine::Snapshot;
use crate::engine::evaluate::Evaluator;
use crate::expr::Silent;
use crate::model::expr::Expr;
use crate::model::request::Request;
use crate::model::value::Truth;

pub enum Verdict {
    Proved,
    /// It is proved, but only because the condition is true of no request at all.
    Vacuous,
    Broken(Box<Request>),
    Undecided(Undecided),
}

/// `never` belongs to `beside`, a snapshot with the same data as `snapshot`.
pub fn check_invariant(
    snapshot: &Snapshot,
    beside: &Snapshot,
    never: &Expr,
    budget: &StepBudget<'_>,
) -> Verdict {
    let prover = Prover::new(budget);
    let (circuit, encoder, by_type) = (
        &prover.circuit,
        Encoder::new(&prover, snapshot, 0),
        ByType::of(snapshot),
    );
    let is_forbidden = Encoder::new(&prover, beside, 0).test(None, never).yes;
    if let SearchResult::Impossible(_) = prover.solver(is_forbidden).consistent() {
        return Verdict::Vacuous;
    }
    let confirm = |request: &Request| {
        let truth = replay(beside, request, budget, |call, query| {
            call.with_local_facts(query, |facts| Evaluator::new(facts, Silent).test(never))
                .ok()
        });
        decide(snapshot, request, budget)
            .filter(|it| it.allowed && truth == Some(Truth::True))
            .map(|it| Gist::of(&[it]))
    };
    let mut undecided = None;
    for region in Region::all(&[&by_type]) {
        let goal = circuit.all([
            is_forbidden,
            encoder.formula().by(&by_type.rules_in(&region)),
        ]);
        match prover
            .solver(region.narrowed(circuit, &encoder, goal))
            .example(|values| example(circuit, values, &[snapshot], &confirm))
        {
            SearchResult::Found(request) => return Verdict::Broken(request.into()),
            SearchResult::Impossible(_) => {}
            SearchResult::Undecided(obstacle) => undecided = undecided.or(Some(obstacle)),
        }
        if undecided.is_some() && budget.is_spent() {
            break;
        }
    }
    undecided.map_or(Verdict::Proved, |obstacle| {
        Verdict::Undecided(prover.undecided(obstacle))
    })
}
