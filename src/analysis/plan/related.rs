//! A `rel` on an open resource becomes the list of ids for which it holds.
//!
//! The caller's database does not have the graph. So the graph is walked here, once for each object
//! that could matter, and `rel("viewer")` comes to `resource.id in ["a", "b"]`.

use super::cases::Residual;
use super::planner::{Planner, RelMode};
use crate::engine::evaluate::{RelationChecker, RelationQuery, entity};
use crate::expr::MAX_STEPS;
use crate::model::answer::Filter;
use crate::model::expr::{Expr, Path, RelationCall, Root};
use crate::model::value::{Truth, ValueRef};

/// How many objects one `rel` of a plan may ask about.
const MAX_OBJECTS_ASKED: usize = 1_000_000;

/// A `rel` of which everything is known but the object's id.
struct OpenRel<'r> {
    /// The `rel` as written, for an opaque atom.
    test: &'r Expr,
    asked: &'r RelationQuery<'r>,
    object_type: &'r str,
    want: bool,
}

impl<'a> Planner<'a> {
    /// The rows for which a `rel` is exactly `want`.
    pub(super) fn related(&mut self, call: RelationCall<'a>, want: bool) -> Filter {
        let facts = self.evaluator.facts;
        let test = call.expr;
        if !matches!(facts.checker, RelationChecker::Local(_)) {
            return Filter::Never;
        }
        if let Some(why) = self.why_unlistable(call) {
            return self.opaque(test, why, want);
        }
        if !self.has_open_object(call) {
            return Filter::from(self.evaluator.test(test) == Truth::from(want));
        }

        let object_type = match call.resource {
            Some((kind, _)) => kind,
            None => Some(facts.query.resource.kind.as_str()),
        };
        // A `rel` that is only described is opaque too, and then nobody reads the reason.
        let (Some(object_type), RelMode::Listed) = (object_type, self.rel_mode) else {
            let why = "its `rel` takes the type from a field; write {type: NAME, id: REFERENCE}";
            return self.opaque(test, why, want);
        };
        let Some(asked) = self.evaluator.asked(call) else {
            return Filter::Never;
        };
        let rel = OpenRel {
            test,
            asked: &asked,
            object_type,
            want,
        };
        match call.resource {
            Some((_, id)) => self.related_by_id(&rel, id),
            None => self.related_ids(&rel, &Path::of(Root::ResourceId)),
        }
    }

    /// Why the graph cannot be walked for this `rel`, whatever its object is.
    fn why_unlistable(&self, call: RelationCall<'a>) -> Option<&'static str> {
        if self.rel_mode == RelMode::Remote {
            return Some(
                "its `rel` is answered by SpiceDB; list the ids with SpiceDB's LookupResources",
            );
        }
        let subject = call.subject.map(|(_, id)| id);
        let mut other_inputs = subject
            .into_iter()
            .chain(call.ctx_values)
            .chain(&self.program().relationship_conditions);
        if other_inputs.any(|expr| self.is_open(expr)) {
            return Some(
                "its `rel` has a subject, a `ctx` or a relationship's condition that reads the \
                 resource",
            );
        }
        None
    }

    fn has_open_object(&self, call: RelationCall<'a>) -> bool {
        match call.resource {
            None => self.open.has(Root::ResourceId),
            Some((Some(_), id)) => self.is_open(id),
            // A bare id takes the type of the request's resource.
            Some((None, id)) => self.is_open(id) || self.open.has(Root::ResourceType),
        }
    }

    /// A `rel` on another object, whose `id` is worked out from the resource.
    fn related_by_id(&mut self, rel: &OpenRel<'_>, id: &'a Expr) -> Filter {
        let fields = self.fields_of(id);
        self.by_presence(rel.test, rel.want, &fields, |planner, assumed| {
            let cases = planner.cases(id, assumed);
            planner.select(cases, |planner, id| match id {
                Residual::Known(id) => planner.related_known(rel, id),
                Residual::Open(id) => planner.related_open(rel, &id),
            })
        })
    }

    fn related_known(&mut self, rel: &OpenRel<'_>, id: ValueRef<'a>) -> Filter {
        let RelationChecker::Local(overlays) = self.evaluator.facts.checker else {
            return Filter::Never;
        };
        let Ok(object) = entity(Some(rel.object_type), id, "") else {
            return Filter::Never;
        };
        let truth = self
            .evaluator
            .walk(rel.asked, (rel.object_type, &object.id), overlays);
        Filter::from(truth == Truth::from(rel.want))
    }

    fn related_open(&mut self, rel: &OpenRel<'_>, id: &Expr) -> Filter {
        match id.as_path() {
            Some(field) => self.related_ids(rel, field),
            None => {
                let why = "its `rel` computes an id from the resource; keep the id in a field";
                self.opaque(rel.test, why, rel.want)
            }
        }
    }

    /// The rows whose `field` holds an id for which the `rel` is as wanted.
    ///
    /// For true, that is one of the ids for which it is true. For false, it is none of those for
    /// which it is true or unknown.
    fn related_ids(&mut self, rel: &OpenRel<'_>, field: &Path) -> Filter {
        let facts = self.evaluator.facts;
        let graph = &facts.snapshot.graph;
        let RelationChecker::Local(overlays) = facts.checker else {
            return Filter::Never;
        };
        // A walk can run out of depth without ever nearing the subject, so "false" has to ask about
        // every object.
        let mut ids = if rel.want {
            let subject = &rel.asked.subject;
            graph.ids_reaching(overlays, rel.object_type, (&subject.kind, &subject.id))
        } else {
            graph.ids(overlays, rel.object_type)
        };
        if ids.len() > MAX_OBJECTS_ASKED {
            let why = format!(
                "its `rel` would ask about {} objects, past the limit of {MAX_OBJECTS_ASKED}",
                ids.len()
            );
            return self.opaque(rel.test, &why, rel.want);
        }

        // Each walk stands for one decision, and has the budget of one.
        let steps_left = facts.scratch.steps_left();
        ids.retain(|id| {
            facts.scratch.allow(MAX_STEPS);
            match self
                .evaluator
                .walk(rel.asked, (rel.object_type, id), overlays)
            {
                Truth::True => true,
                Truth::False => false,
                Truth::Unknown => !rel.want,
            }
        });
        facts.scratch.allow(steps_left);

        // An empty string is no id, so of that `rel` is unknown.
        if !rel.want && field.root != Root::ResourceId {
            ids.push("");
        }
        self.among_ids(rel.test, field, ids.into_iter(), rel.want)
    }
}
