//! A subject's effective permissions: one row for each resource type and action.
//!
//! [`permission_requests`] makes a request for each row. If the caller has given a resource, the
//! row is what Check answers ([`permission_on`]). If not, it is a plan for the type
//! ([`permission`]): allowed, denied, or allowed under a condition that is shown as CEL.
//!
//! Nobody filters by that condition, so unlike a plan it may hold tests that no filter could.

use super::actions::actions_by_type;
use super::formula::{Formula, NotableRules};
use super::plan::{Planner, RelMode, RelationSource, describe};
use crate::engine::program::RuleId;
use crate::engine::{Call, Query};
use crate::model::answer::{
    Access, Decision, EvaluationError, Extras, Filter, Permission, Predicate, Reason,
};
use crate::model::expr::{Root, Roots};
use crate::model::policy::Glob;
use crate::model::request::{InvalidRequest, Request, Resource};
use crate::model::text::Text;

/// One request for each permission to list. They take the subject, and any resource, from the
/// call's defaults.
pub fn permission_requests(
    call: &Call<'_, '_>,
    resource_type: &str,
) -> Result<Vec<Request>, InvalidRequest> {
    // A bad request is refused even where there is nothing to list.
    let sample = request_for(call, &"any".into(), "any".into());
    call.with_local_facts(&call.query(&sample)?, |_| ())?;

    let mut requests = Vec::new();
    for (kind, actions) in rows(call, resource_type)? {
        for action in actions {
            requests.push(request_for(call, &kind, action));
        }
    }
    Ok(requests)
}

fn request_for(call: &Call<'_, '_>, kind: &Text, action: Text) -> Request {
    let mut request = Request {
        action: Some(action),
        explain: Some(false),
        ..Request::default()
    };
    if call.defaults.request.resource.is_none() {
        request.resource = Some(Resource {
            kind: kind.clone(),
            ..Resource::default()
        });
    }
    request
}

/// The types and actions to list: for the type of the call's resource, or else for
/// `resource_type`, or for every type if that is empty.
fn rows(
    call: &Call<'_, '_>,
    resource_type: &str,
) -> Result<Vec<(Text, Vec<Text>)>, InvalidRequest> {
    let only = match &call.defaults.request.resource {
        Some(resource) => Some(resource.kind.as_str()),
        None if resource_type.is_empty() => None,
        None => Some(resource_type),
    };
    actions_by_type(call.snapshot, only)
}

/// Every permission as denied, if the token of the call's defaults has failed.
pub fn permissions_without_token(
    call: &Call<'_, '_>,
    resource_type: &str,
) -> Option<Result<Vec<Permission>, InvalidRequest>> {
    let denial = call.defaults.token_denial(call.defaults.request)?;
    Some(all_denied(call, resource_type, &denial))
}

fn all_denied(
    call: &Call<'_, '_>,
    resource_type: &str,
    denial: &Decision<'_>,
) -> Result<Vec<Permission>, InvalidRequest> {
    let mut permissions = Vec::new();
    for (kind, actions) in rows(call, resource_type)? {
        for action in actions {
            permissions.push(Permission::decided(&kind, &action, denial.clone()));
        }
    }
    Ok(permissions)
}

impl Permission {
    /// What Check answered for one action on one resource.
    pub fn decided(resource_type: &str, action: &str, mut decision: Decision<'_>) -> Self {
        let Extras {
            challenge, errors, ..
        } = decision.take_extras();
        Self {
            resource_type: resource_type.into(),
            action: action.into(),
            access: if decision.allowed {
                Access::Allowed
            } else {
                Access::Denied
            },
            reason: decision.reason,
            policy_id: decision.policy_id.into(),
            rule_id: decision.rule_id.into(),
            via: decision.via,
            condition: String::new(),
            challenge,
            errors: if decision.allowed { Vec::new() } else { errors },
        }
    }
}

/// The row for one resource. It is Check's `decision`, unless the action is a wildcard and a
/// condition tells its actions apart.
pub fn permission_on(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    decision: Decision<'_>,
    source: RelationSource,
) -> Result<Permission, InvalidRequest> {
    if is_wildcard(query.action) && call.snapshot.reads(Root::Action) {
        let open = Roots::default().with(Root::Action);
        let planned = plan_row(call, query, source, open)?;
        if planned.depends_on_open_parts {
            return Ok(planned.permission);
        }
    }
    Ok(Permission::decided(
        &query.resource.kind,
        query.action,
        decision,
    ))
}

