//! Evaluating `rel`: working out its subject, its resource and its `ctx`.
//!
//! The question then goes to the snapshot's graph (`local_check`) or to SpiceDB (`remote_check`).

use super::facts::{Evaluator, RelationChecker};
use crate::expr::{Cause, Cure, Fault, Tracer, scalar_text};
use crate::model::answer::{Observation, StepKind};
use crate::model::expr::{Expr, RelationCall};
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity, split_entity};
use crate::model::request::MAX_NAME_BYTES;
use crate::model::text::abridged;
use crate::model::value::{Kind, Map, Truth, Value, ValueRef};

/// How much of a question a trace shows.
const MAX_SHOWN_LENGTH: usize = 400;
/// The limit on a text that names an entity, which may hold both a type and an id.
const MAX_ENTITY_BYTES: usize = 2 * MAX_NAME_BYTES;

/// What a `rel` asks, but for the resource. A plan asks this of many resources.
pub struct RelationQuery<'a> {
    pub subject: Entity,
    pub relation: &'a str,
    /// The values that the rule passes to the conditions of relationships.
    pub ctx: &'a Map,
}

impl RelationQuery<'_> {
    /// How a trace shows the whole question: `doc:plan#viewer@user:ana`.
    fn observation(&self, resource: &Entity) -> Observation {
        let question = format!("{resource}#{}@{}", self.relation, self.subject);
        Observation {
            path: "asked".to_owned(),
            value: Value::from(&*abridged(&question, MAX_SHOWN_LENGTH)).to_string(),
        }
    }
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    pub(super) fn related(&mut self, call: RelationCall<'a>) -> Truth {
        self.tracer.open(StepKind::Test, || call.expr.to_string());
        // Both are evaluated even if the first is unknown, so that the causes of both are reported.
        let asked = self.asked(call);
        let resource = self.related_resource(call);
        let truth = if let Some(asked) = asked
            && let Some(resource) = resource
        {
            self.tracer.saw(|| asked.observation(&resource));
            match self.facts.checker {
                RelationChecker::Local(overlays) => {
                    self.walk(&asked, (&resource.kind, &resource.id), overlays)
                }
                RelationChecker::Remote(ask) => self.ask_remote(call, asked, resource, ask),
            }
        } else {
            Truth::Unknown
        };
        self.tracer.close(truth.into());
        truth
    }

    /// Evaluates the subject and the `ctx` of a `rel`. `None` if one of them is unknown.
    pub fn asked(&mut self, call: RelationCall<'a>) -> Option<RelationQuery<'a>> {
        let own = self.facts.query.subject;
        let scratch = &self.facts.scratch;
        let subject = match call.subject {
            Some((kind, id)) => self.named_entity(kind, id, DEFAULT_SUBJECT_TYPE)?,
            None => Entity::new(own.kind(), &own.id),
        };
        let mut values = Map::new();
        for (key, expr) in call.ctx_keys.iter().zip(call.ctx_values) {
            let value = self.value(expr)?;
            values.insert(key.clone(), self.or_unknown(expr, scratch.copy(value))?);
        }
        let ctx = if !values.is_empty()
            && let ValueRef::Map(kept) = scratch.keep(Value::Map(values))
        {
            kept
        } else {
            const { &Map::new() }
        };
        Some(RelationQuery {
            subject,
            relation: call.name,
            ctx,
        })
    }

    /// The resource that a `rel` names, or else the request's own.
    fn related_resource(&mut self, call: RelationCall<'a>) -> Option<Entity> {
        let own = self.facts.query.resource;
        match call.resource {
            Some((kind, id)) => self.named_entity(kind, id, &own.kind),
            None if own.id.is_empty() => self.fail(|| Cause::Other {
                attribute: "resource.id".into(),
                problem: "resource.id is absent; `rel` needs it".into(),
                cure: Cure::None,
            }),
            None => Some(Entity::new(&own.kind, &own.id)),
        }
    }

    /// Evaluates `id`, and reads its value as an [`entity`].
    fn named_entity(
        &mut self,
        kind: Option<&str>,
        id: &'a Expr,
        default_type: &str,
    ) -> Option<Entity> {
        let value = self.value(id)?;
        match entity(kind, value, default_type) {
            Ok(entity) => Some(entity),
            Err(fault) => self.fail(|| fault.about(id.bare(), value.kind())),
        }
    }
}

/// The subject or resource that a value names. If `kind` is given, the value is an id. Otherwise it
/// is `type:id`, `{type, id}`, or an id of the default type.
pub fn entity(
    kind: Option<&str>,
    value: ValueRef<'_>,
    default_type: &str,
) -> Result<Entity, Fault> {
    if kind.is_none()
        && let ValueRef::Map(map) = value
        && let Some(kind) = name_at(map, "type")
        && let Some(id) = name_at(map, "id")
    {
        return Ok(Entity::new(kind, id));
    }
    let text = match value {
        ValueRef::Absent => return Err(Fault::Absent(0)),
        ValueRef::Bool(_) => return Err(Fault::Mistyped(0, Kind::Text)),
        _ => scalar_text(value, 0)?,
    };
    let (kind, id) = match kind {
        Some(kind) => (kind, &*text),
        None => split_entity(&text, default_type),
    };
    if kind.is_empty() || id.is_empty() {
        return Err(Fault::Absent(0));
    }
    if text.len() > MAX_ENTITY_BYTES {
        return Err(Fault::Unfit(0, "is too long to be an id"));
    }
    Ok(Entity::new(kind, id))
}

/// The text under a key, if it could be a type or an id.
fn name_at<'m>(map: &'m Map, key: &str) -> Option<&'m str> {
    let text = map.get(key)?.as_str()?;
    (1..=MAX_NAME_BYTES).contains(&text.len()).then_some(text)
}
