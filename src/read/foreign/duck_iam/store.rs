//! The two files that duck-iam writes itself: an export, and the store of its file adapter.
//!
//! Both hold `roles` and `policies`, which are translated one by one. A store also has
//! `assignments` and `attributes` by subject, which become stored subjects. A role that is assigned
//! in one scope makes its holder a member of that tenant.

use std::collections::{BTreeMap, BTreeSet};

use super::release::Release;
use super::{policy, role};
use crate::model::source::{Name, Position};
use crate::read::foreign::build::{MapBuilder, unary};
use crate::read::foreign::common::MARKER_KEYS;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

const KEYS: &[&str] = &[
    "schemaVersion",
    "exportedAt",
    "policies",
    "roles",
    "assignments",
    "attributes",
    "corruptAttributes",
];

/// Whether a document is an export or a store. A native set has a list of `policies` and no map,
/// and native data has no `assignments`.
pub fn is_store(node: &Node) -> bool {
    let is_marked = node.has_any(&["schemaVersion", "assignments"]);
    let has_policies_by_id = node.get("policies").is_some_and(Node::is_map);
    has_policies_by_id || (is_marked && node.has_any(&["policies", "roles"]))
}

/// Rewrites an export or a store as native documents: the roles, the subjects, and the policies.
pub fn translate(reader: &mut Reader<'_>, node: &Node, release: Release) -> Vec<Node> {
    reader.keys(node, "an export or a store", &[KEYS, MARKER_KEYS]);
    if let Some(version) = node.get("schemaVersion")
        && version.as_name() != Some("1")
    {
        let hint = "export with an earlier duck-iam, or upgrade sayso";
        reader.error(version.at, "sayso knows only `schemaVersion` 1", hint);
    }
    let mut documents = Vec::new();
    for row in rows(reader, node, "roles") {
        if reader.required(row, "a role", "permissions").is_some() {
            documents.extend(role::translate(reader, row, release).unwrap_or_default());
        }
    }
    let role_scopes = documents
        .iter()
        .filter_map(|document| document.get("tenant")?.as_name())
        .collect();
    let data = data_document(reader, node, &role_scopes);
    documents.extend(data);
    for row in rows(reader, node, "policies") {
        documents.extend(policy::translate(reader, row, release));
    }
    documents
}

/// The roles or the policies. An export has lists, and a store has maps by id.
fn rows<'n>(reader: &mut Reader<'_>, node: &'n Node, key: &str) -> Vec<&'n Node> {
    if let Some(list) = node.get(key).and_then(Node::as_list) {
        return list.iter().collect();
    }
    by_id(reader, node, key)
        .iter()
        .map(|(_, row)| row)
        .collect()
}

/// The entries of the map under `key`, which may be absent or null.
fn by_id<'n>(reader: &mut Reader<'_>, node: &'n Node, key: &str) -> &'n [(Name, Node)] {
    match node.get_non_null(key) {
        Some(_) => reader.optional_entries(node, key),
        None => &[],
    }
}

/// What one subject is given.
struct Holder<'n> {
    id: &'n Name,
    /// The roles that it holds in every scope.
    roles: Vec<Node>,
    roles_by_scope: BTreeMap<&'n str, Vec<Node>>,
    attributes: Option<&'n Node>,
}

impl<'n> Holder<'n> {
    fn new(id: &'n Name) -> Self {
        Self {
            id,
            roles: Vec::new(),
            roles_by_scope: BTreeMap::new(),
            attributes: None,
        }
    }

    /// Adds one `{role, scope}`.
    fn assign(&mut self, reader: &mut Reader<'_>, assignment: &'n Node) {
        reader.keys(assignment, "an assignment", &[&["role", "scope"]]);
        let Some(role) = reader.required(assignment, "an assignment", "role") else {
            return;
        };
        let Some(scope) = assignment.get_non_null("scope") else {
            return self.roles.push(role.clone());
        };
        if let Some(scope) = reader.text(scope, "`scope`") {
            self.roles_by_scope
                .entry(scope)
                .or_default()
                .push(role.clone());
        }
    }

    fn profile_with(&self, roles: &[Node]) -> MapBuilder<'static> {
        MapBuilder::new(self.id.at).with("roles", Node::list(self.id.at, roles.to_vec()))
    }

    /// Its entry among the `subjects`, or among a tenant's `members`.
    fn entry(&self, profile: MapBuilder<'_>) -> (Name, Node) {
        (
            Name::new(format!("user:{}", self.id.item), self.id.at),
            profile.done(),
        )
    }
}

/// Every subject that has attributes or assignments, in the order of their ids.
fn holders<'n>(reader: &mut Reader<'_>, node: &'n Node) -> Vec<Holder<'n>> {
    let attributes = by_id(reader, node, "attributes");
    let assignments = by_id(reader, node, "assignments");
    let mut holders: BTreeMap<&str, Holder<'_>> = BTreeMap::new();
    for (id, attributes) in attributes {
        holders.entry(id).or_insert(Holder::new(id)).attributes = Some(attributes);
    }
    for (id, assignments) in assignments {
        let holder = holders.entry(id).or_insert(Holder::new(id));
        for assignment in reader.list(assignments, "a subject's assignments") {
            holder.assign(reader, assignment);
        }
    }
    holders.into_values().collect()
}

/// The stored subjects, with a tenant for each scope if some role is assigned in only one.
/// `role_scopes` are those in which a role has permissions.
fn data_document(
    reader: &mut Reader<'_>,
    node: &Node,
    role_scopes: &BTreeSet<&str>,
) -> Option<Node> {
    let holders = holders(reader, node);
    if holders.is_empty() {
        return None;
    }
    let subjects = holders.iter().map(|holder| {
        let profile = holder.profile_with(&holder.roles);
        holder.entry(profile.with("attrs", holder.attributes.cloned()))
    });
    let mut data = MapBuilder::new(node.at).with("subjects", Node::from_entries(node.at, subjects));

    let mut tenants: BTreeMap<&str, Node> = BTreeMap::new();
    for (scope, members) in members_by_scope(reader, &holders, role_scopes, node.at)? {
        tenants.insert(
            scope,
            unary("members", Node::from_entries(node.at, members)),
        );
    }
    if !tenants.is_empty() {
        // Once one tenant is declared, all must be.
        for scope in role_scopes {
            tenants.entry(scope).or_insert(Node::map(node.at, []));
        }
        data = data.with("tenants", Node::map(node.at, tenants));
    }
    Some(data.done())
}

/// The members of each scope in which someone is assigned a role.
fn members_by_scope<'n>(
    reader: &mut Reader<'_>,
    holders: &[Holder<'n>],
    role_scopes: &BTreeSet<&str>,
    at: Position,
) -> Option<BTreeMap<&'n str, Vec<(Name, Node)>>> {
    let mut by_scope: BTreeMap<&str, Vec<(Name, Node)>> = BTreeMap::new();
    for holder in holders {
        for (scope, roles) in &holder.roles_by_scope {
            let member = holder.entry(holder.profile_with(roles));
            by_scope.entry(scope).or_default().push(member);
        }
    }
    // A tenant with members grants only to them, and a role without a scope is held in every one.
    for scope in role_scopes {
        let Some(members) = by_scope.get_mut(*scope) else {
            continue;
        };
        for holder in holders {
            if !holder.roles.is_empty() && !holder.roles_by_scope.contains_key(*scope) {
                members.push(holder.entry(MapBuilder::new(holder.id.at)));
            }
        }
        reader.charge(members.len() * size_of::<(Name, Node)>(), at)?;
    }
    Some(by_scope)
}
