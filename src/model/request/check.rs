//! The request for one decision. Its serde form is the JSON that the command line and test suites
//! use.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::identity::{Token, without_tokens};
use super::invalid::{InvalidRequest, MAX_VALUE_DEPTH};
use super::parties::{Resource, Subject, or_default};
use crate::model::text::{Text, abridged, quoted};
use crate::model::value::{Map, Value, ValueRef};

/// How long a parser's error or a summary may be.
const MAX_SHOWN_CHARS: usize = 300;

/// About how many bytes a verified token's claims take, for each byte of the token.
const CLAIM_BYTES_PER_TOKEN_BYTE: usize = 4;

/// Asks whether a subject may do an action to a resource. In a batch, a part that is `None` is
/// taken from the defaults.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Request {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<Subject>,
    /// A JWT that stands in for `subject`.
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
    /// All else that conditions may read, such as the time or the address.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub context: Map,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tenant: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub application: Option<Text>,
    /// Relationships such as `doc:plan#owner@user:ana`, which hold for this request only.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "or_default")]
    pub relationships: Vec<Text>,
    /// The caller's own id for the request, which the answer repeats.
    #[serde(skip_serializing_if = "Option::is_none", alias = "requestId")]
    pub request_id: Option<Text>,
    /// Whether the answer should have a trace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explain: Option<bool>,
    /// If it is set, keys that `context` lacks are looked for here, and not in the context of the
    /// batch's defaults.
    #[serde(skip)]
    pub base_context: Option<Arc<Map>>,
}

impl Request {
    /// Reads a request from JSON. It applies no limits, so follow it with [`Self::checked`].
    pub fn parse(json: &[u8]) -> Result<Self, InvalidRequest> {
        let mut deserializer = serde_json::Deserializer::from_slice(json);
        let request: Self =
            serde_path_to_error::deserialize(&mut deserializer).map_err(|error| {
                let message = without_tokens(&error.to_string());
                InvalidRequest(abridged(&message, MAX_SHOWN_CHARS).into_owned())
            })?;
        deserializer
            .end()
            .map_err(|error| InvalidRequest(error.to_string()))?;
        Ok(request)
    }

    /// Whether it says who is asking. If so, it takes neither the subject nor the token of a
    /// batch's defaults.
    #[inline]
    pub fn names_subject_or_token(&self) -> bool {
        self.subject.is_some() || self.token.is_some()
    }

    /// Puts the token back as it came, so that another directory's issuers can verify it.
    pub fn forget_verdict(&mut self) {
        if let Some(sent) = self.sent_token.take() {
            self.token = Some(sent);
        }
    }

    /// About how many bytes it holds beyond itself.
    pub fn footprint(&self) -> usize {
        let mut bytes = map_bytes(&self.context) + text_bytes(&self.relationships);
        let names = [
            &self.action,
            &self.tenant,
            &self.application,
            &self.request_id,
        ];
        bytes += text_bytes(names.into_iter().flatten());
        if let Some(subject) = &self.subject {
            bytes += text_bytes([&subject.kind, &subject.id]);
            bytes += text_bytes(&subject.roles) + text_bytes(&subject.groups);
            bytes += map_bytes(&subject.attrs) + map_bytes(&subject.membership);
        }
        if let Some(resource) = &self.resource {
            bytes += text_bytes([&resource.kind, &resource.id]);
            bytes += map_bytes(&resource.attrs) + map_bytes(&resource.tags);
        }
        if let Some(token) = self.sent_token.as_ref().and_then(Token::text) {
            bytes += CLAIM_BYTES_PER_TOKEN_BYTE * token.len();
        }
        bytes
    }

    /// The request as `sayso check --request` takes it.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// Who does what to what, for people: `user:ana [role editor] edit doc:plan in acme`.
    pub fn summary(&self) -> String {
        let mut text = String::new();
        if let Some(subject) = &self.subject {
            text += &format!("{}:{}", subject.kind(), subject.id);
            let roles = subject.roles.iter().map(|role| format!("role {role}"));
            let groups = subject.groups.iter().map(|group| format!("group {group}"));
            let names: Vec<String> = roles.chain(groups).collect();
            if !names.is_empty() {
                text += &format!(" [{}]", names.join(", "));
            }
        }
        if let Some(action) = &self.action {
            text += &format!(" {action}");
        }
        if let Some(resource) = &self.resource {
            text += &format!(" {}", resource.kind);
            if !resource.id.is_empty() {
                text += &format!(":{}", resource.id);
            }
        }
        if let Some(tenant) = &self.tenant {
            text += &format!(" in {tenant}");
        }
        abridged(text.trim_start(), MAX_SHOWN_CHARS).into_owned()
    }

    /// Applies the limits on values that the wire format's decoder applies as it reads.
    pub fn checked(self) -> Result<Self, InvalidRequest> {
        if let Some(subject) = &self.subject {
            check_depth("subject.attrs", &subject.attrs)?;
            check_depth("subject.membership", &subject.membership)?;
        }
        if let Some(resource) = &self.resource {
            check_depth("resource.attrs", &resource.attrs)?;
        }
        check_depth("context", &self.context)?;
        check_depth("claims", &self.claims)?;
        if let Some(resource) = &self.resource {
            check_tags(&resource.tags)?;
        }
        Ok(self)
    }
}

fn text_bytes<'a>(texts: impl IntoIterator<Item = &'a Text>) -> usize {
    texts
        .into_iter()
        .map(|text| size_of::<Text>() + text.len())
        .sum()
}

fn map_bytes(map: &Map) -> usize {
    ValueRef::Map(map).footprint()
}

fn check_depth(field: &str, map: &Map) -> Result<(), InvalidRequest> {
    if map.depth() > MAX_VALUE_DEPTH {
        return Err(InvalidRequest::too_deep(field));
    }
    Ok(())
}

fn check_tags(tags: &Map) -> Result<(), InvalidRequest> {
    for (key, value) in tags.iter() {
        if !matches!(value, Value::Text(_) | Value::Null) {
            return Err(InvalidRequest(format!(
                "resource.tags: the value of {} must be a string",
                quoted(key)
            )));
        }
    }
    Ok(())
}
