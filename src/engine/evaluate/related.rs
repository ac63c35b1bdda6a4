//! Evaluating `rel`.

use super::relationship::RelationshipFacts;
use super::{Checker, Evaluator, Facts};
use crate::engine::program::Def;
use crate::expr::{self, Cause, Cure, Fault, Silent, Tracer, scalar_text};
use crate::model::answer::{Outcome, StepKind};
use crate::model::collections::HashMap;
use crate::model::data::{RelationAnswer, RelationQuestion};
use crate::model::expr::{Expr, RelationCall};
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity, Glob, split_entity};
use crate::model::request::MAX_NAME_BYTES;
use crate::model::text::{abridged, quoted};
use crate::model::value::{Kind, Map, Truth, Value, ValueRef};
use crate::relations::{Condition, Layer, Question};

/// A batch copies the context into each question for a remote checker.
const MAX_REMOTE_CONTEXT_BYTES: usize = 16 << 10;

/// What one step of a walk counts against the budget.
const STEPS_PER_EDGE: usize = 4;
/// What looking up a remote checker's answer counts.
const STEPS_PER_QUESTION: usize = 8;
/// A walk that costs less is cheaper to repeat.
const WORTH_REMEMBERING: u64 = 128;

/// What a `rel` asks, but for the resource.
pub struct Asked<'a> {
    pub subject: Entity,
    pub relation: &'a str,
    pub ctx: &'a Map,
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    pub(super) fn related(&mut self, call: RelationCall<'a>) -> Truth {
        self.tracer.open(StepKind::Test, || call.expr.to_string());
        let truth = self.asked(call).zip(self.related_resource(call)).map_or(
            Truth::Unknown,
            |(asked, resource)| {
                self.tracer.saw(|| crate::model::answer::Observation {
                    path: "asked".to_owned(),
                    value: Value::from(&*abridged(
                        &format!("{resource}#{}@{}", asked.relation, asked.subject),
                        400,
                    ))
                    .to_string(),
                });
                match self.facts.checker {
                    Checker::Local(overlays) => {
                        self.walk(&asked, (&resource.kind, &resource.id), overlays)
                    }
                    Checker::Remote(ask) => self.ask(call, asked, resource, ask),
                }
            },
        );
        self.tracer.close(truth.into());
        truth
    }

    pub fn asked(&mut self, call: RelationCall<'a>) -> Option<Asked<'a>> {
        let (own, scratch) = (self.facts.query.subject, &self.facts.scratch);
        let subject = match call.subject {
            Some(side) => self.side(side, DEFAULT_SUBJECT_TYPE)?,
            None => Entity::new(own.kind(), &own.id),
        };
        let mut ctx = Map::new();
        for (key, expr) in call.ctx_keys.iter().zip(call.ctx_values) {
            let value = self.value(expr)?;
            ctx.insert(key.clone(), self.afford(expr, scratch.copy(value))?);
        }
        let kept = (!ctx.is_empty()).then(|| scratch.keep(Value::Map(ctx)));
        let ctx = if let Some(ValueRef::Map(ctx)) = kept {
            ctx
        } else {
            const { &Map::new() }
        };
        Some(Asked {
            subject,
            relation: call.name,
            ctx,
        })
    }

    fn related_resource(&mut self, call: RelationCall<'a>) -> Option<Entity> {
        let own = self.facts.query.resource;
        match call.resource {
            Some(side) => self.side(side, &own.kind),
            None if own.id.is_empty() => self.fail(|| Cause::Other {
                attribute: "resource.id".into(),
                problem: "resource.id is absent; `rel` needs it".into(),
                cure: Cure::None,
            }),
            None => Some(Entity::new(&own.kind, &own.id)),
        }
    }

    fn side(&mut self, (kind, id): (Option<&str>, &'a Expr), default_type: &str) -> Option<Entity> {
        let value = self.value(id)?;
        entity(kind, value, default_type).map_or_else(
            |fault| self.fail(|| fault.about(id.bare(), value.kind())),
            Some,
        )
    }

    pub fn walk(
        &mut self,
        asked: &Asked<'_>,
        resource: (&str, &str),
        overlays: [Option<&Layer>; 2],
    ) -> Truth {
        let Facts {
            walks,
            call_walks,
            scratch,
            ..
        } = self.facts;
        let question = || RelationQuestion {
            resource: Entity::new(resource.0, resource.1),
            relation: asked.relation.into(),
            subject: asked.subject.clone(),
            context: asked.ctx.clone(),
        };
        // An item's own relationships make it another graph.
        let call_walks = Some(*call_walks).filter(|_| overlays[1].is_none());
        let known = [walks]
            .into_iter()
            .chain(call_walks)
            .filter(|walks| !walks.is_empty())
            .find_map(|walks| walks.get(&question()));
        // A trace wants the path, or the cause of doubt.
        if let Some(truth) = known.filter(|truth| !T::THOROUGH || *truth == Truth::False) {
            return truth;
        }
        let before = scratch.steps();
        let (truth, read_request) = self.walk_afresh(asked, resource, overlays);
        if scratch.steps() - before > WORTH_REMEMBERING && !scratch.is_spent() {
            call_walks
                .filter(|_| !read_request)
                .unwrap_or(walks)
                .remember(question(), truth);
        }
        truth
    }

    /// Also says whether a relationship's condition had a say.
    fn walk_afresh(
        &mut self,
        asked: &Asked<'_>,
        resource: (&str, &str),
        overlays: [Option<&Layer>; 2],
    ) -> (Truth, bool) {
        let (snapshot, mut faults) = (self.facts.snapshot, Vec::<Cause>::new());
        let request = self.facts;
        let mut evaluate = |condition: &Condition| {
            let test = &snapshot.program.relationship_conditions[condition.test as usize];
            let facts = RelationshipFacts {
                request,
                ctx: asked.ctx,
                parameters: condition.parameters.as_ref(),
            };
            if request.scratch.spend(test.size()).is_err() {
                return Truth::Unknown;
            }
            let truth = expr::Evaluator::new(&facts, Silent).test(test);
            if T::THOROUGH && truth == Truth::Unknown && faults.is_empty() {
                faults = facts.causes(test);
            }
            truth
        };
        // Many relationships may share a condition, and its result holds for the whole walk.
        let mut known = HashMap::default();
        let mut condition = |number, condition: &Condition| {
            *known.entry(number).or_insert_with(|| evaluate(condition))
        };
        let found = snapshot.graph.check(Question {
            subject: (&asked.subject.kind, &asked.subject.id),
            relation: asked.relation,
            resource,
            overlays,
            condition: &mut condition,
            max_work: request.scratch.steps_left() as usize / STEPS_PER_EDGE,
            wants_path: T::THOROUGH,
        });
        if request
            .scratch
            .spend(STEPS_PER_EDGE * (found.work + 2))
            .is_err()
        {
            self.tracer.fault(|| Cause::OverBudget);
            return (Truth::Unknown, true);
        }
        if found.truth == Truth::Unknown {
            if let Some(limit) = found.limit {
                self.tracer.fault(|| {
                    Cause::general(limit.to_string(), Cure::Edit("flatten the graph".into()))
                });
            }
            for cause in faults {
                self.tracer.fault(|| cause);
            }
        }
        for relationship in found.path {
            self.tracer.open(StepKind::Relationship, || relationship);
            self.tracer.close(Outcome::True);
        }
        (found.truth, !known.is_empty())
    }

    fn ask(
        &mut self,
        call: RelationCall<'a>,
        Asked {
            subject,
            relation,
            ctx,
        }: Asked<'_>,
        resource: Entity,
        ask: &dyn Fn(RelationQuestion) -> RelationAnswer,
    ) -> Truth {
        if self.facts.snapshot.graph.lacks(&resource.kind, relation) {
            return Truth::False;
        }
        if self
            .afford(call.expr, self.facts.scratch.spend(STEPS_PER_QUESTION))
            .is_none()
        {
            return Truth::Unknown;
        }
        let kind = resource.kind.clone();
        let answer = match self.remote_context(ctx) {
            Some(context) => ask(RelationQuestion {
                resource,
                relation: relation.into(),
                subject,
                context,
            }),
            None => RelationAnswer::Failed(
                "the relationship context passes the limit of 16 KiB".to_owned(),
            ),
        };
        match answer {
            RelationAnswer::Known(holds) => holds.into(),
            // A rule for every type may meet some that lack the relation. One that names the type has a mistake.
            RelationAnswer::NoSuchRelation if !self.names_type(call, &kind) => Truth::False,
            RelationAnswer::NoSuchRelation => {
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
            RelationAnswer::NotAsked => {
                self.tracer
                    .note(|| "not asked, since it cannot change the answer".to_owned());
                Truth::Unknown
            }
            RelationAnswer::Failed(why) => {
                self.tracer.fault(|| Cause::general(why, Cure::None));
                Truth::Unknown
            }
        }
    }

    /// A def belongs to no one rule, so there a relation that the type lacks is always a mistake.
    fn names_type(&self, call: RelationCall<'_>, kind: &str) -> bool {
        let by_rule = |(policy, place): (_, u32)| {
            let rule = &self.facts.snapshot.program.policy(policy).written.rules[place as usize];
            rule.types
                .iter()
                .any(|glob| matches!(&glob.item, Glob::Exact(name) if name == kind))
        };
        let by_rel = |(kind, id): (Option<&str>, &Expr)| kind.is_some() || id.as_value().is_some();
        let is_in = |def: &Def| def.body.any(&|part| std::ptr::eq(part, call.expr));
        self.facts.snapshot.program.defs.iter().any(is_in)
            || call.resource.is_some_and(by_rel)
            || self.facts.rule.get().is_none_or(by_rule)
    }

    fn remote_context(&self, own: &Map) -> Option<Map> {
        let shared = if let Some(Value::Map(shared)) = self.facts.query.context("_rebac") {
            shared
        } else {
            const { &Map::new() }
        };
        let fits = |map: &Map| {
            map.is_empty()
                || ValueRef::Map(map)
                    .write_json(&mut vec![0; MAX_REMOTE_CONTEXT_BYTES])
                    .1
        };
        let merged = (fits(shared) && fits(own)).then(|| shared.overlaid(own))?;
        Some(
            merged
                .into_entries()
                .into_iter()
                .filter(|(_, value)| *value != Value::Null)
                .collect(),
        )
    }
}

/// The subject or resource that a value names: an id if `kind` is given, and else also `type:id` or `{type, id}`.
pub fn entity(
    kind: Option<&str>,
    value: ValueRef<'_>,
    default_type: &str,
) -> Result<Entity, Fault> {
    if let (None, ValueRef::Map(map)) = (kind, value)
        && let [Some(kind), Some(id)] = ["type", "id"].map(|key| {
            map.get(key)?
                .as_str()
                .filter(|text| (1..=MAX_NAME_BYTES).contains(&text.len()))
        })
    {
        return Ok(Entity::new(kind, id));
    }
    let text = match value {
        ValueRef::Absent => Err(Fault::Absent(0)),
        ValueRef::Bool(_) => Err(Fault::Mistyped(0, Kind::Text)),
        _ => scalar_text(value, 0),
    }?;
    match kind.map_or_else(|| split_entity(&text, default_type), |kind| (kind, &text)) {
        ("", _) | (_, "") => Err(Fault::Absent(0)),
        _ if text.len() > 2 * MAX_NAME_BYTES => Err(Fault::Unfit(0, "is too long to be an id")),
        (kind, id) => Ok(Entity::new(kind, id)),
    }
}
