//! A request as the evaluator sees it, with its defaults filled in and its token resolved.

use crate::model::request::{Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value};

/// The key of the context under which a request sends values for relationships' conditions.
pub(super) const RELATIONSHIP_CONTEXT: &str = "_rebac";

/// A request that is ready to be decided. It only borrows, so a batch never copies what its items
/// share. A text that the request lacks is empty here.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub subject: &'a Subject,
    pub action: &'a str,
    pub resource: &'a Resource,
    /// The layers of the context: a token's if it has one, the item's, and the defaults'. The first
    /// that has a key wins.
    pub contexts: [&'a Map; 3],
    pub claims: &'a Map,
    pub tenant: &'a str,
    pub application: &'a str,
    pub request_id: &'a str,
    /// Whether the decision is to have a trace.
    pub explain: bool,
    /// The item's own, without the defaults'.
    pub relationships: &'a [Text],
    /// Its subject and tenant are those of the defaults, so the call resolves them only once.
    pub(super) shares_subject: bool,
}

impl<'a> Query<'a> {
    /// This query with or without a trace.
    pub fn explained(self, explain: bool) -> Self {
        Self { explain, ..self }
    }

    /// An owned request that needs no defaults, in which a token has become its subject and claims.
    pub fn to_request(self) -> Request {
        let unless_empty = |text: &str| (!text.is_empty()).then(|| text.into());
        let mut context = Map::new();
        for layer in self.contexts.iter().rev() {
            context = context.overlaid(layer);
        }
        Request {
            subject: Some(self.subject.clone()),
            claims: self.claims.clone(),
            action: unless_empty(self.action),
            resource: Some(self.resource.clone()),
            context: without_nulls(context),
            tenant: unless_empty(self.tenant),
            application: unless_empty(self.application),
            relationships: self.relationships.to_vec(),
            ..Request::default()
        }
    }

    /// The value of a key of the context. A null counts as no value, and hides the layers beneath.
    #[inline]
    pub fn context(&self, key: &str) -> Option<&'a Value> {
        self.contexts
            .iter()
            .find_map(|context| context.get(key))
            .filter(|value| !matches!(value, Value::Null))
    }
}

/// Drops the nulls of a map that was merged from layers, where they served to hide a key.
pub(super) fn without_nulls(map: Map) -> Map {
    let entries = map.into_entries().into_iter();
    entries.filter(|(_, value)| *value != Value::Null).collect()
}
