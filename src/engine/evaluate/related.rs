//! Evaluating `rel`.

use std::cell::OnceCell;

use super::fault::Fault;
use super::{Checker, Evaluator, Tracer, scalar_text};
use crate::engine::test::{Related, Term};
use crate::expr::Faults;
use crate::model::{
    DEFAULT_SUBJECT_TYPE, Entity, Glob, Kind, MAX_NAME_BYTES, Map, Outcome, Party, RelationAnswer, RelationQuestion,
    StepKind, Truth, Value, ValueRef, abridged, quoted, split_entity,
};
use crate::relations::{Layer, Question};

/// A batch copies the context into each question for a remote checker.
const MAX_REMOTE_CONTEXT_BYTES: usize = 16 << 10;

/// The attribute at fault, and a sentence about it.
type Blame = (String, String);

impl<'a, T: Tracer> Evaluator<'a, T> {
    pub(super) fn related(&mut self, related: &'a Related) -> Truth {
        let sides = self.related_subject(related).and_then(|subject| Ok((subject, self.related_resource(related)?)));
        self.tracer.open(StepKind::Test, || match &sides {
            Ok((subject, resource)) => {
                abridged(&format!("{subject} is {} of {resource}", related.relation), 400).into_owned()
            }
            Err(_) => format!("rel {}", related.relation),
        });
        related.terms().for_each(|term| self.observe(term));
        let truth = match (sides, self.facts.checker) {
            (Err(blame), _) => {
                self.tracer.fault(|| blame);
                Truth::Unknown
            }
            (Ok((subject, resource)), Checker::Local(overlays)) => {
                self.walk(related, &subject, (&resource.kind, &resource.id), overlays)
            }
            (Ok((subject, resource)), Checker::Remote(ask)) => self.ask(related, subject, resource, ask),
        };
        self.tracer.close(truth.into());
        truth
    }

    pub fn related_subject(&self, related: &'a Related) -> Result<Entity, Blame> {
        let subject = self.facts.query.subject;
        related.subject.as_ref().map_or_else(
            || Ok(Entity::new(subject.kind(), &subject.id)),
            |party| self.party(party, DEFAULT_SUBJECT_TYPE),
        )
    }

    fn related_resource(&self, related: &'a Related) -> Result<Entity, Blame> {
        let resource = self.facts.query.resource;
        match &related.resource {
            Some(party) => self.party(party, &resource.kind),
            None if resource.id.is_empty() => {
                Err(("resource.id".into(), "resource.id is absent; `rel` needs it".into()))
            }
            None => Ok(Entity::new(&resource.kind, &resource.id)),
        }
    }

    fn party(&self, party: &'a Party<Term>, default_type: &str) -> Result<Entity, Blame> {
        let mut items = Vec::new();
        let seen = self.resolve(&party.id, &mut items);
        if let (None, ValueRef::Map(map)) = (&party.kind, seen)
            && let [Some(kind), Some(id)] = ["type", "id"]
                .map(|key| map.get(key)?.as_str().filter(|text| (1..=MAX_NAME_BYTES).contains(&text.len())))
        {
            return Ok(Entity::new(kind, id));
        }
        let blame = |fault: Fault| (party.id.to_string(), fault.sentence(&party.id.to_string(), seen.kind()));
        let text = match seen {
            ValueRef::Absent => Err(Fault::Absent(0)),
            ValueRef::Bool(_) => Err(Fault::Mistyped(0, Kind::Text)),
            _ => scalar_text(seen, 0),
        };
        let text = text.map_err(blame)?;
        match party.kind.as_deref().map_or_else(|| split_entity(&text, default_type), |kind| (kind, &text)) {
            ("", _) | (_, "") => Err(blame(Fault::Absent(0))),
            _ if text.len() > 2 * MAX_NAME_BYTES => {
                Err((party.id.to_string(), format!("{} is too long to be an id", party.id)))
            }
            (kind, id) => Ok(Entity::new(kind, id)),
        }
    }

    /// An absent value stays, as null, so that it hides the same key of `context._rebac`.
    fn ctx(&self, related: &'a Related) -> Map {
        related.ctx.iter().map(|(key, term)| (key.clone(), self.value(term))).collect()
    }

