//! The relationships that an example brings along, so that a `rel` is true of it.
//!
//! To the solver, a `rel` is an uninterpreted function. Where it wants one to be true, a
//! depth-first search of the relationship model finds tuples that should make it so. If a doc's
//! `viewer` is defined as `viewer from parent`, they might be `doc:1#parent@folder:folder-1` and
//! `folder:folder-1#viewer@user:someone`. They are a guess, which the replay checks.

use crate::analysis::logic::Assignment;
use crate::engine::Snapshot;
use crate::engine::evaluate::entity;
use crate::model::data::{Restriction, Rewrite};
use crate::model::expr::{Expr, Op};
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity};
use crate::model::request::Request;
use crate::model::text::Text;
use crate::model::value::{Value, ValueRef};
use crate::relations::Graph;

/// How many parts of definitions are looked at for one `rel`.
const MAX_STEPS: usize = 200;

/// Relationships for each `rel` that `values` want to be true of the request.
pub fn relationships_for(
    snapshot: &Snapshot,
    values: &Assignment<'_>,
    request: &Request,
) -> Vec<Text> {
    let request_type = request
        .resource
        .as_ref()
        .map_or("", |resource| &resource.kind);
    let mut relationships = Vec::new();
    for (expr, args) in values.true_foreign_terms() {
        relationships
            .extend(satisfy(&snapshot.graph, &expr, &args, request_type).unwrap_or_default());
    }
    relationships
}

/// Relationships that make one `rel` true. `args` are in the order of `Encoder::related`.
fn satisfy(
    graph: &Graph,
    expr: &Expr,
    args: &[Option<Value>],
    request_type: &str,
) -> Option<Vec<Text>> {
    let Op::Related(relation) = &expr.op else {
        return None;
    };
    let [subject_type, subject_id, resource_type, resource_id, ..] = args else {
        return None;
    };
    let as_entity = |kind: &Option<Value>, id: &Option<Value>, default_type: &str| {
        entity(
            kind.as_ref()?.as_str(),
            ValueRef::of(id.as_ref()?),
            default_type,
        )
        .ok()
    };
    let mut search = PathSearch {
        graph,
        subject: as_entity(subject_type, subject_id, DEFAULT_SUBJECT_TYPE)?,
        visiting: Vec::new(),
        steps: 0,
    };
    let resource = as_entity(resource_type, resource_id, request_type)?;
    search.by_relation(&resource, &relation.name)
}

/// Looks for a path through the model from an object to the subject. Each method returns the
/// relationships of the first path that it finds.
struct PathSearch<'g> {
    graph: &'g Graph,
    subject: Entity,
    /// The types and relations on the path so far, so that it does not go round in a circle.
    visiting: Vec<[Text; 2]>,
    steps: usize,
}

impl PathSearch<'_> {
    fn by_relation(&mut self, object: &Entity, relation: &str) -> Option<Vec<Text>> {
        let has_model = self.graph.type_names().is_some();
        if !has_model {
            return Some(vec![self.direct(object, relation)]);
        }
        let step = [object.kind.clone(), relation.into()];
        if self.visiting.contains(&step) {
            return None;
        }
        let definition = self.graph.definition(&object.kind, relation)?;
        self.visiting.push(step);
        let found = self.by_rewrite(object, relation, definition);
        self.visiting.pop();
        found
    }

    /// Follows `rewrite`, which is a part of the definition of `relation`.
    fn by_rewrite(
        &mut self,
        object: &Entity,
        relation: &str,
        rewrite: &Rewrite,
    ) -> Option<Vec<Text>> {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return None;
        }
        match rewrite {
            Rewrite::Direct(restrictions) => restrictions
                .iter()
                .filter(|restriction| restriction.condition.is_none())
                .find_map(|restriction| self.by_restriction(object, relation, restriction)),
            Rewrite::Computed(other) => self.by_relation(object, other),
            Rewrite::From { relation, through } => self.by_parent(object, through, relation),
            Rewrite::Union(parts) => parts
                .iter()
                .find_map(|part| self.by_rewrite(object, relation, part)),
            Rewrite::Intersection(parts) => {
                let mut relationships = Vec::new();
                for part in parts {
                    relationships.extend(self.by_rewrite(object, relation, part)?);
                }
                Some(relationships)
            }
            Rewrite::Exclusion(parts) => self.by_rewrite(object, relation, &parts[0]),
        }
    }

    /// Follows one entry of a list such as `[user, user:*, group#member]`.
    fn by_restriction(
        &mut self,
        object: &Entity,
        relation: &str,
        restriction: &Restriction,
    ) -> Option<Vec<Text>> {
        let kind = &restriction.kind.item;
        if let Some(inner) = &restriction.relation {
            let userset = self.new_object(kind);
            let link = format!("{object}#{relation}@{userset}#{inner}");
            return self.continue_from(link, &userset, inner);
        }
        if *kind != self.subject.kind {
            return None;
        }
        if restriction.wildcard {
            return Some(vec![format!("{object}#{relation}@{kind}:*").into()]);
        }
        Some(vec![self.direct(object, relation)])
    }

    /// Follows `relation from through`.
    fn by_parent(&mut self, object: &Entity, through: &str, relation: &str) -> Option<Vec<Text>> {
        let restrictions = self.graph.definition(&object.kind, through)?.restrictions();
        restrictions
            .into_iter()
            .filter(|restriction| restriction.condition.is_none())
            .find_map(|restriction| {
                let parent = self.new_object(&restriction.kind);
                self.continue_from(format!("{object}#{through}@{parent}"), &parent, relation)
            })
    }

    /// The relationship `link`, which leads to `next`, and the path on from there.
    fn continue_from(&mut self, link: String, next: &Entity, relation: &str) -> Option<Vec<Text>> {
        let mut path = self.by_relation(next, relation)?;
        path.insert(0, link.into());
        Some(path)
    }

    /// Makes up an object, which is numbered by its depth on the path.
    fn new_object(&self, kind: &str) -> Entity {
        Entity::new(kind, &format!("{kind}-{}", self.visiting.len()))
    }

    /// The relationship that gives the subject this relation to the object.
    fn direct(&self, object: &Entity, relation: &str) -> Text {
        format!("{object}#{relation}@{}", self.subject).into()
    }
}
