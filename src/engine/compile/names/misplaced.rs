//! Finding a name that is right, but stands in the wrong place.

use super::known::KnownNames;
use super::suspicion::Suspicion;
use crate::engine::compile::findings::Findings;
use crate::model::expr::Root;
use crate::model::file::File;
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity, Glob, Policy, Rule};
use crate::model::slips::{Slip, SlipCode, Standing};
use crate::model::source::Placed;
use crate::model::text::quoted;

/// What counts as a subject's type even where the directory does not know it as one.
const USUAL_SUBJECT_TYPES: [&str; 4] = [DEFAULT_SUBJECT_TYPE, "service", "group", "role"];
/// The types that people give to a role or a group, as in `role:admin`.
const COLLECTIVE_TYPES: [&str; 3] = ["role", "group", "team"];
/// How many of a rule's types are searched for one that covers another.
const MAX_TYPES: usize = 100;

/// Finds an id that has its type in front, such as `user:ana`.
pub fn type_in_id(known: &KnownNames<'_>, kind: Root, name: &str) -> Option<Suspicion> {
    let (prefix, id) = name.split_once(':')?;
    let is_type = match kind {
        Root::SubjectId => {
            USUAL_SUBJECT_TYPES.contains(&prefix)
                || known.standing(Root::SubjectType, prefix).is_some()
        }
        Root::ResourceId => known.standing(Root::ResourceType, prefix).is_some(),
        _ => false,
    };
    if !is_type {
        return None;
    }
    Some(Suspicion {
        code: SlipCode::TypeInId,
        message: format!(
            "{} is compared with the id alone, which has no type in front",
            quoted(name)
        ),
        hint: format!(
            "write {}, and give {} as the `type`",
            quoted(id),
            quoted(prefix)
        ),
    })
}

/// Finds a group where a role belongs, or the other way round, and a word where a wildcard does.
pub fn misplaced_name(
    known: &KnownNames<'_>,
    kind: Root,
    name: &str,
    standing: Standing,
) -> Option<Suspicion> {
    if standing > Standing::Mentioned {
        return None;
    }
    let hint = match kind {
        Root::SubjectRoles | Root::SubjectGroups => {
            let bare = match name.split_once(':') {
                Some((prefix, rest)) if COLLECTIVE_TYPES.contains(&prefix) => rest,
                _ => name,
            };
            hint_for_role_or_group(known, bare)?
        }
        Root::Action | Root::ResourceType if ["all", "any"].contains(&name) => {
            "write \"*\" for all".to_owned()
        }
        Root::SubjectId if name == "everyone" => "write `assign: everyone`".to_owned(),
        _ => return None,
    };
    Some(Suspicion {
        code: SlipCode::MisplacedName,
        message: format!("nothing else knows {}", kind.naming(name)),
        hint,
    })
}

/// If `name` is a declared role or group, a hint that gives the key to write it under.
fn hint_for_role_or_group(known: &KnownNames<'_>, name: &str) -> Option<String> {
    for (kind, key) in [
        (Root::SubjectRoles, "roles"),
        (Root::SubjectGroups, "groups"),
    ] {
        if known.standing(kind, name) == Some(Standing::Declared) {
            return Some(format!(
                "for {}, write `{key}: [{name}]`",
                kind.naming(name)
            ));
        }
    }
    None
}

/// Checks the subjects that one policy is assigned to, and the types of its rules.
pub fn misplaced_in_policy(
    known: &KnownNames<'_>,
    policy: &Policy,
    file: &File,
    findings: &mut Findings,
) {
    let audiences = policy.assign.to.iter().chain([&policy.assign.except]);
    for subject in audiences.flat_map(|audience| &audience.subjects) {
        if let Some(slip) = collective_as_subject(known, subject) {
            findings.slip(file, &slip);
        }
    }
    if policy.is_translated {
        return;
    }
    for rule in policy.rules.iter() {
        for glob in &rule.types {
            if let Some(slip) = id_in_type(known, glob, rule) {
                findings.slip(file, &slip);
            }
        }
    }
}

/// Finds a role or a group that is written as one subject, such as `role:admin`.
fn collective_as_subject(known: &KnownNames<'_>, subject: &Placed<Entity>) -> Option<Slip> {
    if !COLLECTIVE_TYPES.contains(&subject.kind.as_str()) {
        return None;
    }
    let hint = hint_for_role_or_group(known, &subject.id)?;
    let name = subject.to_string();
    let message = format!("{} is one subject, and none of its members", quoted(&name));
    Some(Slip::new(SlipCode::MisplacedName, subject.at, message, hint).about(&name))
}

/// Finds an id that is written as part of a type, such as `doc:42` or `doc:*` where `doc` is one.
fn id_in_type(known: &KnownNames<'_>, glob: &Placed<Glob>, rule: &Rule) -> Option<Slip> {
    let (Glob::Exact(text) | Glob::Prefix(text)) = &glob.item else {
        return None;
    };
    let (kind, id) = text.split_once(':')?;
    let name = glob.to_string();
    let looks_like_id = id.is_empty() || id.contains(|c: char| c.is_ascii_digit());
    let is_slip = looks_like_id
        && known.standing(Root::ResourceType, &name) == Some(Standing::Mentioned)
        && known.standing(Root::ResourceType, kind) > Some(Standing::Mentioned)
        && !rule
            .types
            .iter()
            .take(MAX_TYPES)
            .any(|other| other.matches(kind));
    if !is_slip {
        return None;
    }
    let message = format!(
        "all of {} is the type, so it does not cover {}",
        quoted(&name),
        quoted(kind)
    );
    let hint = format!(
        "write {}, or {{type: …, id: …}} for one resource",
        quoted(kind)
    );
    Some(Slip::new(SlipCode::MisplacedName, glob.at, message, hint).about(&name))
}
