//! A `rel` on an open resource becomes the list of ids for which it holds.

use super::cases::Residual;
use super::planner::{Planner, Relations};
use super::presence::Fields;
use crate::engine::evaluate::{Asked, Checker, entity};
use crate::expr::MAX_STEPS;
use crate::model::answer::Filter;
use crate::model::expr::{Expr, Path, RelationCall, Root};
use crate::model::value::Truth;

/// How many objects one `rel` of a plan may ask about.
const MAX_OBJECTS_ASKED: usize = 1_000_000;

impl<'a> Planner<'a> {
    pub fn related(&mut self, call: RelationCall<'a>, want: bool) -> Filter {
        let (facts, test) = (self.evaluator.facts, call.expr);
        let Checker::Local(overlays) = facts.checker else {
            return Filter::Never;
        };
        if self.relations == Relations::Remote {
            return self.opaque(
                test,
                "its `rel` is answered by SpiceDB; list the ids with SpiceDB's LookupResources",
                want,
            );
        }
        let others = call
            .subject
            .iter()
            .map(|(_, id)| *id)
            .chain(call.ctx_values);
        if others
            .chain(&facts.snapshot.program.relationship_conditions)
            .any(|expr| self.is_open(expr))
        {
            let why = "its `rel` has a subject, a `ctx` or a relationship's condition that reads the resource";
            return self.opaque(test, why, want);
        }
        let is_own_open = self.open.has(Root::ResourceId);
        let is_closed = |(kind, id): (Option<&str>, &Expr)| {
            !self.is_open(id) && (kind.is_some() || !self.open.has(Root::ResourceType))
        };
        if call.resource.map_or(!is_own_open, is_closed) {
            return (self.evaluator.test(test) == want.into()).into();
        }
        let kind = call
            .resource
            .map_or(Some(facts.query.resource.kind.as_str()), |(kind, _)| kind);
        let Some(kind) = kind.filter(|_| self.relations == Relations::Listed) else {
            return self.opaque(
                test,
                "its `rel` takes the type from a field; write {type: NAME, id: REFERENCE}",
                want,
            );
        };
        let Some(asked) = self.evaluator.asked(call) else {
            return Filter::Never;
        };
        let Some((_, id)) = call.resource else {
            return self.ids(test, &asked, kind, &Path::of(Root::ResourceId), want);
        };
        let mut fields = Fields::new();
        self.add_fields(id, false, &mut fields);
        self.by_presence((test, want), &fields, |planner, lacking| {
            let Some(cases) = planner.cases(id, lacking) else {
                return planner.too_large();
            };
            Filter::any(cases.into_iter().map(|(guard, id)| {
                let holds = match id {
                    Residual::Known(id) => entity(Some(kind), id, "")
                        .is_ok_and(|it| {
                            planner.evaluator.walk(&asked, (kind, &it.id), overlays) == want.into()
                        })
                        .into(),
                    Residual::Open(id) => match id.as_path() {
                        Some(field) => planner.ids(test, &asked, kind, field, want),
                        None => planner.opaque(
                            test,
                            "its `rel` computes an id from the resource; keep the id in a field",
                            want,
                        ),
                    },
                };
                Filter::all([holds, guard])
            }))
        })
    }

    fn ids(
        &mut self,
        test: &Expr,
        asked: &Asked<'_>,
        kind: &str,
        field: &Path,
        want: bool,
    ) -> Filter {
        let facts = self.evaluator.facts;
        let (graph, Checker::Local(overlays)) = (&facts.snapshot.graph, facts.checker) else {
            return Filter::Never;
        };
        // A walk can run out of depth without ever nearing the subject, so "false" has to ask about every object.
        let mut ids = if want {
            graph.ids_reaching(overlays, kind, (&asked.subject.kind, &asked.subject.id))
        } else {
            graph.ids(overlays, kind)
        };
        if ids.len() > MAX_OBJECTS_ASKED {
            let why = format!(
                "its `rel` would ask about {} objects, past the limit of {MAX_OBJECTS_ASKED}",
                ids.len()
            );
            return self.opaque(test, &why, want);
        }
        // Each walk stands for one decision, and has the budget of one.
        let left = facts.scratch.steps_left();
        ids.retain(|id| {
            facts.scratch.allow(MAX_STEPS);
            match self.evaluator.walk(asked, (kind, id), overlays) {
                Truth::Unknown => !want,
                known => known == Truth::True,
            }
        });
        facts.scratch.allow(left);
        // An empty string is no id, so of that `rel` is unknown.
        let is_attr = field.root != Root::ResourceId;
        self.listed(
            test,
            field,
            ids.into_iter().chain((is_attr && !want).then_some("")),
            want,
        )
    }
}
