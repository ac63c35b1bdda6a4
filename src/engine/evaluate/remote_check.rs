//! Answering `rel` from what a remote checker has said. Nothing is fetched here: `engine::remote`
//! tells how the answers get there.

use super::facts::Evaluator;
use super::related::RelationQuery;
use crate::engine::program::Def;
use crate::engine::query::{RELATIONSHIP_CONTEXT, without_nulls};
use crate::expr::cost::STEPS_PER_QUESTION;
use crate::expr::{Cause, Cure, Tracer};
use crate::model::data::{RelationAnswer, RelationQuestion};
use crate::model::expr::RelationCall;
use crate::model::policy::{Entity, Glob};
use crate::model::text::quoted;
use crate::model::value::{Map, Truth, Value, ValueRef};

/// The limit on each half of a question's context, since a batch copies it into every question.
const MAX_CONTEXT_BYTES: usize = 16 << 10;

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// INVARIANT: a question that was not asked, or that failed, is unknown and never false.
    pub(super) fn ask_remote(
        &mut self,
        call: RelationCall<'a>,
        asked: RelationQuery<'_>,
        resource: Entity,
        ask: &dyn Fn(RelationQuestion) -> RelationAnswer,
    ) -> Truth {
        let relation = asked.relation;
        if self.facts.snapshot.graph.lacks(&resource.kind, relation) {
            return Truth::False;
        }
        let spent = self.facts.scratch.spend(STEPS_PER_QUESTION);
        if self.or_unknown(call.expr, spent).is_none() {
            return Truth::Unknown;
        }
        let kind = resource.kind.clone();
        let answer = match self.remote_context(asked.ctx) {
            Some(context) => ask(RelationQuestion {
                resource,
                relation: relation.into(),
                subject: asked.subject,
                context,
            }),
            None => RelationAnswer::Failed(
                "the relationship context passes the limit of 16 KiB".to_owned(),
            ),
        };
        match answer {
            RelationAnswer::Known(holds) => holds.into(),
            RelationAnswer::NoSuchRelation if self.expects_relation(call, &kind) => {
                let why = format!(
                    "SpiceDB's {} has no relation or permission {}",
                    quoted(&kind),
                    quoted(relation)
                );
                self.tracer.fault(|| {
                    Cause::general(why, Cure::Edit("mend the rule or the schema".into()))
                });
                Truth::Unknown
            }
            RelationAnswer::NoSuchRelation => Truth::False,
            RelationAnswer::NotAsked => {
                self.add_note("not asked, since it cannot change the answer");
                Truth::Unknown
            }
            RelationAnswer::Failed(why) => {
                self.tracer.fault(|| Cause::general(why, Cure::None));
                Truth::Unknown
            }
        }
    }

    /// Whether it is a mistake that the type lacks the relation. A rule for every type may meet
    /// some that do, but one that names the type should not.
    fn expects_relation(&self, call: RelationCall<'_>, kind: &str) -> bool {
        let program = &self.facts.snapshot.program;
        // A def belongs to no one rule, so there it is always a mistake.
        let has_call = |def: &Def| def.body.any(&|part| std::ptr::eq(part, call.expr));
        if program.defs.iter().any(has_call) {
            return true;
        }
        // The `rel` itself gives the type, or a constant resource.
        if let Some((given_type, id)) = call.resource
            && (given_type.is_some() || id.as_value().is_some())
        {
            return true;
        }
        let Some(rule) = self.facts.current_rule.get() else {
            return true;
        };
        let types = &program.written_at(rule).types;
        types
            .iter()
            .any(|glob| matches!(&glob.item, Glob::Exact(name) if name == kind))
    }

    /// The rule's `ctx` laid over the request's `context._rebac`, or `None` if either is too large.
    fn remote_context(&self, ctx: &Map) -> Option<Map> {
        let sent = match self.facts.query.context(RELATIONSHIP_CONTEXT) {
            Some(Value::Map(sent)) => sent,
            _ => const { &Map::new() },
        };
        if !fits_in_question(sent) || !fits_in_question(ctx) {
            return None;
        }
        Some(without_nulls(sent.overlaid(ctx)))
    }
}

fn fits_in_question(map: &Map) -> bool {
    if map.is_empty() {
        return true;
    }
    let mut buffer = vec![0; MAX_CONTEXT_BYTES];
    let (_, is_whole) = ValueRef::Map(map).write_json(&mut buffer);
    is_whole
}
