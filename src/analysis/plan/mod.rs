//! Partial evaluation: the same compiled rules, with the resource's id, attributes and tags left open.

mod cases;
mod combine;
mod errors;
pub mod json_form;
mod patterns;
pub mod planner;
mod predicates;
mod presence;
mod related;
mod simplify;
mod spelling;
pub mod text;

use std::collections::BTreeSet;

pub use self::cases::keys_by_value;
use self::planner::{Planner, Relations};
pub use self::predicates::spelt_by;
use super::formula::AllowFormula;
use super::sql;
use crate::engine::program::RuleId;
use crate::engine::{Call, Query};
use crate::model::answer::{
    EvaluationError, Filter, Plan, PlanError, PlanKind, Predicate, SqlOptions,
};
use crate::model::request::Request;

/// A plan before it is written out.
pub struct Selection {
    pub filter: Filter,
    errors: Vec<EvaluationError>,
    obliging: Vec<RuleId>,
}

/// Which resources of the query's type Check would allow. `remote` says that a remote checker answers `rel`.
pub fn filter(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    remote: bool,
) -> Result<Selection, PlanError> {
    query.resource.only_type()?;
    let relations = if remote {
        Relations::Remote
    } else {
        Relations::Listed
    };
    let selection = call.with_local_facts(query, |facts| {
        let mut planner = Planner::new(facts, relations);
        match planner.directory() {
            AllowFormula {
                allowed: Filter::Never,
                ..
            } => Selection::nothing(planner.errors()),
            AllowFormula {
                allowed, obliging, ..
            } => Selection {
                filter: allowed,
                errors: Vec::new(),
                obliging,
            },
        }
    })?;
    let opaque = selection.filter.find_map(&mut |atom| {
        if let Predicate::Opaque { why, .. } = &atom.predicate {
            Some(PlanError::of(atom, why))
        } else {
            None
        }
    });
    opaque.map_or(Ok(selection), Err)
}

pub fn plan(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    remote: bool,
    sql: Option<&SqlOptions>,
) -> Result<Plan, PlanError> {
    written(
        call,
        filter(call, query, remote)?,
        &query.resource.kind,
        sql,
    )
}

/// The plan that selects nothing, if the request's token has failed.
pub fn plan_without_token(
    call: &Call<'_, '_>,
    request: &Request,
    sql: Option<&SqlOptions>,
) -> Option<Result<Plan, PlanError>> {
    let kind = request
        .resource
        .as_ref()
        .map_or("", |resource| &resource.kind);
    Some(written(
        call,
        Selection::nothing(call.defaults.token_denial(request)?.take_extras().errors),
        kind,
        sql,
    ))
}

fn written(
    call: &Call<'_, '_>,
    Selection {
        filter,
        errors,
        obliging,
    }: Selection,
    resource_type: &str,
    sql: Option<&SqlOptions>,
) -> Result<Plan, PlanError> {
    let kind = match filter {
        Filter::Always => PlanKind::Always,
        Filter::Never => PlanKind::Never,
        _ => PlanKind::Conditional,
    };
    let catalogue = call.snapshot.resource_type(resource_type);
    let sql = sql
        .map(|options| sql::write(&filter, options, catalogue))
        .transpose()?;
    let program = &call.snapshot.program;
    let all = obliging
        .into_iter()
        .flat_map(|rule| &program.written(program.rule(rule)).obligations);
    let for_caller: BTreeSet<_> = all
        .filter(|it| it.requirement.is_none())
        .map(|it| &it.obligation.kind)
        .collect();
    let obligations = for_caller.into_iter().map(ToString::to_string).collect();
    Ok(Plan {
        kind,
        condition: json_form::condition(&filter),
        text: text::describe(&filter),
        errors,
        obligations,
        sql,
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
}
