//! Denies that depend on something that no request through a route can have.
//!
//! Behind a proxy, all that a request has comes from the token, the route and the stored data. A
//! deny on a group that none of them gives stops nobody, and nothing else would ever show that.

use std::collections::BTreeMap;

use super::findings::{Findings, LintCode};
use super::site::PolicySite;
use crate::engine::Snapshot;
use crate::model::collections::HashSet;
use crate::model::data::{Mapping, Route, RouteCheck, Segment};
use crate::model::expr::{Expr, Path, Root};
use crate::model::file::File;
use crate::model::policy::{Audience, Effect, Rule, any_matches};
use crate::model::source::{Name, Position};
use crate::model::text::quoted;

/// The routes that are not public, by the type and the action that they check.
type CheckedRoutes<'a> = BTreeMap<(&'a str, &'a str), Vec<(&'a Route, &'a RouteCheck)>>;

pub fn check(snapshot: &Snapshot, active: &[PolicySite<'_>], findings: &mut Findings) {
    let routes = checked_routes(snapshot);
    // Without an issuer nobody passes any of them, which `routes` reports.
    if routes.is_empty() || snapshot.gateway.issuers.all.is_empty() {
        return;
    }
    let available = Available::of(snapshot);
    for &site in active {
        for rule in site.policy.rules_with(Effect::Deny) {
            let Some((route, missing)) = first_missed_route(&routes, &available, site, rule) else {
                continue;
            };
            let message = format!(
                "this deny depends on {}, which no request through the route {} has",
                missing.description,
                quoted(&route.pattern.to_string())
            );
            findings.add(
                LintCode::DenyMissesRoute,
                site.file,
                &[missing.at, rule.at, site.policy.at, site.top.at],
                message,
                "map it in the issuer or the route, or store it",
            );
        }
    }
}

fn checked_routes(snapshot: &Snapshot) -> CheckedRoutes<'_> {
    let mut routes = CheckedRoutes::new();
    for route in snapshot.files.iter().flat_map(|file| &file.data.routes) {
        if let Some(check) = &route.check {
            let target = (check.resource_type.as_str(), check.action.as_str());
            routes.entry(target).or_default().push((route, check));
        }
    }
    routes
}

/// The first route that the deny covers, and whose requests lack something that it needs.
fn first_missed_route<'a>(
    routes: &CheckedRoutes<'a>,
    available: &Available<'_>,
    site: PolicySite<'_>,
    rule: &Rule,
) -> Option<(&'a Route, Missing)> {
    for (&(kind, action), routes) in routes {
        if !any_matches(&rule.types, kind) || !any_matches(&rule.actions, action) {
            continue;
        }
        for &(route, check) in routes {
            let missing = available
                .missing_of_subject(site, rule)
                .or_else(|| available.missing_of_resource(route, check, rule));
            if let Some(missing) = missing {
                return Some((route, missing));
            }
        }
    }
    None
}

/// Something that a deny needs and that nothing gives.
struct Missing {
    /// How a message names it.
    description: String,
    /// Where the deny, or its policy, asks for it.
    at: Position,
}

impl Missing {
    /// The first of a list of roles or groups, none of which is given.
    fn first_name(root: Root, names: &[Name]) -> Option<Self> {
        let name = names.first()?;
        Some(Self {
            description: root.naming(name),
            at: name.at,
        })
    }

    /// The first path in `exprs` of which `is_missing` is true.
    fn first_path(exprs: &[Expr], is_missing: impl Fn(&Path) -> bool) -> Option<Self> {
        let mut found = None;
        for expr in exprs {
            expr.each_path(&mut |path, at| {
                if found.is_none() && is_missing(path) {
                    let description = quoted(&path.to_string());
                    found = Some(Self { description, at });
                }
            });
        }
        found
    }
}

