//! The entry points: from a query to a filter, and from the filter to the plan that a caller gets.

use std::collections::BTreeSet;

use super::planner::{Planner, RelMode, RelationSource};
use super::{json_form, text};
use crate::analysis::sql;
use crate::engine::program::{Program, RuleId};
use crate::engine::{Call, Query};
use crate::model::answer::{
    EvaluationError, Filter, Plan, PlanError, PlanKind, Predicate, SqlOptions,
};
use crate::model::expr::Roots;
use crate::model::request::Request;

/// A plan before it is written out. Its filter has no opaque atom.
pub struct Selection {
    pub filter: Filter,
    /// If it selects nothing, the attributes of the request that were absent or unfit.
    errors: Vec<EvaluationError>,
    /// The permits whose obligations may come with a resource that is selected.
    obliging: Vec<RuleId>,
}

/// Which resources of the query's type Check would allow, with SQL for them if `sql` asks for it.
pub fn plan(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    source: RelationSource,
    sql: Option<&SqlOptions>,
) -> Result<Plan, PlanError> {
    filter(call, query, source)?.into_plan(call, &query.resource.kind, sql)
}

/// The plan that selects nothing, if the request's token has failed.
pub fn plan_without_token(
    call: &Call<'_, '_>,
    request: &Request,
    sql: Option<&SqlOptions>,
) -> Option<Result<Plan, PlanError>> {
    let errors = call.defaults.token_denial(request)?.take_extras().errors;
    let resource_type = match &request.resource {
        Some(resource) => resource.kind.as_str(),
        None => "",
    };
    Some(Selection::nothing(errors).into_plan(call, resource_type, sql))
}

/// Does the work of [`plan`], short of writing the result out.
pub fn filter(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    source: RelationSource,
) -> Result<Selection, PlanError> {
    query.resource.only_type()?;
    let rel_mode = match source {
        RelationSource::Local => RelMode::Listed,
        RelationSource::Remote => RelMode::Remote,
    };
    let selection = call.with_local_facts(query, |facts| {
        let mut planner = Planner::new(facts, rel_mode, Roots::OF_RESOURCE);
        let formula = planner.directory();
        if formula.allowed == Filter::Never {
            return Selection::nothing(planner.errors());
        }
        Selection {
            filter: formula.allowed,
            errors: Vec::new(),
            obliging: formula.obliging,
        }
    })?;
    match refusal(&selection.filter) {
        Some(error) => Err(error),
        None => Ok(selection),
    }
}

/// The error for the first test of a filter that no plan can hold.
fn refusal(filter: &Filter) -> Option<PlanError> {
    filter.find_map(&mut |atom| match &atom.predicate {
        Predicate::Opaque { why, .. } => Some(PlanError::of(atom, why)),
        _ => None,
    })
}

impl Selection {
    fn nothing(errors: Vec<EvaluationError>) -> Self {
        Self {
            filter: Filter::Never,
            errors,
            obliging: Vec::new(),
        }
    }

    fn into_plan(
        self,
        call: &Call<'_, '_>,
        resource_type: &str,
        sql: Option<&SqlOptions>,
    ) -> Result<Plan, PlanError> {
        let catalogue = call.snapshot.resource_type(resource_type);
        let sql = match sql {
            Some(options) => Some(sql::write(&self.filter, options, catalogue)?),
            None => None,
        };
        Ok(Plan {
            kind: match self.filter {
                Filter::Always => PlanKind::Always,
                Filter::Never => PlanKind::Never,
                _ => PlanKind::Conditional,
            },
            condition: json_form::condition(&self.filter),
            text: text::describe(&self.filter),
            errors: self.errors,
            obligations: obligation_types(&call.snapshot.program, &self.obliging),
            sql,
        })
    }
}

/// The types of the obligations that these rules hand to the caller, sorted and each once. One
/// that has a requirement is left out, since the filter already tests it.
fn obligation_types(program: &Program, rules: &[RuleId]) -> Vec<String> {
    let types: BTreeSet<_> = rules
        .iter()
        .flat_map(|rule| &program.written(program.rule(*rule)).obligations)
        .filter(|written| written.requirement.is_none())
        .map(|written| &written.obligation.kind)
        .collect();
    types.into_iter().map(ToString::to_string).collect()
}
