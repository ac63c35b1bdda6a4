//! What the decision log shows of a request: attribute values only by allow-list, and within a bound.

use std::str::FromStr;

use serde::Serialize;

use crate::engine::Query;
use crate::model::expr::Root;
use crate::model::text::Text;
use crate::model::value::{Map, Value};

/// A batch repeats what its items share on every line, so each part of a line is bounded.
const MAX_PART_BYTES: usize = 4096;
const MAPS: [Root; 6] = [
    Root::SubjectAttrs,
    Root::Membership,
    Root::ResourceAttrs,
    Root::Tags,
    Root::Context,
    Root::Claims,
];

/// An entry of the allow-list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LoggedField {
    Key(Root, Text),
    All(Root),
    Relationships,
}

impl FromStr for LoggedField {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match MAPS
            .into_iter()
            .find_map(|root| Some((root, text.strip_prefix(root.name())?.strip_prefix('.')?)))
        {
            Some((root, "*")) => Ok(Self::All(root)),
            Some((root, key)) if !key.is_empty() => Ok(Self::Key(root, key.into())),
            _ if text == "relationships" => Ok(Self::Relationships),
            _ => Err(
                "write `relationships`, or subject.attrs, subject.membership, resource.attrs, resource.tags, context or claims with .KEY or .*",
            ),
        }
    }
}

pub struct AllowList(pub Vec<LoggedField>);

/// The request, in the form that `sayso diff` can replay.
#[derive(Serialize)]
pub struct Asked<'a> {
    subject: Party<'a>,
    action: &'a str,
    resource: Party<'a>,
    #[serde(skip_serializing_if = "str::is_empty")]
    tenant: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    application: &'a str,
    #[serde(skip_serializing_if = "Map::is_empty")]
    context: Map,
    #[serde(skip_serializing_if = "Map::is_empty")]
    claims: Map,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    relationships: Vec<&'a Text>,
    /// The parts of the request of which something is not on this line.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    omitted: Vec<&'static str>,
}

#[derive(Default, Serialize)]
struct Party<'a> {
    #[serde(rename = "type")]
    kind: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    id: &'a str,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    roles: &'a [Text],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    groups: &'a [Text],
    #[serde(skip_serializing_if = "Map::is_empty")]
    attrs: Map,
    #[serde(skip_serializing_if = "Map::is_empty")]
    membership: Map,
    #[serde(skip_serializing_if = "Map::is_empty")]
    tags: Map,
}

/// Takes the size of `value` from `room`, and says whether there was enough.
fn fits(value: &Value, room: &mut usize) -> bool {
    match value {
        Value::Text(text) => spend(room, text.len()),
        Value::List(items) => spend(room, 0) && items.iter().all(|item| fits(item, room)),
        Value::Map(map) => {
            spend(room, 0)
                && map
                    .iter()
                    .all(|(key, value)| spend(room, key.len()) && fits(value, room))
        }
        _ => spend(room, 4),
    }
}

fn spend(room: &mut usize, bytes: usize) -> bool {
    *room = room.saturating_sub(bytes + 3);
    *room > 0
}

fn all_fit<'a>(texts: impl IntoIterator<Item = &'a Text>) -> bool {
    let mut room = MAX_PART_BYTES;
    texts.into_iter().all(|text| spend(&mut room, text.len()))
}

impl AllowList {
    pub fn asked<'a>(&self, query: &Query<'a>, shared_relationships: &'a [Text]) -> Asked<'a> {
        let (subject, resource, mut omitted) = (query.subject, query.resource, Vec::new());
        let mut kept = |root: Root, layers: &[&Map]| {
            let (kept, is_whole) = self.kept(root, layers);
            omitted.extend((!is_whole).then(|| root.name()));
            kept
        };
        let (subject_attrs, membership) = (
            kept(Root::SubjectAttrs, &[&subject.attrs]),
            kept(Root::Membership, &[&subject.membership]),
        );
        let (attrs, tags) = (
            kept(Root::ResourceAttrs, &[&resource.attrs]),
            kept(Root::Tags, &[&resource.tags]),
        );
        let (context, claims) = (
            kept(Root::Context, &query.contexts),
            kept(Root::Claims, &[query.claims]),
        );
        let mut names = |root: Root, names: &'a [Text]| {
            omitted.extend((!all_fit(names)).then(|| root.name()));
            if all_fit(names) { names } else { &[] }
        };
        let (roles, groups) = (
            names(Root::SubjectRoles, &subject.roles),
            names(Root::SubjectGroups, &subject.groups),
        );
        let given = || shared_relationships.iter().chain(query.relationships);
        let shows_relationships = self.0.contains(&LoggedField::Relationships) && all_fit(given());
        omitted
            .extend((!shows_relationships && given().next().is_some()).then_some("relationships"));
        Asked {
            subject: Party {
                kind: subject.kind(),
                id: &subject.id,
                roles,
                groups,
                attrs: subject_attrs,
                membership,
                tags: Map::new(),
            },
            action: query.action,
            resource: Party {
                kind: &resource.kind,
                id: &resource.id,
                attrs,
                tags,
                ..Party::default()
            },
            tenant: query.tenant,
            application: query.application,
            context,
            claims,
            relationships: if shows_relationships {
                given().collect()
            } else {
                Vec::new()
            },
            omitted,
        }
    }

    /// The allowed keys of some maps, of which the first wins, and whether that is all of their keys.
    fn kept(&self, root: Root, layers: &[&Map]) -> (Map, bool) {
        let (mut kept, mut room) = (Map::new(), MAX_PART_BYTES);
        let mut keep = |key: &Text| {
            let value = layers.iter().find_map(|layer| layer.get(key));
            if let Some(value) =
                value.filter(|value| spend(&mut room, key.len()) && fits(value, &mut room))
            {
                kept.insert(key.clone(), value.clone());
            }
            room > 0
        };
        for field in &self.0 {
            match field {
                LoggedField::Key(allowed, key) if *allowed == root => drop(keep(key)),
                LoggedField::All(allowed) if *allowed == root => {
                    _ = layers
                        .iter()
                        .flat_map(|layer| layer.iter())
                        .all(|(key, _)| keep(key));
                }
                _ => {}
            }
        }
        let is_whole = layers
            .iter()
            .flat_map(|layer| layer.iter())
            .all(|(key, _)| kept.get(key).is_some());
        (kept, is_whole)
    }
}
