//! Findings about one rule at a time.

use jiff::Timestamp;

use super::findings::{Findings, LintCode};
use super::site::PolicySite;
use super::windows;
use crate::engine::Snapshot;
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::file::File;
use crate::model::policy::{Algorithm, Effect, Glob, Policy, Rule};
use crate::model::source::{Placed, Position};
use crate::model::text::quoted;
use crate::model::value::Value;

/// Runs every check that needs no other rule. Rules of inactive policies are checked too.
pub fn check(
    snapshot: &Snapshot,
    site: PolicySite<'_>,
    rule: &Rule,
    now: Timestamp,
    findings: &mut Findings,
) {
    // Other products' rules have nowhere to put an id.
    if !site.policy.is_translated {
        check_id(site.file, rule, findings);
        check_id_in_type(snapshot, site, rule, findings);
    }
    match rule.effect {
        Effect::Permit => check_broad_permit(site, rule, findings),
        Effect::Deny => check_broad_deny(site, rule, findings),
    }

    let Some(condition) = &rule.condition else {
        return;
    };
    if !rule.roles.is_empty() {
        check_roles_in_condition(condition, site.file, rule, findings);
    }
    if !site.policy.inactive && !site.top.inactive {
        windows::check(condition, site.file, rule.at, now, findings);
    }
    if rule.effect == Effect::Deny {
        check_optional_flags(condition, site.file, rule, findings);
    }
}

fn check_id(file: &File, rule: &Rule, findings: &mut Findings) {
    if !rule.has_own_id {
        findings.add(
            LintCode::MissingId,
            file,
            &[rule.at],
            "this rule has no `id`",
            "add one, so that answers, logs and tests can name it",
        );
    }
}

/// `resource: doc:plan` names the type `doc:plan`, where its author probably meant one document.
fn check_id_in_type(
    snapshot: &Snapshot,
    site: PolicySite<'_>,
    rule: &Rule,
    findings: &mut Findings,
) {
    let looks_like_an_id = |kind: &Glob| match kind {
        Glob::Exact(name) => name.contains(':') && snapshot.resource_type(name).is_none(),
        Glob::Any | Glob::Prefix(_) => false,
    };
    let Some(kind) = rule.types.iter().find(|kind| looks_like_an_id(kind)) else {
        return;
    };
    let name = quoted(&kind.to_string());
    findings.add(
        LintCode::IdInType,
        site.file,
        &[kind.at, rule.at, site.policy.at],
        format!("all of {name} is the type, and no part of it an id"),
        "write `{type: …, id: …}` for one resource, or declare this type under `types`",
    );
}

/// Where the list has a bare `*`.
fn wildcard_in(globs: &[Placed<Glob>]) -> Option<Position> {
    let wildcard = globs.iter().find(|glob| glob.item == Glob::Any)?;
    Some(wildcard.at)
}

/// A guard's permit grants nothing, so it may be as broad as it likes.
fn check_broad_permit(site: PolicySite<'_>, rule: &Rule, findings: &mut Findings) {
    if !site.top.guard
        && let Some(at) = wildcard_in(&rule.types)
    {
        findings.add(
            LintCode::BroadResource,
            site.file,
            &[at, rule.at, site.policy.at],
            "this permit is for every resource type, also those that are added later",
            "name the types",
        );
    }
}

fn check_broad_deny(site: PolicySite<'_>, rule: &Rule, findings: &mut Findings) {
    let PolicySite { file, top, policy } = site;
    let is_for_all = rule.is_unconditional()
        && rule.roles.is_empty()
        && !excuses_broad_deny(top)
        && !excuses_broad_deny(policy);
    // Under another algorithm, a broad deny beside other rules may be only their fallback.
    let beats_its_siblings =
        policy.algorithm == Algorithm::DenyOverrides || policy.rules.len() == 1;
    if is_for_all
        && beats_its_siblings
        && let Some(at) = wildcard_in(&rule.types).or(wildcard_in(&rule.actions))
    {
        findings.add(
            LintCode::BroadDeny,
            file,
            &[at, rule.at, policy.at],
            "this deny holds for everyone, always, and on every type or for every action",
            "narrow it; what nothing permits is denied anyway",
        );
    }
}

/// Whether the policy picks out whom, what or when to deny.
///
/// This asks more than that it does not apply to every request: a tenant, an application or an
/// `except` alone is no excuse.
fn excuses_broad_deny(policy: &Policy) -> bool {
    policy.assign.to.is_some() || !policy.targets.is_empty() || !policy.modifiers.is_empty()
}

/// For a rule that has `roles`, reports each test of the roles in its condition.
fn check_roles_in_condition(condition: &Expr, file: &File, rule: &Rule, findings: &mut Findings) {
    condition.each_path(&mut |path, at| {
        if path.root == Root::SubjectRoles {
            findings.add(
                LintCode::RolesConditionOverlap,
                file,
                &[at, rule.at],
                "both `roles` and the condition test the subject's roles; \
                 the two are ANDed, so a subject must pass both",
                "keep one of the two, unless their intersection is meant",
            );
        }
    });
}

/// A deny on `resource.attrs.locked == true` is unknown without `locked`, and so it denies.
///
/// A flag whose presence the condition tests anywhere is taken to be handled.
fn check_optional_flags(condition: &Expr, file: &File, rule: &Rule, findings: &mut Findings) {
    let mut tested_for_presence = Vec::new();
    condition.walk(&mut |part| {
        if part.is_call_of(Function::Exists) {
            part.each_path(&mut |path, _| tested_for_presence.push(path));
        }
    });
    condition.walk(&mut |part| {
        if let Some((operand, value)) = as_flag_test(part)
            && let Some(path) = operand.as_path()
            && path.root != Root::Vars
            && !tested_for_presence.contains(&path)
        {
            let name = quoted(&path.to_string());
            let default = !value;
            let rewritten = with_default(operand, path, default);
            findings.add(
                LintCode::DenyOnOptionalFlag,
                file,
                &[operand.at, rule.at],
                format!("a request that leaves out {name} is denied by this rule"),
                format!("if leaving it out means {default}, write {rewritten}"),
            );
        }
    });
}

/// The operand and the boolean of `x == true` or `x == false`, written either way round.
///
/// `!= true` denies an absent flag with a default too, so there the author loses nothing.
fn as_flag_test(test: &Expr) -> Option<(&Expr, bool)> {
    let (Function::Equal, [left, right]) = test.as_call()? else {
        return None;
    };
    match (left.as_value(), right.as_value()) {
        (_, Some(Value::Bool(value))) => Some((left, *value)),
        (Some(Value::Bool(value)), _) => Some((right, *value)),
        _ => None,
    }
}

/// How to give the operand a default, in the syntax that it was written in: CEL, or the JSON form.
fn with_default(operand: &Expr, path: &Path, default: bool) -> String {
    if operand.is_cel {
        let default = Expr::literal(Value::Bool(default), operand.at);
        Expr::over(Op::OrElse, [operand.clone(), default]).to_string()
    } else {
        format!("{{attr: {path}, default: {default}}}")
    }
}
