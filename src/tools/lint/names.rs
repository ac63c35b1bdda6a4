//! Names that are nearly the same. Loading warns where one has the better standing; here the commoner one wins too.

use std::cmp::Reverse;

use super::Findings;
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

#[derive(Default)]
struct Usage<'a> {
    is_declared: bool,
    count: usize,
    first: Option<(&'a File, Position)>,
}

pub fn check(snapshot: &Snapshot, findings: &mut Findings) {
    let mut usages: HashMap<(Root, &str), Usage<'_>> = HashMap::default();
    for name in CONTEXT_KEYS
        .map(|key| (Root::Context, key))
        .into_iter()
        .chain([(Root::SubjectType, DEFAULT_SUBJECT_TYPE)])
    {
        usages.entry(name).or_default().is_declared = true;
    }
    for (file, mention) in snapshot
        .files
        .iter()
        .flat_map(|file| file.vocabulary.iter().map(move |it| (file, it)))
    {
        let kind = match mention.kind {
            // A subject and a resource usually call the same thing by the same name.
            Root::ResourceAttrs => Root::SubjectAttrs,
            Root::Action
            | Root::ResourceType
            | Root::SubjectId
            | Root::ResourceId
            | Root::Tenant
            | Root::Application => continue,
            other => other,
        };
        let usage = usages.entry((kind, &mention.name)).or_default();
        usage.is_declared |= mention.standing >= Standing::Listed;
        usage.count += mention.places.len();
        usage.first.get_or_insert((file, mention.places[0]));
    }

    let mut names = NearNames::default();
    usages
        .keys()
        .for_each(|(kind, name)| names.add(*kind, name));
    for (&(kind, name), usage) in usages.iter().filter(|(_, usage)| !usage.is_declared) {
        let rank = |name| {
            usages
                .get(&(kind, name))
                .map(|usage| (usage.is_declared, usage.count, Reverse(name)))
        };
        let likelier = names
            .near(kind, name)
            .filter(|other| rank(other) > rank(name))
            .min();
        if let Some((other, (file, at))) = likelier
            .zip(usage.first)
            .filter(|_| !snapshot.is_meant(name))
        {
            let message = format!("{} is nearly {}", kind.naming(name), quoted(other));
            findings.add(
                "SIMILAR_NAME",
                file,
                &[at],
                message,
                format!("write {}, if that is meant", quoted(other)),
            );
        }
    }
}
