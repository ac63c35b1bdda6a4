//! What a caller asks. The serde form is the JSON that the command line and test suites use.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize};
use smallvec::SmallVec;

use super::identity::Token;
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::text::{Text, quoted};
use crate::model::value::{Map, Value};

/// How many lists and maps may stand inside one another in a request, counting `attrs` or `context` itself.
pub const MAX_VALUE_DEPTH: usize = 24;
/// The longest id, type, action, tenant or application. A batch repeats these in every answer and log line.
pub const MAX_NAME_BYTES: usize = 4096;

/// A part that is `None` is taken from a batch's defaults.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Request {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<Subject>,
    /// Stands in for `subject`.
    #[serde(skip_serializing)]
    pub token: Option<Token>,
    /// The token as it came, once `token` has become the verdict on it.
    #[serde(skip)]
    pub sent_token: Option<Token>,
    /// The claims that go with `subject`, in a test or a proof's example. No caller can send them.
    #[serde(skip_serializing_if = "Map::is_empty", skip_deserializing)]
    pub claims: Map,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub action: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<Resource>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub context: Map,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tenant: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub application: Option<Text>,
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "or_default")]
    pub relationships: Vec<Text>,
    #[serde(skip_serializing_if = "Option::is_none", alias = "requestId")]
    pub request_id: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explain: Option<bool>,
    /// What lies under `context` in place of the context of a batch's defaults.
    #[serde(skip)]
    pub base_context: Option<Arc<Map>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Subject {
    /// Empty for a `user`.
    #[serde(
        rename = "type",
        skip_serializing_if = "Text::is_empty",
        deserialize_with = "or_default"
    )]
    pub kind: Text,
    pub id: Text,
    /// Nearly every request has a role or two, which need no allocation.
    #[serde(
        skip_serializing_if = "SmallVec::is_empty",
        deserialize_with = "or_default"
    )]
    pub roles: SmallVec<[Text; 2]>,
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "or_default")]
    pub groups: Vec<Text>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub attrs: Map,
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub membership: Map,
}

impl Subject {
    #[inline]
    pub fn kind(&self) -> &str {
        if self.kind.is_empty() {
            DEFAULT_SUBJECT_TYPE
        } else {
            &self.kind
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Resource {
    #[serde(rename = "type")]
    pub kind: Text,
    #[serde(
        skip_serializing_if = "Text::is_empty",
        deserialize_with = "or_default"
    )]
    pub id: Text,
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub attrs: Map,
    /// Every value is a string.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub tags: Map,
}

impl Resource {
    pub fn to_plan(kind: Text) -> Result<Self, InvalidRequest> {
        if kind.is_empty() {
            Err(InvalidRequest::missing("resource_type"))
        } else {
            Ok(Self {
                kind,
                ..Self::default()
            })
        }
    }

    /// A plan leaves everything else open.
    pub fn only_type(&self) -> Result<(), InvalidRequest> {
        let is_bare = self.id.is_empty() && self.attrs.is_empty() && self.tags.is_empty();
        if is_bare {
            Ok(())
        } else {
            Err(InvalidRequest(
                "resource: a plan takes only the resource's type".to_owned(),
            ))
        }
    }
}

fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}

/// Why a request was refused. The message names the field.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidRequest(pub(crate) String);

impl InvalidRequest {
    pub(crate) fn missing(field: &str) -> Self {
        Self(format!("{field} is required"))
    }

    pub(crate) fn kindless(field: &str) -> Self {
        Self(format!(
            "{field} is a protobuf Value with no kind; set one, such as `stringValue`, or leave the key out"
        ))
    }

    pub(crate) fn too_deep(field: &str) -> Self {
        Self(format!(
            "{field} nests deeper than the limit of {MAX_VALUE_DEPTH} levels"
        ))
    }
}

impl Request {
    /// Follow it with [`Self::checked`].
    pub fn parse(json: &[u8]) -> Result<Self, InvalidRequest> {
        let mut deserializer = serde_json::Deserializer::from_slice(json);
        let request: Self =
            serde_path_to_error::deserialize(&mut deserializer).map_err(|error| {
                let message = crate::model::request::without_tokens(&error.to_string());
                InvalidRequest(crate::model::text::abridged(&message, 300).into_owned())
            })?;
        deserializer
            .end()
            .map_err(|error| InvalidRequest(error.to_string()))?;
        Ok(request)
    }

