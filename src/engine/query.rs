//! A valid request with its defaults filled in. It borrows, so a batch never copies what its items share.

use crate::model::{Map, Resource, Subject, Text, Value};

#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub subject: &'a Subject,
    pub action: &'a str,
    pub resource: &'a Resource,
    /// The item's, then the defaults'.
    pub contexts: [&'a Map; 2],
    pub tenant: &'a str,
    pub application: &'a str,
    pub request_id: &'a str,
    pub explain: bool,
    /// The item's own, without the defaults'.
    pub relationships: &'a [Text],
    /// Its subject and tenant are those of the defaults.
    pub(super) shares_subject: bool,
}

impl<'a> Query<'a> {
    /// `None` for a null too.
    #[inline]
    pub fn context(&self, key: &str) -> Option<&'a Value> {
        self.contexts[0].get(key).or_else(|| self.contexts[1].get(key)).filter(|value| !matches!(value, Value::Null))
    }
}
