//! Names that are one letter from another, since nothing else catches a misspelt role.

use std::collections::BTreeMap;

use super::{Findings, Site};
use crate::engine::Snapshot;
use crate::model::{
    Audience, Condition, DEFAULT_SUBJECT_TYPE, File, Glob, HashMap, Map, Name, Operand, Path, Placed, Position,
    Profile, Root, Value, quoted,
};

/// Among shorter names, one letter is a real difference too often.
const SHORTEST: usize = 4;
const LONGEST: usize = 64;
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

/// By what the name is of, for which a path's root stands.
#[derive(Default)]
struct Names<'a>(HashMap<(Root, &'a str), Usage<'a>>);

impl<'a> Names<'a> {
    fn declare(&mut self, root: Root, name: &'a str) {
        self.0.entry((root, name)).or_default().is_declared = true;
    }

    fn note(&mut self, root: Root, name: &'a str, file: &'a File, at: Position) {
        let usage = self.0.entry((root, name)).or_default();
        usage.count += 1;
        usage.first.get_or_insert((file, at));
    }

    fn note_all(&mut self, root: Root, names: &'a [Name], file: &'a File) {
        names.iter().for_each(|name| self.note(root, name, file, name.at));
    }

    fn note_keys(&mut self, root: Root, map: &'a Map, file: &'a File, at: Position) {
        map.iter().for_each(|(key, _)| self.note(root, key, file, at));
    }

    fn note_profile(&mut self, profile: &'a Profile, attrs: Root, file: &'a File, at: Position) {
        self.note_all(Root::SubjectRoles, &profile.roles, file);
        self.note_all(Root::SubjectGroups, &profile.groups, file);
        self.note_keys(attrs, &profile.attrs, file, at);
    }

    fn note_audience(&mut self, audience: &'a Audience, file: &'a File) {
        self.note_all(Root::SubjectRoles, &audience.roles, file);
        self.note_all(Root::SubjectGroups, &audience.groups, file);
        audience.subjects.iter().for_each(|subject| self.note(Root::SubjectType, &subject.kind, file, subject.at));
    }

    fn note_path(&mut self, path: &'a Placed<Path>, file: &'a File) {
        if let Some(key) = path.keys.first().filter(|_| path.root != Root::Vars) {
            // A subject and a resource usually call the same thing by the same name.
            self.note(
                if path.root == Root::ResourceAttrs { Root::SubjectAttrs } else { path.root },
                key,
                file,
                path.at,
            );
        }
    }

    /// The literals that a condition compares roles, groups or the subject's type with.
    fn note_compared(&mut self, condition: &'a Condition, file: &'a File) {
        if let Condition::Compare(_, operands) = condition
            && let [Operand::Attr { path, .. }, Operand::Literal(value)]
            | [Operand::Literal(value), Operand::Attr { path, .. }] = &**operands
            && matches!(path.root, Root::SubjectRoles | Root::SubjectGroups | Root::SubjectType)
        {
            let items = if let Value::List(items) = value { &items[..] } else { std::slice::from_ref(value) };
            items.iter().filter_map(Value::as_str).for_each(|name| self.note(path.root, name, file, path.at));
        }
    }

    fn note_data(&mut self, file: &'a File) {
        let data = &file.data;
        for (role, _) in &data.roles {
            self.declare(Root::SubjectRoles, role);
        }
        for (group, profile) in &data.groups {
            self.declare(Root::SubjectGroups, group);
            self.note_profile(profile, Root::SubjectAttrs, file, group.at);
        }
        let members = data
            .tenants
            .iter()
            .flat_map(|(_, tenant)| tenant.members.iter().flatten())
            .map(|member| (member, Root::Membership));
        for ((subject, profile), attrs) in
            data.subjects.iter().map(|subject| (subject, Root::SubjectAttrs)).chain(members)
        {
            self.note(Root::SubjectType, &subject.kind, file, subject.at);
            self.note_profile(profile, attrs, file, subject.at);
        }
        for (resource, stored) in &data.resources {
            self.note_keys(Root::SubjectAttrs, &stored.attrs, file, resource.at);
            self.note_keys(Root::Tags, &stored.tags, file, resource.at);
        }
        data.types
            .iter()
            .flat_map(|(_, kind)| kind.attrs.iter().flatten())
            .for_each(|(name, _)| self.declare(Root::SubjectAttrs, name));
    }