    /// Whether it says who is asking, and so takes neither the subject nor the token of a batch's defaults.
    #[inline]
    pub fn names_asker(&self) -> bool {
        self.subject.is_some() || self.token.is_some()
    }

    /// Makes it ready to be verified by another directory's issuers.
    pub fn forget_verdict(&mut self) {
        self.token = self.sent_token.take().or(self.token.take());
    }

    /// About how many bytes it holds beyond itself.
    pub fn footprint(&self) -> usize {
        let (subject, resource) = (self.subject.iter(), self.resource.iter());
        let maps = subject
            .clone()
            .flat_map(|it| [&it.attrs, &it.membership])
            .chain(resource.clone().flat_map(|it| [&it.attrs, &it.tags]));
        let lists = subject
            .clone()
            .flat_map(|it| [&it.roles[..], &it.groups])
            .chain([&self.relationships[..]])
            .flatten();
        let names = subject
            .flat_map(|it| [&it.kind, &it.id])
            .chain(resource.flat_map(|it| [&it.kind, &it.id]));
        let texts = [
            &self.action,
            &self.tenant,
            &self.application,
            &self.request_id,
        ]
        .into_iter()
        .flatten();
        // The claims of a token take several times its length.
        let token = self
            .sent_token
            .as_ref()
            .and_then(Token::text)
            .map_or(0, |text| 4 * text.len());
        let maps = maps
            .chain([&self.context])
            .map(|map| crate::model::value::ValueRef::Map(map).footprint());
        lists
            .chain(names)
            .chain(texts)
            .map(|text| size_of::<Text>() + text.len())
            .chain(maps)
            .sum::<usize>()
            + token
    }

    /// As `sayso check --request` takes it.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// Who does what to what, for people.
    pub fn summary(&self) -> String {
        let mut text = String::new();
        if let Some(subject) = &self.subject {
            text = format!("{}:{}", subject.kind(), subject.id);
            let names = subject
                .roles
                .iter()
                .map(|role| format!("role {role}"))
                .chain(subject.groups.iter().map(|group| format!("group {group}")));
            let names = names.collect::<Vec<_>>().join(", ");
            text.extend((!names.is_empty()).then(|| format!(" [{names}]")));
        }
        text.extend(self.action.iter().map(|action| format!(" {action}")));
        text.extend(self.resource.iter().map(|it| {
            if it.id.is_empty() {
                format!(" {}", it.kind)
            } else {
                format!(" {}:{}", it.kind, it.id)
            }
        }));
        text.extend(self.tenant.iter().map(|tenant| format!(" in {tenant}")));
        crate::model::text::abridged(text.trim_start(), 300).into_owned()
    }

    /// Applies the limits on values that the wire format's decoder applies as it reads.
    pub fn checked(self) -> Result<Self, InvalidRequest> {
        let (subject, resource) = (self.subject.as_ref(), self.resource.as_ref());
        let maps = [
            ("subject.attrs", subject.map(|subject| &subject.attrs)),
            (
                "subject.membership",
                subject.map(|subject| &subject.membership),
            ),
            ("resource.attrs", resource.map(|resource| &resource.attrs)),
            ("context", Some(&self.context)),
            ("claims", Some(&self.claims)),
        ];
        if let Some((field, _)) = maps
            .iter()
            .find(|(_, map)| map.is_some_and(|map| map.depth() > MAX_VALUE_DEPTH))
        {
            return Err(InvalidRequest::too_deep(field));
        }
        let not_text =
            |(_, value): &(&Text, &Value)| !matches!(value, Value::Text(_) | Value::Null);
        if let Some((key, _)) = resource.and_then(|resource| resource.tags.iter().find(not_text)) {
            return Err(InvalidRequest(format!(
                "resource.tags: the value of {} must be a string",
                quoted(key)
            )));
        }
        Ok(self)
    }
}
