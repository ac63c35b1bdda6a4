//! Routes and issuers that differ. The search knows nothing of them, so each is a difference.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::engine::Snapshot;
use crate::model::collections::HashMap;
use crate::model::data::{KeySource, Mapping};
use crate::model::expr::{Expr, Path, Root};
use crate::model::source::Name;
use crate::model::value::Value;

#[derive(Serialize)]
pub struct Edited {
    /// A route's pattern, or an issuer's name.
    pub name: String,
    /// `added`, `removed` or `changed`.
    pub change: &'static str,
    /// The parts that only the old one has, and those that only the new one has.
    pub old: Vec<String>,
    pub new: Vec<String>,
}

type Described = BTreeMap<String, BTreeSet<String>>;

fn edits([old, new]: [Described; 2]) -> Vec<Edited> {
    let (names, nothing): (BTreeSet<&String>, _) =
        (old.keys().chain(new.keys()).collect(), BTreeSet::new());
    let edited = names
        .into_iter()
        .filter(|name| old.get(*name) != new.get(*name))
        .map(|name| {
            let change = if !old.contains_key(name) {
                "added"
            } else if new.contains_key(name) {
                "changed"
            } else {
                "removed"
            };
            let [before, after] = [&old, &new].map(|side| side.get(name).unwrap_or(&nothing));
            let (old, new) = (
                before.difference(after).cloned().collect(),
                after.difference(before).cloned().collect(),
            );
            Edited {
                name: name.clone(),
                change,
                old,
                new,
            }
        });
    edited.collect()
}

/// With the values of its variables, since a change to one of those changes it too.
fn valued(target: impl std::fmt::Display, expr: &Expr) -> String {
    let mut text = format!("{target}: {expr:#}");
    expr.walk(&mut |part| {
        text.extend(
            part.origin()
                .zip(part.as_value())
                .map(|(name, value)| format!(", where {name} is {value}")),
        );
    });
    text
}

fn mapped(mappings: &[Mapping]) -> impl Iterator<Item = String> {
    mappings
        .iter()
        .map(|mapping| valued(&mapping.target, &mapping.value))
}

/// A hash of all that is stored under a root, in whatever order it was written.
fn stored(snapshot: &Snapshot, root: Root) -> u128 {
    let mut sum = 0_u128;
    let mut add = |text: String| {
        sum = sum.wrapping_add(u128::from_le_bytes(
            *blake3::hash(text.as_bytes())
                .as_bytes()
                .first_chunk()
                .unwrap_or(&[0; 16]),
        ));
    };
    let names = |names: &[Name]| {
        names
            .iter()
            .map(|name| name.item.clone())
            .collect::<BTreeSet<_>>()
    };
    let (directory, is_of_names) = (
        &snapshot.data,
        matches!(root, Root::SubjectRoles | Root::SubjectGroups),
    );
    let tables = match root {
        Root::ResourceAttrs | Root::Tags => vec![(&directory.resources, root)],
        _ => vec![
            (&directory.subjects, Root::SubjectAttrs),
            (&directory.members, Root::Membership),
        ],
    };
    for (table, attrs) in tables {
        for (part, it) in table.iter() {
            let tenant = (attrs == Root::Membership).then(|| directory.tenants.name(part.scope));
            let given = [Root::SubjectRoles, Root::SubjectGroups]
                .map(|kind| BTreeSet::from_iter(it.names(kind)));
            let map = (root == attrs).then(|| Value::Map(it.map(root).to_map()).to_string());
            add(format!(
                "{:?}",
                (
                    tenant,
                    it.kind(),
                    it.id(),
                    is_of_names.then_some(given),
                    map
                )
            ));
        }
    }
    for data in snapshot
        .files
        .iter()
        .map(|file| &file.data)
        .filter(|_| is_of_names)
    {
        for (name, it) in &data.groups {
            add(format!(
                "group {:?} {:?}",
                name.item,
                [names(&it.roles), names(&it.groups)]
            ));
        }
        let roles = data
            .roles
            .iter()
            .filter(|(_, inherits)| root == Root::SubjectRoles && !inherits.is_empty());
        roles.for_each(|(name, inherits)| {
            add(format!("role {:?} {:?}", name.item, names(inherits)))
        });
    }
    sum
}

pub fn routes(snapshots: [&Snapshot; 2]) -> Vec<Edited> {
    const STORED: [Root; 6] = [
        Root::SubjectRoles,
        Root::SubjectGroups,
        Root::SubjectAttrs,
        Root::Membership,
        Root::ResourceAttrs,
        Root::Tags,
    ];
    edits(snapshots.map(|snapshot| {
        let mut hashes = HashMap::default();
        let described = snapshot.gateway.routes.all.iter().map(|compiled| {
            let route = &compiled.route;
            let mut parts: BTreeSet<String> = mapped(route.mappings()).collect();
            parts.extend(match &route.check {
                Some(check) => vec![
                    format!("action: {}", check.action.item),
                    format!("resource.type: {}", check.resource_type.item),
                ],
                None => vec!["public".to_owned()],
            });
            parts.extend(
                route
                    .headers
                    .iter()
                    .map(|(name, value)| valued(format!("header {name}"), value)),
            );
            // A header tells the service of stored data, and some values cannot be told.
            for expr in route.exprs() {
                expr.each_path(&mut |&Path { root, .. }, _| {
                    if STORED.contains(&root) {
                        let hash = hashes.entry(root).or_insert_with(|| stored(snapshot, root));
                        parts.insert(format!(
                            "the stored {} that a header reads, with the hash {hash:032x}",
                            root.name()
                        ));
                    }
                });
            }
            parts.extend(
                route
                    .obligations
                    .iter()
                    .map(|name| format!("obligations: {name}")),
            );
            (compiled.name.clone(), parts)
        });
        described.collect()
    }))
}

pub fn issuers(snapshots: [&Snapshot; 2]) -> Vec<Edited> {
    edits(snapshots.map(|snapshot| {
        let described = snapshot.gateway.issuers.all.iter().map(|trusted| {
            let issuer = &trusted.issuer;
            let mut parts: BTreeSet<String> = mapped(&issuer.mappings).collect();
            parts.extend(
                issuer
                    .audiences
                    .iter()
                    .map(|audience| format!("audience: {audience}")),
            );
            parts.extend(trusted.file_keys.0.iter().map(|key| format!("key: {key}")));
            if let KeySource::Remote(url) = &issuer.keys.item {
                parts.insert(match url {
                    crate::model::data::KeyUrl::KeySet(url) => format!("keys_url: {url}"),
                    crate::model::data::KeyUrl::Discovery(_) => "keys by discovery".to_owned(),
                });
            }
            (issuer.name.to_string(), parts)
        });
        described.collect()
    }))
}