    fn note_policy(&mut self, Site { file, policy, .. }: Site<'a>) {
        policy.assign.to.iter().chain([&policy.assign.except]).for_each(|audience| self.note_audience(audience, file));
        self.note_all(Root::SubjectRoles, &policy.targets.roles, file);
        for rule in &policy.rules {
            self.note_all(Root::SubjectRoles, &rule.roles, file);
            if let Some(subject) = &rule.subject {
                self.note_all(Root::SubjectRoles, &subject.roles, file);
                self.note_all(Root::SubjectGroups, &subject.groups, file);
                for kind in &subject.types {
                    if let Glob::Exact(name) = &kind.item {
                        self.note(Root::SubjectType, name, file, kind.at);
                    }
                }
            }
            rule.each_path(&mut |path| self.note_path(path, file));
            rule.conditions().for_each(|condition| condition.walk(&mut |part| self.note_compared(part, file)));
        }
    }
}

pub fn check(snapshot: &Snapshot, sites: &[Site<'_>], findings: &mut Findings) {
    let mut names = Names::default();
    names.declare(Root::SubjectType, DEFAULT_SUBJECT_TYPE);
    CONTEXT_KEYS.into_iter().for_each(|key| names.declare(Root::Context, key));
    snapshot.files.iter().for_each(|file| names.note_data(file));
    sites.iter().for_each(|site| names.note_policy(*site));

    // Two names one slip apart become equal when one letter is left out of one or both. Digits tell names apart on purpose.
    let mut neighbours: HashMap<(Root, String), Vec<&str>> = HashMap::default();
    for &(root, name) in names.0.keys().filter(|(_, name)| (SHORTEST - 1..=LONGEST).contains(&name.len())) {
        let shortened = name
            .char_indices()
            .filter(|(_, c)| !c.is_ascii_digit())
            .map(|(at, c)| format!("{}{}", &name[..at], &name[at + c.len_utf8()..]));
        shortened.chain([name.to_owned()]).for_each(|key| neighbours.entry((root, key)).or_default().push(name));
    }
    let standing = |root, name: &str| {
        (names.0[&(root, name)].is_declared, names.0[&(root, name)].count, std::cmp::Reverse(name.to_owned()))
    };
    let mut suspects = BTreeMap::new();
    for ((root, _), alike) in neighbours.iter().filter(|(_, alike)| alike.len() > 1) {
        for name in alike.iter().filter(|name| !names.0[&(*root, **name)].is_declared) {
            let is_likelier = |other: &&&str| {
                standing(*root, other) > standing(*root, name) && other.len().max(name.len()) >= SHORTEST
            };
            if let Some(other) =
                alike.iter().take(100).filter(is_likelier).filter(|other| strsim::osa_distance(name, other) == 1).min()
            {
                suspects
                    .entry((*root, *name))
                    .and_modify(|known: &mut &str| *known = (*known).min(other))
                    .or_insert(*other);
            }
        }
    }
    for ((root, name), other) in suspects {
        let what = match root {
            Root::SubjectRoles => "role",
            Root::SubjectGroups => "group",
            Root::SubjectType => "subject type",
            _ => "attribute",
        };
        if let Some((file, at)) = names.0[&(root, name)].first {
            let message = format!("the {what} {} is one letter from {}", quoted(name), quoted(other));
            findings.add("SIMILAR_NAME", file, &[at], message, format!("write {}, if that is meant", quoted(other)));
        }
    }
}
