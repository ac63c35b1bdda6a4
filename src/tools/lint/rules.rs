//! Findings about one rule at a time.

use jiff::Timestamp;

use super::{Findings, Site};
use crate::engine::Snapshot;
use crate::model::{
    Bounds, Condition, Effect, File, Glob, Operand, Operator, Path, Placed, Position, Root, Rule, Value, quoted,
    time_from_value,
};

pub fn check(
    snapshot: &Snapshot,
    Site { file, top, policy }: Site<'_>,
    rule: &Rule,
    now: Timestamp,
    findings: &mut Findings,
) {
    let wildcard = |globs: &[Placed<Glob>]| globs.iter().find(|glob| glob.item == Glob::Any).map(|glob| glob.at);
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
    if let Some(at) = wildcard(&rule.types).filter(|_| rule.effect == Effect::Permit && !top.guard) {
        let message = "this permit is for every resource type, also those that are added later";
        findings.add("BROAD_RESOURCE", file, &[at, rule.at, policy.at], message, "name the types");
    }
    let is_narrowed = |policy: &crate::model::Policy| {
        policy.assign.to.is_some() || !policy.targets.is_empty() || !policy.modifiers.is_empty()
    };
    let is_catch_all = matches!(policy.algorithm, crate::model::Algorithm::DenyOverrides) || policy.rules.len() == 1;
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
    if let Some(kind) = rule.types.iter().find(|kind| matches!(&kind.item, Glob::Exact(name) if is_id(name)))
        && !policy.is_translated
    {
        let message = format!("all of {} is the type, and no part of it an id", quoted(&kind.to_string()));
        let cure = "write `{type: …, id: …}` for one resource, or declare this type under `types`";
        findings.add("ID_IN_TYPE", file, &[kind.at, rule.at, policy.at], message, cure);
    }
    let Some(condition) = &rule.condition else { return };
    condition.each_path(&mut |path| {
        if path.root == Root::SubjectRoles && !rule.roles.is_empty() {
            let message = "both `roles` and the condition test the subject's roles; the two are ANDed, so a subject must pass both";
            findings.add("ROLES_CONDITION_OVERLAP", file, &[path.at, rule.at], message, "keep one of the two, unless their intersection is meant");
        }
    });
    if !policy.inactive && !top.inactive {
        check_windows(condition, file, rule.at, now, findings);
    }
    if rule.effect == Effect::Deny && !policy.mode.lenient {
        check_flags(condition, file, rule, findings);
    }
}

pub fn check_windows(condition: &Condition, file: &File, owner: Position, now: Timestamp, findings: &mut Findings) {
    condition.walk(&mut |condition| {
        let ending = match condition {
            Condition::During(window) if let Bounds::Instants { end: Some(end), .. } = window.bounds => {
                Some((end, window.at))
            }
            Condition::Compare(operator, operands)
                if let [Operand::Attr { path, .. }, Operand::Literal(limit)] = &**operands
                    && path.item == Path::context("now") =>
            {
                let end = match (operator, limit) {
                    (Operator::Before, end) => Some(end),
                    (Operator::Between, Value::List(ends)) => ends.last(),
                    _ => None,
                };
                end.and_then(|end| time_from_value(end, false)).map(|end| (end, path.at))
            }
            _ => None,
        };
        if let Some((end, at)) = ending.filter(|(end, _)| *end < now) {
            findings.add(
                "WINDOW_ENDED",
                file,
                &[at, owner],
                format!("this window ended at {end}"),
                "remove what depends on it, or move its end",
            );
        }
    });
}

fn check_flags(condition: &Condition, file: &File, rule: &Rule, findings: &mut Findings) {
    let mut tested = Vec::new();
    condition.walk(&mut |condition| match condition {
        Condition::Exists(operand) => operand.each_path(&mut |path| tested.push(path)),
        Condition::Compare(_, operands) if operands.contains(&Operand::Literal(Value::Null)) => {
            condition.each_path(&mut |path| tested.push(path))
        }
        _ => {}
    });
    condition.walk(&mut |condition| {
        // `!= true` denies an absent flag with a default too, so there the author loses nothing.
        if let Condition::Compare(Operator::Equal, operands) = condition
            && let [Operand::Attr { path, default: None }, Operand::Literal(Value::Bool(flag))]
            | [Operand::Literal(Value::Bool(flag)), Operand::Attr { path, default: None }] = &**operands
            && path.root != Root::Vars
            && !tested.contains(&path)
        {
            let message =
                format!("a request that leaves out {} is denied by this rule", quoted(&path.item.to_string()));
            let cure = format!("if leaving it out means {0}, write {{attr: {1}, default: {0}}}", !flag, path.item);
            findings.add("DENY_ON_OPTIONAL_FLAG", file, &[path.at, rule.at], message, cure);
        }
    });
}