    pub fn walk(
        &mut self,
        related: &'a Related,
        subject: &Entity,
        resource: (&str, &str),
        overlays: [Option<&Layer>; 2],
    ) -> Truth {
        let (facts, ctx, mut faults) = (self.facts, OnceCell::new(), Vec::new());
        let mut evaluate = |number: u32| {
            let (test, ctx) = (
                &facts.snapshot.program.relationship_conditions[number as usize],
                Some(ctx.get_or_init(|| self.ctx(related))),
            );
            let truth = Evaluator { facts, tracer: super::Silent, ctx, current: None }.test(test);
            if T::THOROUGH && truth == Truth::Unknown && faults.is_empty() {
                let mut evaluator = Evaluator { facts, tracer: Faults::default(), ctx, current: None };
                evaluator.test(test);
                faults = evaluator.tracer.found;
            }
            truth
        };
        // Many relationships may share a condition, and its result holds for the whole walk.
        let mut known = crate::model::HashMap::default();
        let mut condition = |number| *known.entry(number).or_insert_with(|| evaluate(number));
        let (subject, relation) = ((subject.kind.as_str(), subject.id.as_str()), related.relation.as_str());
        let found = facts.snapshot.graph.check(Question {
            subject,
            relation,
            resource,
            overlays,
            condition: &mut condition,
            wants_path: T::THOROUGH,
        });
        if found.truth == Truth::Unknown {
            let limit = found.limit.map(|limit| (String::new(), format!("{limit}; flatten the graph")));
            limit.into_iter().chain(faults).for_each(|blame| self.tracer.fault(|| blame));
        }
        for relationship in found.path {
            self.tracer.open(StepKind::Relationship, || relationship);
            self.tracer.close(Outcome::True);
        }
        found.truth
    }

    fn ask(
        &mut self,
        related: &'a Related,
        subject: Entity,
        resource: Entity,
        ask: &dyn Fn(RelationQuestion) -> RelationAnswer,
    ) -> Truth {
        if self.facts.snapshot.graph.lacks(&resource.kind, &related.relation) {
            return Truth::False;
        }
        let kind = resource.kind.clone();
        let answer = match self.remote_context(related) {
            Some(context) => ask(RelationQuestion { resource, relation: related.relation.clone(), subject, context }),
            None => RelationAnswer::Failed("the relationship context passes the limit of 16 KiB".to_owned()),
        };
        match answer {
            RelationAnswer::Known(holds) => holds.into(),
            // A rule for every type may meet some that lack the relation. One that names the type has a mistake.
            RelationAnswer::NoSuchRelation if !self.names_type(related, &kind) => Truth::False,
            RelationAnswer::NoSuchRelation => {
                let why =
                    format!("SpiceDB's {} has no relation or permission {}", quoted(&kind), quoted(&related.relation));
                self.tracer.fault(|| (String::new(), format!("{why}; mend the rule or the schema")));
                Truth::Unknown
            }
            RelationAnswer::NotAsked => {
                self.tracer.note(|| "not asked, since it cannot change the answer".to_owned());
                Truth::False
            }
            RelationAnswer::Failed(why) => {
                self.tracer.fault(|| (String::new(), why));
                Truth::Unknown
            }
        }
    }

    fn names_type(&self, related: &Related, kind: &str) -> bool {
        let by_rule = |rule| {
            let mut types = self.facts.snapshot.program.written(rule).types.iter();
            types.any(|glob| matches!(&glob.item, Glob::Exact(name) if name == kind))
        };
        let by_rel = |party: &Party<Term>| party.kind.is_some() || matches!(party.id, Term::Constant { .. });
        related.resource.as_ref().is_some_and(by_rel) || self.current.is_none_or(by_rule)
    }

    fn remote_context(&self, related: &'a Related) -> Option<Map> {
        let shared = if let Some(Value::Map(shared)) = self.facts.query.context("_rebac") {
            shared
        } else {
            const { &Map::new() }
        };
        let own = self.ctx(related);
        let fits =
            |map: &Map| map.is_empty() || ValueRef::Map(map).write_json(&mut vec![0; MAX_REMOTE_CONTEXT_BYTES]).1;
        let merged = (fits(shared) && fits(&own)).then(|| shared.overlaid(&own))?;
        Some(merged.into_entries().into_iter().filter(|(_, value)| *value != Value::Null).collect())
    }
}
