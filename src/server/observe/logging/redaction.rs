//! What the decision log shows of a request: attribute values only by allow-list, and within a
//! bound.

use std::str::FromStr;

use serde::Serialize;

use crate::engine::Query;
use crate::model::expr::Root;
use crate::model::text::Text;
use crate::model::value::{Map, Value};

/// A batch repeats what its items share on every line, so each part of a line is bounded.
const MAX_PART_BYTES: usize = 4096;
/// The parts of a request whose keys can be allowed.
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
    /// One key, such as `context.ip`.
    Key(Root, Text),
    /// Every key, as in `resource.tags.*`.
    All(Root),
    /// The relationships that come with a request.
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

/// The fields of `--decision-log-attrs`. No other attribute's value is ever logged.
pub struct AllowList(pub Vec<LoggedField>);

/// The request, in the form that `sayso diff` can replay.
#[derive(Serialize)]
pub struct LoggedRequest<'a> {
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

/// The subject or the resource.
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

/// What is left of [`MAX_PART_BYTES`] for one part of a line.
struct Space(usize);

impl Space {
    fn new() -> Self {
        Self(MAX_PART_BYTES)
    }

    /// Takes `bytes`, and three more for quotes and a comma. False once nothing is left.
    fn take(&mut self, bytes: usize) -> bool {
        self.0 = self.0.saturating_sub(bytes + 3);
        self.0 > 0
    }

    /// Takes about what `value` needs as JSON. It stops as soon as nothing is left.
    fn take_value(&mut self, value: &Value) -> bool {
        match value {
            Value::Text(text) => self.take(text.len()),
            Value::List(items) => self.take(0) && items.iter().all(|item| self.take_value(item)),
            Value::Map(map) => {
                self.take(0) && map.iter().all(|(key, value)| self.take_entry(key, value))
            }
            _ => self.take(4),
        }
    }

    fn take_entry(&mut self, key: &str, value: &Value) -> bool {
        self.take(key.len()) && self.take_value(value)
    }
}

fn all_fit<'a>(texts: impl IntoIterator<Item = &'a Text>) -> bool {
    let mut space = Space::new();
    texts.into_iter().all(|text| space.take(text.len()))
}

impl AllowList {
    /// What may be logged of a query. `shared_relationships` are those of its batch's defaults.
    pub fn redact<'a>(
        &self,
        query: &Query<'a>,
        shared_relationships: &'a [Text],
    ) -> LoggedRequest<'a> {
        let Query {
            subject, resource, ..
        } = *query;
        let mut redactor = Redactor {
            allowed: &self.0,
            omitted: Vec::new(),
        };
        let subject_attrs = redactor.map(Root::SubjectAttrs, &[&subject.attrs]);
        let membership = redactor.map(Root::Membership, &[&subject.membership]);
        let resource_attrs = redactor.map(Root::ResourceAttrs, &[&resource.attrs]);
        let tags = redactor.map(Root::Tags, &[&resource.tags]);
        let context = redactor.map(Root::Context, &query.contexts);
        let claims = redactor.map(Root::Claims, &[query.claims]);
        let roles = redactor.names(Root::SubjectRoles, &subject.roles);
        let groups = redactor.names(Root::SubjectGroups, &subject.groups);
        let relationships = redactor.relationships(shared_relationships, query.relationships);
        LoggedRequest {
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
                attrs: resource_attrs,
                tags,
                ..Party::default()
            },
            tenant: query.tenant,
            application: query.application,
            context,
            claims,
            relationships,
            omitted: redactor.omitted,
        }
    }
}

/// Goes through the parts of one request, and notes each of which it leaves something out.
struct Redactor<'l> {
    allowed: &'l [LoggedField],
    omitted: Vec<&'static str>,
}

impl Redactor<'_> {
    /// The allowed keys of some maps, of which the first that has a key wins.
    fn map(&mut self, root: Root, layers: &[&Map]) -> Map {
        let all_keys = || {
            layers
                .iter()
                .flat_map(|layer| layer.iter())
                .map(|(key, _)| key)
        };
        let mut kept = Map::new();
        let mut space = Space::new();
        let mut keep = |key: &Text, space: &mut Space| {
            if let Some(value) = layers.iter().find_map(|layer| layer.get(key))
                && space.take_entry(key, value)
            {
                kept.insert(key.clone(), value.clone());
            }
        };
        for field in self.allowed {
            match field {
                LoggedField::Key(allowed, key) if *allowed == root => keep(key, &mut space),
                LoggedField::All(allowed) if *allowed == root => {
                    for key in all_keys() {
                        keep(key, &mut space);
                        if space.0 == 0 {
                            break;
                        }
                    }
                }
                _ => {}
            }
        }
        if all_keys().any(|key| kept.get(key).is_none()) {
            self.omitted.push(root.name());
        }
        kept
    }

    /// Roles and groups are always allowed, but are logged all or none.
    fn names<'a>(&mut self, root: Root, names: &'a [Text]) -> &'a [Text] {
        if all_fit(names) {
            return names;
        }
        self.omitted.push(root.name());
        &[]
    }

    fn relationships<'a>(&mut self, shared: &'a [Text], own: &'a [Text]) -> Vec<&'a Text> {
        let given = || shared.iter().chain(own);
        if self.allowed.contains(&LoggedField::Relationships) && all_fit(given()) {
            return given().collect();
        }
        if given().next().is_some() {
            self.omitted.push("relationships");
        }
        Vec::new()
    }
}