/// What the subject may do to resources of the query's type, whichever they are.
pub fn permission(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    source: RelationSource,
) -> Result<Permission, InvalidRequest> {
    let mut open = Roots::OF_RESOURCE;
    if is_wildcard(query.action) {
        open = open.with(Root::Action);
    }
    if is_wildcard(&query.resource.kind) {
        open = open.with(Root::ResourceType);
    }
    Ok(plan_row(call, query, source, open)?.permission)
}

/// Whether a row's name stands for many.
fn is_wildcard(name: &str) -> bool {
    Glob::parse(name).is_some_and(|glob| !matches!(glob, Glob::Exact(_)))
}

/// A row that was worked out with some parts of the request left open.
struct PlannedRow {
    permission: Permission,
    depends_on_open_parts: bool,
}

fn plan_row(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    source: RelationSource,
    open: Roots,
) -> Result<PlannedRow, InvalidRequest> {
    let rel_mode = match source {
        RelationSource::Local => RelMode::Described,
        RelationSource::Remote => RelMode::Remote,
    };
    call.with_local_facts(query, |facts| {
        let mut planner = Planner::new(facts, rel_mode, open);
        let formula = planner.directory();
        let depends_on_open_parts = depends_on_open_parts(&planner, &formula.allowed, source);
        PlannedRow {
            permission: row(&mut planner, query, &formula.allowed, &formula.rules),
            depends_on_open_parts,
        }
    })
}

/// Whether some test is left because it reads an open part, and not only because it is a `rel`
/// that a remote checker answers.
fn depends_on_open_parts(planner: &Planner<'_>, allowed: &Filter, source: RelationSource) -> bool {
    allowed.any_atom(|atom| match &atom.predicate {
        Predicate::Opaque { test, .. } if source == RelationSource::Remote => {
            test.args.iter().any(|arg| planner.is_open(arg))
        }
        _ => true,
    })
}

fn row(
    planner: &mut Planner<'_>,
    query: &Query<'_>,
    allowed: &Filter,
    rules: &NotableRules,
) -> Permission {
    let (access, condition) = match allowed {
        Filter::Always => (Access::Allowed, String::new()),
        Filter::Never => (Access::Denied, String::new()),
        filter => (Access::Conditional, describe(filter)),
    };
    let errors = if access == Access::Denied {
        planner.errors()
    } else {
        Vec::new()
    };
    let why = explain(planner, access, rules, &errors);
    let mut permission = Permission {
        resource_type: query.resource.kind.clone(),
        action: query.action.into(),
        access,
        reason: why.reason,
        policy_id: Text::default(),
        rule_id: Text::default(),
        via: None,
        condition,
        challenge: why.challenge.into(),
        errors,
    };
    if let Some(id) = why.rule {
        let program = planner.program();
        let rule = program.rule(id);
        // A guard that is not passed denies as a whole, and by none of its rules.
        let is_by_rule = why.reason != Reason::GuardNotPassed;
        permission.policy_id = program.policy(rule.top).id.clone();
        if is_by_rule {
            permission.rule_id = rule.id.clone();
        }
        permission.via = Some(planner.evaluator.via(rule, is_by_rule));
    }
    permission
}

/// Why a row is as it is.
struct Explanation {
    reason: Reason,
    rule: Option<RuleId>,
    challenge: &'static str,
}

fn explain(
    planner: &mut Planner<'_>,
    access: Access,
    rules: &NotableRules,
    errors: &[EvaluationError],
) -> Explanation {
    let by_rule = |reason, rule| Explanation {
        reason,
        rule: Some(rule),
        challenge: "",
    };
    if let Some(grant) = rules.grant
        && access != Access::Denied
    {
        return by_rule(Reason::Matched, grant.rule);
    }
    if let Some(denial) = rules.denial {
        // A deny that never matches has denied by being unknown.
        if denial.reason == Reason::ExplicitDeny
            && !errors.is_empty()
            && never_matches(planner, denial.rule)
        {
            return by_rule(Reason::Indeterminate, denial.rule);
        }
        return by_rule(denial.reason, denial.rule);
    }
    if let Some(unmet) = rules.unmet
        && rules.grant.is_some()
    {
        return Explanation {
            challenge: unmet.challenge,
            ..by_rule(Reason::ObligationFailed, unmet.rule)
        };
    }
    Explanation {
        reason: Reason::NoMatch,
        rule: None,
        challenge: "",
    }
}

fn never_matches(planner: &mut Planner<'_>, rule: RuleId) -> bool {
    let program = planner.program();
    Formula::new(program, planner).matches(program.rule(rule), true) == Filter::Never
}
