//! Partial evaluation: the same compiled rules, with the resource's id, attributes and tags left open.

mod cases;
mod combine;
mod doubts;
pub mod native;
mod patterns;
mod predicates;
mod presence;
mod related;
pub mod residual;
mod simplify;
mod spelling;
pub mod text;

pub use self::cases::keys_by_value;
pub use self::predicates::spelt_by;
use self::residual::{Planner, Relations};
use super::sql;
use crate::engine::{Call, Query};
use crate::model::{Doubt, Filter, Plan, PlanError, PlanKind, Predicate, Request, SqlOptions};

impl Call<'_, '_> {
    /// Which resources of the query's type Check would allow. `remote` says that a remote checker answers `rel`.
    pub fn filter(&self, query: &Query<'_>, remote: bool) -> Result<(Filter, Vec<Doubt>), PlanError> {
        query.resource.only_type()?;
        let relations = if remote { Relations::Remote } else { Relations::Listed };
        let (filter, errors) = self.with_local_facts(query, |facts| {
            let mut planner = Planner::new(facts, relations);
            let filter = planner.directory().allowed;
            let errors = if filter == Filter::Never { planner.errors() } else { Vec::new() };
            (filter, errors)
        })?;
        let opaque = filter.find_map(&mut |atom| {
            if let Predicate::Opaque { why, .. } = &atom.predicate { Some(PlanError::of(atom, why)) } else { None }
        });
        opaque.map_or(Ok((filter, errors)), Err)
    }

    pub fn plan(&self, query: &Query<'_>, remote: bool, sql: Option<&SqlOptions>) -> Result<Plan, PlanError> {
        let (filter, errors) = self.filter(query, remote)?;
        self.written(&filter, errors, &query.resource.kind, sql)
    }

    /// The plan that selects nothing, if the request's token has failed.
    pub fn plan_without_token(&self, request: &Request, sql: Option<&SqlOptions>) -> Option<Result<Plan, PlanError>> {
        let kind = request.resource.as_ref().map_or("", |resource| &resource.kind);
        Some(self.written(&Filter::Never, self.token_denial(request)?.errors, kind, sql))
    }

    fn written(
        &self,
        filter: &Filter,
        errors: Vec<Doubt>,
        resource_type: &str,
        sql: Option<&SqlOptions>,
    ) -> Result<Plan, PlanError> {
        let kind = match filter {
            Filter::Always => PlanKind::Always,
            Filter::Never => PlanKind::Never,
            _ => PlanKind::Conditional,
        };
        let catalogue = self.snapshot.resource_type(resource_type);
        let sql = sql.map(|options| sql::write(filter, options, catalogue)).transpose()?;
        Ok(Plan { kind, condition: native::condition(filter), text: text::describe(filter), errors, sql })
    }
}
