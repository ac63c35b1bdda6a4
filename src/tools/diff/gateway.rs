//! Routes and issuers that differ. The search knows nothing of them, so each is a difference.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::engine::Snapshot;
use crate::model::{Expr, KeySource, Mapping};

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
    let (names, nothing): (BTreeSet<&String>, _) = (old.keys().chain(new.keys()).collect(), BTreeSet::new());
    let edited = names.into_iter().filter(|name| old.get(*name) != new.get(*name)).map(|name| {
        let change = if !old.contains_key(name) {
            "added"
        } else if new.contains_key(name) {
            "changed"
        } else {
            "removed"
        };
        let [before, after] = [&old, &new].map(|side| side.get(name).unwrap_or(&nothing));
        let (old, new) = (before.difference(after).cloned().collect(), after.difference(before).cloned().collect());
        Edited { name: name.clone(), change, old, new }
    });
    edited.collect()
}

/// With the values of its variables, since a change to one of those changes it too.
fn valued(target: impl std::fmt::Display, expr: &Expr) -> String {
    let mut text = format!("{target}: {expr:#}");
    expr.walk(&mut |part| {
        text.extend(part.origin().zip(part.as_value()).map(|(name, value)| format!(", where {name} is {value}")));
    });
    text
}

fn mapped(mappings: &[Mapping]) -> impl Iterator<Item = String> {
    mappings.iter().map(|mapping| valued(&mapping.target, &mapping.value))
}

pub fn routes(snapshots: [&Snapshot; 2]) -> Vec<Edited> {
    edits(snapshots.map(|snapshot| {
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
            parts.extend(route.headers.iter().map(|(name, value)| valued(format!("header {name}"), value)));
            parts.extend(route.obligations.iter().map(|name| format!("obligations: {name}")));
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
            parts.extend(issuer.audiences.iter().map(|audience| format!("audience: {audience}")));
            parts.extend(trusted.file_keys.0.iter().map(|key| format!("key: {key}")));
            if let KeySource::Remote(url) = &issuer.keys.item {
                parts.insert(match url {
                    crate::model::KeyUrl::KeySet(url) => format!("keys_url: {url}"),
                    crate::model::KeyUrl::Discovery(_) => "keys by discovery".to_owned(),
                });
            }
            (issuer.name.to_string(), parts)
        });
        described.collect()
    }))
}