/// What tokens and stored data can give a request.
#[derive(Default)]
struct Available<'a> {
    /// What the issuers make of a token's claims.
    token_mappings: Vec<&'a Mapping>,
    /// The roles and groups that stored data gives to someone.
    names: HashSet<(Root, &'a str)>,
    /// The keys that some stored subject or member has.
    subject_keys: HashSet<(Root, &'a str)>,
    /// The keys that some stored resource has, as the root, the resource's type and the key.
    resource_keys: HashSet<(Root, &'a str, &'a str)>,
}

impl<'a> Available<'a> {
    fn of(snapshot: &'a Snapshot) -> Self {
        let mut available = Self::default();
        for file in &snapshot.files {
            for issuer in &file.data.issuers {
                available.token_mappings.extend(&issuer.mappings);
            }
            available.add_inherited_names(file);
            available.add_subjects(file);
            available.add_resources(file);
        }
        available
    }

    /// Adds the roles and groups that come with another role or group.
    fn add_inherited_names(&mut self, file: &'a File) {
        for (_, inherited) in &file.data.roles {
            self.add_names(Root::SubjectRoles, inherited);
        }
        for (_, group) in &file.data.groups {
            self.add_names(Root::SubjectRoles, &group.roles);
            self.add_names(Root::SubjectGroups, &group.groups);
        }
    }

    fn add_names(&mut self, root: Root, names: &'a [Name]) {
        for name in names {
            self.names.insert((root, name.as_str()));
        }
    }

    /// Adds what stored subjects and the members of tenants have.
    fn add_subjects(&mut self, file: &'a File) {
        let subjects = file
            .data
            .subjects
            .iter()
            .map(|records| (records, Root::SubjectAttrs));
        let members = file
            .data
            .tenants
            .iter()
            .flat_map(|(_, tenant)| &tenant.members)
            .map(|records| (records, Root::Membership));
        for (records, root) in subjects.chain(members) {
            self.names.extend(records.given());
            for record in records.iter() {
                for (key, _) in record.map(root).iter() {
                    self.subject_keys.insert((root, key));
                }
            }
        }
    }

    fn add_resources(&mut self, file: &'a File) {
        for record in file
            .data
            .resources
            .iter()
            .flat_map(|records| records.iter())
        {
            for root in [Root::ResourceAttrs, Root::Tags] {
                for (key, _) in record.map(root).iter() {
                    self.resource_keys.insert((root, record.kind(), key));
                }
            }
        }
    }

    fn token_gives(&self, path: &Path) -> bool {
        self.token_mappings
            .iter()
            .any(|mapping| fills(mapping, path))
    }

    /// Whether a subject can have any role at all, or any group.
    fn gives_any_name(&self, root: Root) -> bool {
        self.token_gives(&Path::of(root)) || self.names.iter().any(|(given, _)| *given == root)
    }

    /// Whether a subject can have one of these roles, or groups. A token that has any may have all.
    fn gives_one_of(&self, root: Root, names: &[Name]) -> bool {
        if names.is_empty() {
            return false;
        }
        self.token_gives(&Path::of(root))
            || names
                .iter()
                .any(|name| self.names.contains(&(root, name.as_str())))
    }

    /// Whether a subject can be in the audience.
    fn reaches(&self, audience: &Audience) -> bool {
        !audience.subjects.is_empty()
            || self.gives_one_of(Root::SubjectRoles, &audience.roles)
            || self.gives_one_of(Root::SubjectGroups, &audience.groups)
    }

    /// Something of the subject's that the deny, or the assignment of its policy, needs in vain.
    fn missing_of_subject(&self, site: PolicySite<'_>, rule: &Rule) -> Option<Missing> {
        for policy in [site.top, site.policy] {
            if let Some(audience) = &policy.assign.to
                && !self.reaches(audience)
            {
                return Missing::first_name(Root::SubjectRoles, &audience.roles)
                    .or_else(|| Missing::first_name(Root::SubjectGroups, &audience.groups));
            }
        }
        self.missing_name(rule)
            .or_else(|| self.missing_in_condition(rule))
            .or_else(|| self.missing_subject_key(rule))
    }

    /// A list of roles or groups in the rule, of which a subject needs one and can have none.
    fn missing_name(&self, rule: &Rule) -> Option<Missing> {
        let missing_from = |root: Root, names: &[Name]| {
            if self.gives_one_of(root, names) {
                None
            } else {
                Missing::first_name(root, names)
            }
        };
        if let Some(missing) = missing_from(Root::SubjectRoles, &rule.roles) {
            return Some(missing);
        }
        let subject = rule.subject.as_ref()?;
        missing_from(Root::SubjectRoles, &subject.roles)
            .or_else(|| missing_from(Root::SubjectGroups, &subject.groups))
    }

    /// The condition reads the roles or the groups, and that list is always empty.
    fn missing_in_condition(&self, rule: &Rule) -> Option<Missing> {
        Missing::first_path(rule.condition.as_slice(), |path| {
            matches!(path.root, Root::SubjectRoles | Root::SubjectGroups)
                && !self.gives_any_name(path.root)
        })
    }

    /// A pattern asks for an attribute that no subject has.
    fn missing_subject_key(&self, rule: &Rule) -> Option<Missing> {
        Missing::first_path(&rule.patterns, |path| {
            let Some(key) = path.keys.first() else {
                return false;
            };
            matches!(path.root, Root::SubjectAttrs | Root::Membership)
                && !self.token_gives(path)
                && !self.subject_keys.contains(&(path.root, key.as_str()))
        })
    }

    /// Something of the resource's that a pattern asks for, and that is neither mapped nor stored.
    fn missing_of_resource(
        &self,
        route: &Route,
        check: &RouteCheck,
        rule: &Rule,
    ) -> Option<Missing> {
        // A route without a parameter is about no one resource, so such a deny is not meant for it.
        let is_literal = |segment: &Segment| matches!(segment, Segment::Literal(_));
        if route.pattern.segments.iter().all(is_literal) {
            return None;
        }
        let route_gives = |path: &Path| check.mappings.iter().any(|mapping| fills(mapping, path));
        // A stored resource is found by its id.
        let has_id = route_gives(&Path::of(Root::ResourceId));
        let kind = check.resource_type.as_str();
        let is_stored = |path: &Path| match path.keys.first() {
            Some(key) => {
                has_id
                    && self
                        .resource_keys
                        .contains(&(path.root, kind, key.as_str()))
            }
            None => false,
        };
        Missing::first_path(&rule.patterns, |path| {
            matches!(
                path.root,
                Root::ResourceId | Root::ResourceAttrs | Root::Tags
            ) && !route_gives(path)
                && !is_stored(path)
        })
    }
}

/// Whether the mapping sets what the path reads. Only the first key is compared.
fn fills(mapping: &Mapping, path: &Path) -> bool {
    mapping.target.root == path.root && mapping.target.keys.first() == path.keys.first()
}
