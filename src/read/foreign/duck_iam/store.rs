//! The two files that duck-iam writes itself: an export, and the store of its file adapter.

use std::collections::{BTreeMap, BTreeSet};

use super::{Release, policy, role};
use crate::model::source::{Name, Position};
use crate::read::foreign::{Draft, MARKER_KEYS, unary};
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

const KEYS: &[&str] = &[
    "schemaVersion",
    "exportedAt",
    "policies",
    "roles",
    "assignments",
    "attributes",
    "corruptAttributes",
];

/// A native set has a list of `policies`, and native data has no `assignments`.
pub fn is_store(node: &Node) -> bool {
    let is_marked = node.has("schemaVersion") || node.has("assignments");
    is_marked && (node.has("policies") || node.has("roles"))
        || node
            .get("policies")
            .is_some_and(|it| it.entries().is_some())
}

/// An export has lists, and a store has maps by id.
fn rows<'n>(reader: &mut Reader<'_>, node: &'n Node, key: &str) -> Vec<&'n Node> {
    match node.get(key).filter(|rows| !rows.is_null()) {
        Some(rows) if rows.as_list().is_some() => rows.items().iter().collect(),
        Some(rows) => reader
            .entries(rows, &format!("`{key}`"))
            .iter()
            .map(|(_, row)| row)
            .collect(),
        None => Vec::new(),
    }
}

pub fn translate(reader: &mut Reader<'_>, node: &Node, release: Release) -> Vec<Node> {
    reader.keys(node, "an export or a store", &[KEYS, MARKER_KEYS]);
    if let Some(version) = node
        .get("schemaVersion")
        .filter(|version| version.as_name() != Some("1"))
    {
        reader.error(
            version.at,
            "sayso knows only `schemaVersion` 1",
            "export with an earlier duck-iam, or upgrade sayso",
        );
    }
    let mut documents = Vec::new();
    for row in rows(reader, node, "roles") {
        if reader.required(row, "a role", "permissions").is_some() {
            documents.extend(role(reader, row, release).unwrap_or_default());
        }
    }
    let scopes: Vec<&Node> = documents
        .iter()
        .filter_map(|document| document.get("tenant"))
        .collect();
    let data = subjects(reader, node, &scopes);
    documents.extend(data);
    for row in rows(reader, node, "policies") {
        documents.extend(policy(reader, row, release));
    }
    documents
}

/// What one subject is given.
#[derive(Default)]
struct Holder<'n> {
    roles: Vec<Node>,
    by_scope: BTreeMap<&'n str, Vec<Node>>,
    attributes: Option<&'n Node>,
}

fn holders<'n>(
    reader: &mut Reader<'_>,
    node: &'n Node,
) -> BTreeMap<&'n str, (Position, Holder<'n>)> {
    let mut holders: BTreeMap<&str, (Position, Holder<'_>)> = BTreeMap::new();
    let mut section = |key: &str| {
        let section = node.get(key).filter(|section| !section.is_null());
        section
            .map(|section| reader.entries(section, &format!("`{key}`")))
            .unwrap_or_default()
    };
    let (attributes, assignments) = (section("attributes"), section("assignments"));
    for (id, attributes) in attributes {
        holders
            .entry(id)
            .or_insert((id.at, Holder::default()))
            .1
            .attributes = Some(attributes);
    }
    for (id, assignments) in assignments {
        let (_, holder) = holders.entry(id).or_insert((id.at, Holder::default()));
        for assignment in reader.list(assignments, "a subject's assignments") {
            reader.keys(assignment, "an assignment", &[&["role", "scope"]]);
            let Some(role) = reader.required(assignment, "an assignment", "role") else {
                continue;
            };
            match assignment.get("scope").filter(|scope| !scope.is_null()) {
                None => holder.roles.push(role.clone()),
                Some(scope) if let Some(name) = scope.as_name() => {
                    holder.by_scope.entry(name).or_default().push(role.clone())
                }
                Some(scope) => _ = reader.mistyped::<()>(scope, "`scope`", "a string"),
            }
        }
    }
    holders
}

/// The stored subjects, with a tenant for each scope if some role is assigned in only one. `scopes` are the roles' own.
fn subjects(reader: &mut Reader<'_>, node: &Node, scopes: &[&Node]) -> Option<Node> {
    let holders = holders(reader, node);
    let entry =
        |id: &str, at, draft: Draft<'_>| (Name::new(format!("user:{id}"), at), draft.done());
    let map = |entries: Vec<(Name, Node)>| Node {
        at: node.at,
        shape: Shape::Map(entries.into()),
    };
    let mut subjects = Vec::new();
    let mut tenants: BTreeMap<&str, Vec<(Name, Node)>> = BTreeMap::new();
    for (id, (at, holder)) in &holders {
        let roles = |roles: &[Node]| Draft::new(*at).with("roles", Node::list(*at, roles.to_vec()));
        subjects.push(entry(
            id,
            *at,
            roles(&holder.roles).with("attrs", holder.attributes.cloned()),
        ));
        for (scope, scoped) in &holder.by_scope {
            tenants
                .entry(scope)
                .or_default()
                .push(entry(id, *at, roles(scoped)));
        }
    }
    if subjects.is_empty() {
        return None;
    }
    // A tenant with members grants only to them, and a role without a scope is held in every one.
    for scope in scopes
        .iter()
        .filter_map(|scope| scope.as_name())
        .collect::<BTreeSet<_>>()
    {
        if let Some(members) = tenants.get_mut(scope) {
            let others = holders
                .iter()
                .filter(|(_, (_, it))| !it.roles.is_empty() && !it.by_scope.contains_key(scope));
            members.extend(others.map(|(id, (at, _))| entry(id, *at, Draft::new(*at))));
            reader.charge(members.len() * size_of::<(Name, Node)>(), node.at)?;
        }
    }
    let mut declared: BTreeMap<&str, Node> = tenants
        .into_iter()
        .map(|(scope, members)| (scope, unary("members", map(members))))
        .collect();
    // Once one tenant is declared, all must be.
    if !declared.is_empty() {
        for scope in scopes.iter().filter_map(|scope| scope.as_name()) {
            declared.entry(scope).or_insert(Node::map(node.at, []));
        }
    }
    let tenants = (!declared.is_empty()).then(|| Node::map(node.at, declared));
    Some(
        Draft::new(node.at)
            .with("subjects", map(subjects))
            .with("tenants", tenants)
            .done(),
    )
}
