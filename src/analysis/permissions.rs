//! A subject's effective permissions.

use std::collections::{BTreeMap, BTreeSet};

use super::formula::{Formula, NotableRules};
use super::plan::planner::{Planner, Relations};
use super::plan::text;
use crate::engine::{Call, Query, Snapshot};
use crate::model::answer::{Access, Decision, Extras, Filter, Permission, Predicate, Reason};
use crate::model::expr::{Expr, Root, Roots};
use crate::model::policy::{Glob, Targets, any_matches};
use crate::model::request::{InvalidRequest, Request, Resource};
use crate::model::source::Placed;
use crate::model::text::Text;

const MAX_PERMISSIONS: usize = 100_000;

/// Whether a row's name stands for many.
fn is_wildcard(name: &str) -> bool {
    Glob::parse(name).is_some_and(|glob| !matches!(glob, Glob::Exact(_)))
}

/// Each type, or `only` that one, with its actions: from the catalogue, and else from the rules.
/// A wildcard stands for the names that it covers and that no rule spells out.
pub fn actions_by_type(
    snapshot: &Snapshot,
    only: Option<&str>,
) -> Result<Vec<(Text, Vec<Text>)>, InvalidRequest> {
    let text = |glob: &Glob| Text::from(glob.to_string());
    let mut named: BTreeMap<Text, BTreeSet<Text>> = BTreeMap::new();
    for compiled in &snapshot.program.rules {
        let (rule, around) = (
            snapshot.program.written(compiled),
            snapshot.program.policies_around(compiled),
        );
        // A policy's `targets` treat some of the names under a rule's wildcard apart from the rest.
        let with_targets = |own: &[Placed<Glob>], part: fn(&Targets) -> &[Placed<Glob>]| {
            let targets = around
                .iter()
                .filter(|_| own.iter().any(|glob| !matches!(glob.item, Glob::Exact(_))));
            let inside = targets
                .flat_map(|policy| part(&policy.written.targets))
                .filter(|it| any_matches(own, &text(it)));
            own.iter()
                .chain(inside)
                .map(|glob| glob.item.clone())
                .collect::<Vec<Glob>>()
        };
        let actions = with_targets(&rule.actions, |targets| &targets.actions);
        for kind in with_targets(&rule.types, |targets| &targets.resources) {
            if only.is_none_or(|only| kind.matches(only)) {
                named
                    .entry(text(&kind))
                    .or_default()
                    .extend(actions.iter().map(text));
            }
        }
    }
    let declared: BTreeMap<&Text, _> = snapshot
        .files
        .iter()
        .flat_map(|file| &file.data.types)
        .map(|(name, kind)| (&name.item, kind))
        .collect();
    let wide: Vec<(Glob, &BTreeSet<Text>)> = named
        .iter()
        .filter(|(kind, _)| kind.ends_with('*'))
        .filter_map(|(kind, actions)| Some((Glob::parse(kind)?, actions)))
        .collect();
    let only = only.map(Text::from);
    let from_rules = named
        .keys()
        .filter(|kind| declared.is_empty() || !kind.ends_with('*'));
    let kinds: BTreeSet<&Text> = only.as_ref().map_or_else(
        || declared.keys().copied().chain(from_rules).collect(),
        |only| [only].into(),
    );

    let (mut listed, mut count) = (Vec::new(), 0);
    for kind in kinds {
        let actions: Vec<Text> = match declared.get(kind).and_then(|kind| kind.actions.as_ref()) {
            Some(actions) => actions.iter().map(|action| action.item.clone()).collect(),
            None => {
                let inherited = wide
                    .iter()
                    .filter(|(glob, _)| glob.matches(kind))
                    .map(|(_, actions)| *actions);
                named
                    .get(kind)
                    .into_iter()
                    .chain(inherited)
                    .flatten()
                    .collect::<BTreeSet<_>>()
                    .into_iter()
                    .cloned()
                    .collect()
            }
        };
        count += actions.len();
        if count > MAX_PERMISSIONS {
            return Err(InvalidRequest(format!(
                "resource_type is required: the list passes the limit of {MAX_PERMISSIONS} permissions"
            )));
        }
        listed.push((kind.clone(), actions));
    }
    Ok(listed)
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

/// Every permission as denied, if the token of the call's defaults has failed.
pub fn permissions_without_token(
    call: &Call<'_, '_>,
    resource_type: &str,
) -> Option<Result<Vec<Permission>, InvalidRequest>> {
    let denial = call.defaults.token_denial(call.defaults.request)?;
    let denied = |(kind, actions): (Text, Vec<Text>)| {
        actions
            .iter()
            .map(|action| Permission::decided(&kind, action, denial.clone()))
            .collect::<Vec<_>>()
    };
    Some(listed(call, resource_type).map(|listed| listed.into_iter().flat_map(denied).collect()))
}

fn listed(
    call: &Call<'_, '_>,
    resource_type: &str,
) -> Result<Vec<(Text, Vec<Text>)>, InvalidRequest> {
    let given = call
        .defaults
        .request
        .resource
        .as_ref()
        .map(|resource| resource.kind.as_str());
    actions_by_type(
        call.snapshot,
        given.or(Some(resource_type).filter(|kind| !kind.is_empty())),
    )
}

/// One request for each permission to list. They take the subject, and any resource, from the call's defaults.
pub fn permission_requests(
    call: &Call<'_, '_>,
    resource_type: &str,
) -> Result<Vec<Request>, InvalidRequest> {
    let given = call.defaults.request.resource.as_ref();
    let ask = |kind: &Text, action| Request {
        action: Some(action),
        resource: given.is_none().then(|| Resource {
            kind: kind.clone(),
            ..Resource::default()
        }),
        explain: Some(false),
        ..Request::default()
    };
    // A bad request is refused even where there is nothing to list.
    call.with_local_facts(&call.query(&ask(&"any".into(), "any".into()))?, |_| ())?;
    Ok(listed(call, resource_type)?
        .into_iter()
        .flat_map(|(kind, actions)| actions.into_iter().map(move |action| ask(&kind, action)))
        .collect())
}

/// Check's answer for one resource, unless the action is a wildcard and a condition tells its actions apart.
pub fn permission_on(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    decision: Decision<'_>,
    remote: bool,
) -> Result<Permission, InvalidRequest> {
    let decided = Permission::decided(&query.resource.kind, query.action, decision);
    if !(is_wildcard(query.action) && call.snapshot.reads(Root::Action)) {
        return Ok(decided);
    }
    let (all, reads_action) =
        allow_formula(call, query, remote, Roots::default().with(Root::Action))?;
    Ok(if reads_action { all } else { decided })
}

/// What the subject may do to resources of the query's type, whichever they are.
pub fn permission(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    remote: bool,
) -> Result<Permission, InvalidRequest> {
    let names = [
        (query.action, Root::Action),
        (&query.resource.kind, Root::ResourceType),
    ];
    let open = names
        .into_iter()
        .filter(|(name, _)| is_wildcard(name))
        .fold(Roots::OF_RESOURCE, |open, (_, root)| open.with(root));
    allow_formula(call, query, remote, open).map(|(permission, _)| permission)
}

/// The permission with these parts left open, and whether it may depend on the action.
fn allow_formula(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    remote: bool,
    open: Roots,
) -> Result<(Permission, bool), InvalidRequest> {
    call.with_local_facts(query, |facts| {
        let mut planner = Planner::new(
            facts,
            if remote {
                Relations::Remote
            } else {
                Relations::Described
            },
        );
        planner.open = open;
        let (allow_formula, program) = (planner.directory(), &call.snapshot.program);
        let errors = if allow_formula.allowed == Filter::Never {
            planner.errors()
        } else {
            Vec::new()
        };
        let reads_action = |test: &Expr| test.args.iter().any(|arg| planner.is_open(arg));
        let reads_action = allow_formula
            .allowed
            .find_map(&mut |atom| match &atom.predicate {
                Predicate::Opaque { test, .. } if remote && !reads_action(test) => None,
                _ => Some(()),
            });
        let rules: &NotableRules = &allow_formula.rules;
        let grant = rules.grant.map(|grant| grant.rule);
        let denial = rules.denial.map(|denial| (denial.reason, denial.rule));
        let unmet = rules.unmet.map(|unmet| (unmet.rule, unmet.challenge));
        let (reason, rule, challenge) = match (grant, denial, unmet) {
            (Some(rule), ..) if allow_formula.allowed != Filter::Never => {
                (Reason::Matched, Some(rule), "")
            }
            (_, Some((Reason::ExplicitDeny, rule)), _)
                if !errors.is_empty()
                    && Formula::new(program, &mut planner).matches(program.rule(rule), true)
                        == Filter::Never =>
            {
                (Reason::Indeterminate, Some(rule), "")
            }
            (_, Some((reason, rule)), _) => (reason, Some(rule), ""),
            (Some(_), _, Some((rule, challenge))) => {
                (Reason::ObligationFailed, Some(rule), challenge)
            }
            _ => (Reason::NoMatch, None, ""),
        };
        let (rule, by_rule) = (
            rule.map(|rule| program.rule(rule)),
            reason != Reason::GuardNotPassed,
        );
        let (access, condition) = match &allow_formula.allowed {
            Filter::Always => (Access::Allowed, String::new()),
            Filter::Never => (Access::Denied, String::new()),
            filter => (Access::Conditional, text::describe(filter)),
        };
        let permission = Permission {
            resource_type: query.resource.kind.clone(),
            action: query.action.into(),
            access,
            reason,
            policy_id: rule
                .map(|rule| program.policy(rule.top).id.clone())
                .unwrap_or_default(),
            rule_id: rule
                .filter(|_| by_rule)
                .map(|rule| rule.id.clone())
                .unwrap_or_default(),
            via: rule.map(|rule| planner.evaluator.via(rule, by_rule)),
            condition,
            challenge: challenge.into(),
            errors,
        };
        (permission, reads_action.is_some())
    })
}
