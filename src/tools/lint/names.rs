//! Names that are nearly the same, so that one of them is probably misspelt.
//!
//! Loading warns of a name that is near one with a better [`Standing`]. Lint goes further: of two
//! names that are both undeclared, it takes the commoner one to be right.

use std::cmp::Reverse;

use super::findings::{Findings, LintCode};
use crate::engine::Snapshot;
use crate::model::collections::HashMap;
use crate::model::expr::Root;
use crate::model::file::File;
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::slips::{NearNames, Standing};
use crate::model::source::Position;
use crate::model::text::quoted;

/// What sayso itself reads from the context.
const CONTEXT_KEYS: [&str; 12] = [
    "now",
    "dayOfWeek",
    "hour",
    "ip",
    "mfa",
    "approved",
    "auth_level",
    "reauth_age_seconds",
    "consent",
    "tos_accepted",
    "captcha_passed",
    "age_verified",
];

/// How the directory uses one name.
#[derive(Default)]
struct Usage<'a> {
    /// sayso itself or a declaration knows the name, so it is spelt right.
    is_declared: bool,
    /// How often it is mentioned. Only the first few mentions in each file count.
    count: usize,
    /// Its first mention, at which a finding points.
    first: Option<(&'a File, Position)>,
}

/// By the kind of name, and the name.
type Usages<'a> = HashMap<(Root, &'a str), Usage<'a>>;

pub fn check(snapshot: &Snapshot, findings: &mut Findings) {
    let usages = usages(snapshot);
    let mut names = NearNames::default();
    for &(kind, name) in usages.keys() {
        names.add(kind, name);
    }

    for (&(kind, name), usage) in &usages {
        if usage.is_declared {
            continue;
        }
        // The spelling breaks a tie, so that of two equals exactly one is reported.
        let likelihood = |name| {
            let usage = usages.get(&(kind, name))?;
            Some((usage.is_declared, usage.count, Reverse(name)))
        };
        let likelier = names
            .near(kind, name)
            .filter(|other| likelihood(other) > likelihood(name))
            .min();
        if let Some(likelier) = likelier
            && let Some((file, at)) = usage.first
            && !snapshot.is_meant(name)
        {
            findings.add(
                LintCode::SimilarName,
                file,
                &[at],
                format!("{} is nearly {}", kind.naming(name), quoted(likelier)),
                format!("write {}, if that is meant", quoted(likelier)),
            );
        }
    }
}

fn usages(snapshot: &Snapshot) -> Usages<'_> {
    let mut usages = Usages::default();
    for key in CONTEXT_KEYS {
        usages.entry((Root::Context, key)).or_default().is_declared = true;
    }
    let default_type = (Root::SubjectType, DEFAULT_SUBJECT_TYPE);
    usages.entry(default_type).or_default().is_declared = true;

    for file in &snapshot.files {
        for mention in file.vocabulary.iter() {
            let Some(kind) = compared_as(mention.kind) else {
                continue;
            };
            let usage = usages.entry((kind, &mention.name)).or_default();
            usage.is_declared |= mention.standing >= Standing::Listed;
            usage.count += mention.places.len();
            usage.first.get_or_insert((file, mention.places[0]));
        }
    }
    usages
}

/// The kind of name among which one of this kind is compared, if it is compared at all.
fn compared_as(kind: Root) -> Option<Root> {
    match kind {
        // A subject and a resource usually call the same thing by the same name.
        Root::ResourceAttrs => Some(Root::SubjectAttrs),
        Root::Action
        | Root::ResourceType
        | Root::SubjectId
        | Root::ResourceId
        | Root::Tenant
        | Root::Application => None,
        other => Some(other),
    }
}
