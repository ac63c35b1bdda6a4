//! Findings about one rule at a time.

use jiff::Timestamp;

use super::{Findings, Site};
use crate::engine::Snapshot;
use crate::model::expr::{Expr, Function, Op, Path, Prepared, Root};
use crate::model::file::File;
use crate::model::policy::{Effect, Glob, Rule};
use crate::model::source::{Placed, Position};
use crate::model::text::quoted;
use crate::model::value::{Bounds, Value, Window, time_from_value};

pub fn check(
    snapshot: &Snapshot,
    Site { file, top, policy }: Site<'_>,
    rule: &Rule,
    now: Timestamp,
    findings: &mut Findings,
) {
    let wildcard = |globs: &[Placed<Glob>]| {
        globs
            .iter()
            .find(|glob| glob.item == Glob::Any)
            .map(|glob| glob.at)
    };
    // The other products' rules have nowhere to put an id.
    if !rule.has_own_id && !policy.is_translated {
        findings.add(
            "MISSING_ID",
            file,
            &[rule.at],
            "this rule has no `id`",
            "add one, so that answers, logs and tests can name it",
        );
    }
    if let Some(at) = wildcard(&rule.types).filter(|_| rule.effect == Effect::Permit && !top.guard)
    {
        let message = "this permit is for every resource type, also those that are added later";
        findings.add(
            "BROAD_RESOURCE",
            file,
            &[at, rule.at, policy.at],
            message,
            "name the types",
        );
    }
    let is_narrowed = |policy: &crate::model::policy::Policy| {
        policy.assign.to.is_some() || !policy.targets.is_empty() || !policy.modifiers.is_empty()
    };
    let is_catch_all = matches!(
        policy.algorithm,
        crate::model::policy::Algorithm::DenyOverrides
    ) || policy.rules.len() == 1;
    if rule.effect == Effect::Deny
        && rule.is_unconditional()
        && rule.roles.is_empty()
        && is_catch_all
        && !is_narrowed(top)
        && !is_narrowed(policy)
        && let Some(at) = wildcard(&rule.types).or(wildcard(&rule.actions))
    {
        let message = "this deny holds for everyone, always, and on every type or for every action";
        findings.add(
            "BROAD_DENY",
            file,
            &[at, rule.at, policy.at],
            message,
            "narrow it; what nothing permits is denied anyway",
        );
    }
    let is_id = |name: &str| name.contains(':') && snapshot.resource_type(name).is_none();
    if let Some(kind) = rule
        .types
        .iter()
        .find(|kind| matches!(&kind.item, Glob::Exact(name) if is_id(name)))
        && !policy.is_translated
    {
        let message = format!(
            "all of {} is the type, and no part of it an id",
            quoted(&kind.to_string())
        );
        let cure = "write `{type: …, id: …}` for one resource, or declare this type under `types`";
        findings.add(
            "ID_IN_TYPE",
            file,
            &[kind.at, rule.at, policy.at],
            message,
            cure,
        );
    }
    let Some(condition) = &rule.condition else {
        return;
    };
    condition.each_path(&mut |path, at| {
        if path.root == Root::SubjectRoles && !rule.roles.is_empty() {
            let message = "both `roles` and the condition test the subject's roles; the two are ANDed, so a subject must pass both";
            findings.add("ROLES_CONDITION_OVERLAP", file, &[at, rule.at], message, "keep one of the two, unless their intersection is meant");
        }
    });
    if !policy.inactive && !top.inactive {
        check_windows(condition, file, rule.at, now, findings);
    }
    if rule.effect == Effect::Deny {
        check_flags(condition, file, rule, findings);
    }
}

/// The instant after which a test of the time is false for good.
fn ending(test: &Expr) -> Option<Timestamp> {
    let (function, [time, limit]) = test.as_call()? else {
        return None;
    };
    let is_now =
        |time: &Expr| time.args.first().unwrap_or(time).path_read() == Some(&Path::context("now"));
    match (
        function,
        &limit.op,
        limit.args.first().and_then(Expr::as_value),
    ) {
        (Function::During, Op::Constant(window), _) => match &window.prepared {
            Prepared::Window(Window {
                bounds: Bounds::Instants { end, .. },
                ..
            }) => *end,
            _ => None,
        },
        (Function::Less | Function::AtMost, _, Some(end)) if is_now(time) => {
            time_from_value(end, false)
        }
        (Function::Between, _, Some(Value::List(ends))) if is_now(time) => {
            time_from_value(ends.last()?, false)
        }
        _ => None,
    }
}

pub fn check_windows(
    condition: &Expr,
    file: &File,
    owner: Position,
    now: Timestamp,
    findings: &mut Findings,
) {
    condition.walk(&mut |test| {
        if let Some(end) = ending(test).filter(|end| *end < now) {
            findings.add(
                "WINDOW_ENDED",
                file,
                &[test.at, owner],
                format!("this window ended at {end}"),
                "remove what depends on it, or move its end",
            );
        }
    });
}

fn check_flags(condition: &Expr, file: &File, rule: &Rule, findings: &mut Findings) {
    let mut tested = Vec::new();
    condition.walk(&mut |part| {
        if part.is_call_of(Function::Exists) {
            part.each_path(&mut |path, _| tested.push(path));
        }
    });
    condition.walk(&mut |part| {
        // `!= true` denies an absent flag with a default too, so there the author loses nothing.
        if let Some((Function::Equal, [left, right])) = part.as_call()
            && let [(attr, Some(Value::Bool(flag))), _] | [_, (attr, Some(Value::Bool(flag)))] =
                [(left, right.as_value()), (right, left.as_value())]
            && let Some(path) = attr
                .as_path()
                .filter(|path| path.root != Root::Vars && !tested.contains(path))
        {
            let message = format!(
                "a request that leaves out {} is denied by this rule",
                quoted(&path.to_string())
            );
            let written = match attr.is_typed {
                true => Expr::over(
                    Op::OrElse,
                    [attr.clone(), Expr::literal(Value::Bool(!flag), attr.at)],
                )
                .to_string(),
                false => format!("{{attr: {path}, default: {}}}", !flag),
            };
            let cure = format!("if leaving it out means {}, write {written}", !flag);
            findings.add(
                "DENY_ON_OPTIONAL_FLAG",
                file,
                &[attr.at, rule.at],
                message,
                cure,
            );
        }
    });
}
