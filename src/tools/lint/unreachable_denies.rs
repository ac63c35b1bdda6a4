//! Denies that depend on something that no request through a route can have.
//!
//! Behind a proxy, all that a request has comes from the token, the route and the stored data. A deny on a group that
//! none of them gives stops nobody, and nothing else would ever show that.

use super::{Findings, Site};
use crate::engine::Snapshot;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{Mapping, Route, RouteCheck, Segment};
use crate::model::expr::{Expr, Path, Root};
use crate::model::policy::{Effect, Policy, Rule, any_matches};
use crate::model::source::{Name, Position};
use crate::model::text::quoted;

/// What tokens and stored data can give a request.
#[derive(Default)]
struct Sources<'a> {
    mapped: Vec<&'a Mapping>,
    /// The roles and groups that stored data gives to someone.
    names: HashSet<(Root, &'a str)>,
    /// The keys that some stored entry has, with the type of that entry if it is a resource.
    keys: HashSet<(Root, &'a str, &'a str)>,
}

pub fn check(snapshot: &Snapshot, active: &[Site<'_>], findings: &mut Findings) {
    let routes = snapshot.files.iter().flat_map(|file| &file.data.routes);
    let mut by_target: HashMap<(&str, &str), Vec<(&Route, &RouteCheck)>> = HashMap::default();
    for (route, check) in routes.filter_map(|route| Some((route, route.check.as_ref()?))) {
        by_target
            .entry((&check.resource_type, &check.action))
            .or_default()
            .push((route, check));
    }
    if by_target.is_empty() || snapshot.gateway.issuers.all.is_empty() {
        return;
    }
    let mut targets: Vec<_> = by_target.into_iter().collect();
    targets.sort_unstable_by_key(|(target, _)| *target);
    let sources = Sources::of(snapshot);
    for site in active {
        for rule in site.policy.rules_with(Effect::Deny) {
            let is_covered = |(kind, action): &(&str, &str)| {
                any_matches(&rule.types, kind) && any_matches(&rule.actions, action)
            };
            let mut routes = targets
                .iter()
                .filter(|(target, _)| is_covered(target))
                .flat_map(|(_, routes)| routes);
            let lack = |(route, check): &(&Route, &RouteCheck)| {
                let (what, at) = sources
                    .lack_of_subject([site.top, site.policy], rule)
                    .or_else(|| sources.lack_of_resource(route, check, rule))?;
                Some((what, at, route.pattern.to_string()))
            };
            if let Some((what, at, route)) = routes.find_map(lack) {
                let message = format!(
                    "this deny depends on {what}, which no request through the route {} has",
                    quoted(&route)
                );
                let cure = "map it in the issuer or the route, or store it";
                findings.add(
                    "DENY_MISSES_ROUTE",
                    site.file,
                    &[at, rule.at, site.policy.at, site.top.at],
                    message,
                    cure,
                );
            }
        }
    }
}

impl<'a> Sources<'a> {
    fn of(snapshot: &'a Snapshot) -> Self {
        let mut sources = Self::default();
        for data in snapshot.files.iter().map(|file| &file.data) {
            sources
                .mapped
                .extend(data.issuers.iter().flat_map(|issuer| &issuer.mappings));
            for (_, inherited) in &data.roles {
                sources.names.extend(
                    inherited
                        .iter()
                        .map(|role| (Root::SubjectRoles, role.as_str())),
                );
            }
            for (_, group) in &data.groups {
                sources.names.extend(
                    group
                        .roles
                        .iter()
                        .map(|role| (Root::SubjectRoles, role.as_str())),
                );
                sources.names.extend(
                    group
                        .groups
                        .iter()
                        .map(|group| (Root::SubjectGroups, group.as_str())),
                );
            }
            let subjects = data
                .subjects
                .iter()
                .map(|records| (records, Root::SubjectAttrs));
            let members = data
                .tenants
                .iter()
                .flat_map(|(_, it)| &it.members)
                .map(|records| (records, Root::Membership));
            for (records, root) in subjects.chain(members) {
                sources.names.extend(records.given());
                for record in records.iter() {
                    sources
                        .keys
                        .extend(record.map(root).iter().map(|(key, _)| (root, "", key)));
                }
            }
            for record in data.resources.iter().flat_map(|records| records.iter()) {
                for root in [Root::ResourceAttrs, Root::Tags] {
                    sources.keys.extend(
                        record
                            .map(root)
                            .iter()
                            .map(|(key, _)| (root, record.kind(), key)),
                    );
                }
            }
        }
        sources
    }

    fn gives_any(&self, root: Root) -> bool {
        is_mapped(self.mapped.iter().copied(), &Path::of(root))
            || self.names.iter().any(|(own, _)| *own == root)
    }

    fn gives_one_of(&self, root: Root, names: &[Name]) -> bool {
        !names.is_empty() && is_mapped(self.mapped.iter().copied(), &Path::of(root))
            || names
                .iter()
                .any(|name| self.names.contains(&(root, name.as_str())))
    }

    /// Something of the subject's that the deny needs and nothing gives, and where it is named.
    fn lack_of_subject(&self, policies: [&Policy; 2], rule: &Rule) -> Option<(String, Position)> {
        let naming = |root: Root, name: &Name| (root.naming(name), name.at);
        for to in policies
            .iter()
            .filter_map(|policy| policy.assign.to.as_ref())
            .filter(|to| to.subjects.is_empty())
        {
            if !self.gives_one_of(Root::SubjectRoles, &to.roles)
                && !self.gives_one_of(Root::SubjectGroups, &to.groups)
            {
                let role = to
                    .roles
                    .first()
                    .map(|role| naming(Root::SubjectRoles, role));
                return role.or(to
                    .groups
                    .first()
                    .map(|group| naming(Root::SubjectGroups, group)));
            }
        }
        let mut lists = vec![(Root::SubjectRoles, &rule.roles[..])];
        if let Some(subject) = &rule.subject {
            lists.extend([
                (Root::SubjectRoles, &subject.roles[..]),
                (Root::SubjectGroups, &subject.groups[..]),
            ]);
        }
        if let Some((root, names)) = lists
            .iter()
            .find(|(root, names)| !names.is_empty() && !self.gives_one_of(*root, names))
        {
            return Some(naming(*root, &names[0]));
        }
        let is_list_of_nothing = |path: &Path| {
            matches!(path.root, Root::SubjectRoles | Root::SubjectGroups)
                && !self.gives_any(path.root)
        };
        let is_key_of_nothing = |path: &Path| {
            matches!(path.root, Root::SubjectAttrs | Root::Membership)
                && !is_mapped(self.mapped.iter().copied(), path)
                && path
                    .keys
                    .first()
                    .is_some_and(|key| !self.keys.contains(&(path.root, "", key.as_str())))
        };
        first_path(rule.condition.iter(), is_list_of_nothing)
            .or_else(|| first_path(rule.patterns.iter(), is_key_of_nothing))
    }

    /// A route without a parameter is about no one resource, so a deny on one is not meant for it.
    fn lack_of_resource(
        &self,
        route: &Route,
        check: &RouteCheck,
        rule: &Rule,
    ) -> Option<(String, Position)> {
        if route
            .pattern
            .segments
            .iter()
            .all(|segment| matches!(segment, Segment::Literal(_)))
        {
            return None;
        }
        let has_id = is_mapped(&check.mappings, &Path::of(Root::ResourceId));
        first_path(rule.patterns.iter(), |path| {
            let is_stored = |key: &str| {
                has_id
                    && self
                        .keys
                        .contains(&(path.root, check.resource_type.as_str(), key))
            };
            matches!(
                path.root,
                Root::ResourceId | Root::ResourceAttrs | Root::Tags
            ) && !is_mapped(&check.mappings, path)
                && !path.keys.first().is_some_and(|key| is_stored(key))
        })
    }
}

fn is_mapped<'m>(mappings: impl IntoIterator<Item = &'m Mapping>, path: &Path) -> bool {
    mappings.into_iter().any(|mapping| {
        mapping.target.root == path.root && mapping.target.keys.first() == path.keys.first()
    })
}

fn first_path<'e>(
    exprs: impl Iterator<Item = &'e Expr>,
    is_wanted: impl Fn(&Path) -> bool,
) -> Option<(String, Position)> {
    let mut found = None;
    for expr in exprs {
        expr.each_path(&mut |path, at| {
            if found.is_none() && is_wanted(path) {
                found = Some((quoted(&path.to_string()), at));
            }
        });
    }
    found
}
