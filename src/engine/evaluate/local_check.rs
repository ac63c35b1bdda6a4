//! Answering `rel` by a walk through the snapshot's own graph.
//!
//! The walk itself is in `crate::relations`. This file evaluates the conditions that it meets,
//! charges its steps to the decision's budget, and remembers the answers of long walks.

use super::facts::{Evaluator, Facts};
use super::related::RelationQuery;
use super::relationship::RelationshipFacts;
use crate::expr::cost::{STEPS_PER_EDGE, STEPS_TO_START_WALK, STEPS_WORTH_REMEMBERING};
use crate::expr::{self, Cause, Cure, Silent, Tracer};
use crate::model::answer::{Outcome, StepKind};
use crate::model::collections::HashMap;
use crate::model::data::RelationQuestion;
use crate::model::policy::Entity;
use crate::model::value::{Map, Truth};
use crate::relations::{Condition, Found, Overlays, Question};

/// The answer of one walk.
struct Walked {
    truth: Truth,
    /// A relationship's condition was evaluated, or the budget ran out. Another item of the call
    /// might then get another answer.
    depends_on_request: bool,
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// Whether the subject has the relation to `resource`, which is a type and an id.
    pub fn walk(
        &mut self,
        asked: &RelationQuery<'_>,
        resource: (&str, &str),
        overlays: Overlays<'_>,
    ) -> Truth {
        let Facts {
            walks,
            call_walks,
            scratch,
            ..
        } = self.facts;
        let (resource_type, resource_id) = resource;
        // It allocates, so it is built only where there is a memo to use it with.
        let question = || RelationQuestion {
            resource: Entity::new(resource_type, resource_id),
            relation: asked.relation.into(),
            subject: asked.subject.clone(),
            context: asked.ctx.clone(),
        };
        // INVARIANT: an item's own relationships make it another graph, so it shares no walks with
        // the rest of its call.
        let [_, own_relationships] = overlays;
        let shares_graph = own_relationships.is_none();

        let mut remembered = None;
        if !walks.is_empty() {
            remembered = walks.get(&question());
        }
        if remembered.is_none() && shares_graph && !call_walks.is_empty() {
            remembered = call_walks.get(&question());
        }
        // A trace wants the path of an answer that is true, and the cause of one that is unknown.
        if let Some(truth) = remembered
            && (!T::THOROUGH || truth == Truth::False)
        {
            return truth;
        }

        let steps_before = scratch.steps();
        let walked = self.walk_afresh(asked, resource, overlays);
        if scratch.steps() - steps_before > STEPS_WORTH_REMEMBERING && !scratch.is_spent() {
            let memo = if shares_graph && !walked.depends_on_request {
                *call_walks
            } else {
                walks
            };
            memo.remember(question(), walked.truth);
        }
        walked.truth
    }

    fn walk_afresh(
        &mut self,
        asked: &RelationQuery<'_>,
        resource: (&str, &str),
        overlays: Overlays<'_>,
    ) -> Walked {
        let facts = self.facts;
        let mut causes = Vec::new();
        // Many relationships may share a condition, and its result holds for the whole walk.
        let mut conditions_met = HashMap::default();
        let mut evaluate = |number, condition: &Condition| {
            *conditions_met.entry(number).or_insert_with(|| {
                evaluate_condition::<T>(facts, asked.ctx, condition, &mut causes)
            })
        };
        let found = facts.snapshot.graph.check(Question {
            subject: (&asked.subject.kind, &asked.subject.id),
            relation: asked.relation,
            resource,
            overlays,
            condition: &mut evaluate,
            max_work: facts.scratch.steps_left() as usize / STEPS_PER_EDGE,
            wants_path: T::THOROUGH,
        });
        let steps = STEPS_TO_START_WALK + STEPS_PER_EDGE * found.work;
        if facts.scratch.spend(steps).is_err() {
            self.tracer.fault(|| Cause::OverBudget);
            return Walked {
                truth: Truth::Unknown,
                depends_on_request: true,
            };
        }
        let truth = found.truth;
        self.trace_walk(found, causes);
        Walked {
            truth,
            depends_on_request: !conditions_met.is_empty(),
        }
    }

    /// Tells the tracer why the walk is unknown, or by which relationships it is true.
    #[inline(always)]
    fn trace_walk(&mut self, found: Found, causes: Vec<Cause>) {
        if found.truth == Truth::Unknown {
            if let Some(limit) = found.limit {
                self.tracer.fault(|| {
                    Cause::general(limit.to_string(), Cure::Edit("flatten the graph".into()))
                });
            }
            for cause in causes {
                self.tracer.fault(|| cause);
            }
        }
        for relationship in found.path {
            self.tracer.open(StepKind::Relationship, || relationship);
            self.tracer.close(Outcome::True);
        }
    }
}

/// Evaluates a relationship's condition. For a thorough tracer, `causes` gets those of the first
/// condition that is unknown.
#[inline]
fn evaluate_condition<'a, T: Tracer>(
    request: &'a Facts<'a>,
    ctx: &Map,
    condition: &Condition,
    causes: &mut Vec<Cause>,
) -> Truth {
    let test = &request.snapshot.program.relationship_conditions[condition.test as usize];
    let facts = RelationshipFacts {
        request,
        ctx,
        parameters: condition.parameters.as_ref(),
    };
    if request.scratch.spend(test.size()).is_err() {
        return Truth::Unknown;
    }
    let truth = expr::Evaluator::new(&facts, Silent).test(test);
    if T::THOROUGH && truth == Truth::Unknown && causes.is_empty() {
        *causes = facts.causes(test);
    }
    truth
}
