//! The relationships that an example brings along, so that a `rel` is true of it.

use std::rc::Rc;

use crate::analysis::logic::Assignment;
use crate::engine::Snapshot;
use crate::engine::evaluate::entity;
use crate::model::data::Rewrite;
use crate::model::expr::{Expr, Op};
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity};
use crate::model::request::Request;
use crate::model::text::Text;
use crate::model::value::{Value, ValueRef};
use crate::relations::Graph;

/// How many definitions are looked at for one `rel`.
const MAX_STEPS: usize = 200;

pub fn granting(snapshot: &Snapshot, values: &Assignment<'_>, request: &Request) -> Vec<Text> {
    let own_type = request
        .resource
        .as_ref()
        .map_or("", |resource| &resource.kind);
    let grant = |(expr, args): (Rc<Expr>, Vec<Option<Value>>)| {
        let (Op::Related(relation), [subject_type, subject, resource_type, resource, ..]) =
            (&expr.op, &args[..])
        else {
            return None;
        };
        let side = |kind: &Option<Value>, id: &Option<Value>, default| {
            entity(kind.as_ref()?.as_str(), ValueRef::of(id.as_ref()?), default).ok()
        };
        let mut path = Path {
            graph: &snapshot.graph,
            subject: side(subject_type, subject, DEFAULT_SUBJECT_TYPE)?,
            visiting: Vec::new(),
            steps: 0,
        };
        path.relation(&side(resource_type, resource, own_type)?, &relation.name)
    };
    values
        .true_foreign_terms()
        .into_iter()
        .filter_map(grant)
        .flatten()
        .collect()
}

/// Looks for a way through the model from an object to the subject.
struct Path<'g> {
    graph: &'g Graph,
    subject: Entity,
    visiting: Vec<[Text; 2]>,
    steps: usize,
}

impl Path<'_> {
    fn relation(&mut self, object: &Entity, relation: &str) -> Option<Vec<Text>> {
        if self.graph.type_names().is_none() {
            return Some(vec![format!("{object}#{relation}@{}", self.subject).into()]);
        }
        let goal = [object.kind.clone(), relation.into()];
        let rewrite = self
            .graph
            .definition(&object.kind, relation)
            .filter(|_| !self.visiting.contains(&goal))?;
        self.visiting.push(goal);
        let found = self.rewrite(object, relation, rewrite);
        self.visiting.pop();
        found
    }

    /// A relationship to an object of its own, and the way on from there.
    fn through(
        &mut self,
        start: String,
        kind: &str,
        relation: &str,
        is_userset: bool,
    ) -> Option<Vec<Text>> {
        let next = Entity::new(kind, &format!("{kind}-{}", self.visiting.len()));
        let link = if is_userset {
            format!("{start}@{next}#{relation}")
        } else {
            format!("{start}@{next}")
        };
        Some([vec![link.into()], self.relation(&next, relation)?].concat())
    }

    fn rewrite(&mut self, object: &Entity, relation: &str, rewrite: &Rewrite) -> Option<Vec<Text>> {
        self.steps += 1;
        match rewrite {
            _ if self.steps > MAX_STEPS => None,
            Rewrite::Direct(restrictions) => restrictions
                .iter()
                .filter(|it| it.condition.is_none())
                .find_map(|it| match &it.relation {
                    Some(inner) => {
                        self.through(format!("{object}#{relation}"), &it.kind, inner, true)
                    }
                    None if it.kind.item != self.subject.kind => None,
                    None if it.wildcard => Some(vec![
                        format!("{object}#{relation}@{}:*", it.kind.item).into(),
                    ]),
                    None => Some(vec![format!("{object}#{relation}@{}", self.subject).into()]),
                }),
            Rewrite::Computed(other) => self.relation(object, other),
            Rewrite::From { relation, through } => {
                let parents = self.graph.definition(&object.kind, through)?.restrictions();
                let mut parents = parents.into_iter().filter(|it| it.condition.is_none());
                parents.find_map(|parent| {
                    self.through(
                        format!("{object}#{}", through.item),
                        &parent.kind,
                        relation,
                        false,
                    )
                })
            }
            Rewrite::Union(parts) => parts
                .iter()
                .find_map(|part| self.rewrite(object, relation, part)),
            Rewrite::Intersection(parts) => parts
                .iter()
                .map(|part| self.rewrite(object, relation, part))
                .collect::<Option<Vec<_>>>()
                .map(|all| all.concat()),
            Rewrite::Exclusion(parts) => self.rewrite(object, relation, &parts[0]),
        }
    }
}
