//! The subject and the resource of a request.

use serde::{Deserialize, Deserializer, Serialize};
use smallvec::SmallVec;

use super::invalid::InvalidRequest;
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::text::Text;
use crate::model::value::Map;

/// Who wants to act, as the request describes them. Stored data may add to it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Subject {
    /// Its type. Empty means `user`.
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
    /// Its attributes in the request's tenant.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub membership: Map,
}

impl Subject {
    /// Its type, with the default filled in.
    #[inline]
    pub fn kind(&self) -> &str {
        if self.kind.is_empty() {
            DEFAULT_SUBJECT_TYPE
        } else {
            &self.kind
        }
    }
}

/// What is acted on, as the request describes it. Stored data may add to it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Resource {
    /// Its type.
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
    /// The resource of a plan, of which only the type is known.
    pub fn to_plan(kind: Text) -> Result<Self, InvalidRequest> {
        if kind.is_empty() {
            return Err(InvalidRequest::missing("resource_type"));
        }
        Ok(Self {
            kind,
            ..Self::default()
        })
    }

    /// Checks that it has nothing but a type, since a plan leaves everything else open.
    pub fn only_type(&self) -> Result<(), InvalidRequest> {
        if self.id.is_empty() && self.attrs.is_empty() && self.tags.is_empty() {
            return Ok(());
        }
        let message = "resource: a plan takes only the resource's type";
        Err(InvalidRequest(message.to_owned()))
    }
}

/// Reads a field for which JSON's null means the same as leaving it out.
pub fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}
