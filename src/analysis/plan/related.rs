//! A `rel` on an open resource becomes the list of ids for which it holds.

use super::residual::{Planner, Relations, open_fields};
use crate::engine::evaluate::{Checker, scalar_text};
use crate::engine::test::{Related, Test};
use crate::model::{Entity, Filter, Path, PlanOperand, Root, Truth, Value, ValueRef};

/// How many objects one `rel` of a plan may ask about.
const MAX_OBJECTS_ASKED: usize = 1_000_000;

impl<'a> Planner<'a> {
    pub fn related(&mut self, test: &'a Test, related: &'a Related, want: bool) -> Filter {
        let facts = self.evaluator.facts;
        let target = related.resource.as_ref();
        let words = || {
            let who = related.subject.as_ref().map_or_else(|| "the subject".to_owned(), |party| party.id.to_string());
            let what = target.map_or_else(|| "the resource".to_owned(), |party| party.id.to_string());
            format!("{who} is {} of {what}", related.relation)
        };
        let own_id = const { &Path::of(Root::ResourceId) };
        let fields = target.map_or_else(|| [own_id].into_iter().collect(), |party| open_fields([&party.id]));
        let mut reads_resource = false;
        for condition in &facts.snapshot.graph.conditions {
            condition.each_path(&mut |path| reads_resource |= path.root.varies_by_resource());
        }
        let others = related.subject.iter().map(|party| &party.id).chain(related.ctx.iter().map(|(_, term)| term));
        if self.relations == Relations::Remote {
            return self.opaque(
                words(),
                "its `rel` is answered by SpiceDB; list the ids with SpiceDB's LookupResources",
                want,
            );
        }
        if reads_resource || !open_fields(others).is_empty() {
            return self.opaque(
                words(),
                "its `rel` has a subject, a `ctx` or a relationship's condition that reads the resource",
                want,
            );
        }
        let Some(&field) = fields.first() else { return (self.evaluator.test(test) == want.into()).into() };
        let kind = match target {
            Some(party) => party.kind.as_deref(),
            None => Some(facts.query.resource.kind.as_str()),
        };
        let Some(kind) = kind.filter(|_| self.relations == Relations::Listed) else {
            return self.opaque(
                words(),
                "its `rel` takes the type from a field; write {type: NAME, id: REFERENCE}",
                want,
            );
        };
        let (Ok(subject), Checker::Local(overlays)) = (self.evaluator.related_subject(related), facts.checker) else {
            return Filter::Never;
        };

        self.by_presence(&fields, |planner, lacking| {
            let id = match target {
                Some(party) => planner.side(&party.id, lacking),
                None => lacking(field)
                    .map_or_else(|| PlanOperand::Field(field.clone()), |_| PlanOperand::Value(Value::Null)),
            };
            let PlanOperand::Value(id) = id else { return planner.ids(related, &subject, kind, field, want) };
            let id =
                scalar_text(ValueRef::of(&id), 0).ok().filter(|text| !text.is_empty() && !matches!(id, Value::Bool(_)));
            id.is_some_and(|id| planner.evaluator.walk(related, &subject, (kind, &id), overlays) == want.into()).into()
        })
    }

    fn ids(&mut self, related: &'a Related, subject: &Entity, kind: &str, field: &Path, want: bool) -> Filter {
        let (graph, Checker::Local(overlays)) = (&self.evaluator.facts.snapshot.graph, self.evaluator.facts.checker)
        else {
            return Filter::Never;
        };
        // A walk can run out of depth without ever nearing the subject, so "false" has to ask about every object.
        let mut ids = if want {
            graph.ids_reaching(overlays, kind, (&subject.kind, &subject.id))
        } else {
            graph.ids(overlays, kind)
        };
        if ids.len() > MAX_OBJECTS_ASKED {
            let why = format!("its `rel` would ask about {} objects, past the limit of {MAX_OBJECTS_ASKED}", ids.len());
            return self.opaque(&related.relation, &why, want);
        }
        ids.retain(|id| match self.evaluator.walk(related, subject, (kind, id), overlays) {
            Truth::Unknown => !want,
            known => known == Truth::True,
        });
        // An empty string is no id, so of that `rel` is unknown.
        let is_attr = field.root != Root::ResourceId;
        self.listed(field, ids.into_iter().chain((is_attr && !want).then_some("")), want)
    }
}
