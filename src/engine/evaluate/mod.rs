//! The one evaluator. Tracing is a type parameter, so an explanation runs the very code that decides.

mod conditions;
mod decide;
mod facts;
mod fault;
mod membership;
mod obligations;
mod operators;
mod patterns;
mod policies;
mod related;
mod rules;

pub use self::facts::{Checker, Facts};
pub use self::membership::Lookup;
pub use self::operators::{compare, networks, period, time};
pub use self::patterns::scalar_text;
pub use self::policies::{Tally, Verdict};
use super::program::Rule;
pub use crate::expr::{Coverage, Recorder, Silent, Tracer};
use crate::model::{Map, Observation, Outcome, StepKind, Truth};

/// Evaluates tests, rules and policies against one request.
pub struct Evaluator<'a, T> {
    pub facts: &'a Facts<'a>,
    pub tracer: T,
    /// The rule's `ctx`, while a relationship's condition is being evaluated.
    ctx: Option<&'a Map>,
    /// The rule whose condition is being evaluated.
    current: Option<&'a Rule>,
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    #[inline]
    pub fn new(facts: &'a Facts<'a>, tracer: T) -> Self {
        Self { facts, tracer, ctx: None, current: None }
    }

    /// Runs `body` as one step of the trace.
    #[inline]
    fn step(&mut self, kind: StepKind, text: impl FnOnce() -> String, body: impl FnOnce(&mut Self) -> Truth) -> Truth {
        self.tracer.open(kind, text);
        let truth = body(self);
        self.tracer.close(truth.into());
        truth
    }

    /// Traces a check that is never unknown, with the request's values at `roots`.
    #[inline]
    fn fact(&mut self, holds: bool, text: impl FnOnce() -> String, roots: &[crate::model::Root]) -> bool {
        let facts = self.facts;
        self.tracer.open(StepKind::Test, text);
        for root in roots {
            self.tracer.saw(|| Observation {
                path: root.name().to_owned(),
                value: facts.get(&crate::model::Path::of(*root)).brief(),
            });
        }
        self.tracer.close(if holds { Outcome::True } else { Outcome::False });
        holds
    }

    /// Kleene's `and`. A trace goes on past a false part, which cannot change the result, to show them all.
    #[inline]
    fn all<P>(&mut self, parts: impl IntoIterator<Item = P>, mut part: impl FnMut(&mut Self, P) -> Truth) -> Truth {
        let mut lowest = Truth::True;
        for item in parts {
            lowest = lowest.min(part(self, item));
            if lowest == Truth::False && !T::THOROUGH {
                break;
            }
        }
        lowest
    }
}
