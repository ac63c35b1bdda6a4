//! Subjects and resources, named by type and id as in `user:ana`.

use std::fmt;

use crate::model::text::Text;

/// The type of a subject that is named without one.
pub const DEFAULT_SUBJECT_TYPE: &str = "user";

/// A subject or a resource, by type and id.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Entity {
    /// Its type.
    pub kind: Text,
    pub id: Text,
}

impl Entity {
    pub fn new(kind: &str, id: &str) -> Self {
        Self {
            kind: kind.into(),
            id: id.into(),
        }
    }
}

impl fmt::Display for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.kind, self.id)
    }
}

/// Splits `type:id` at its first colon. A bare id is of `default_type`.
pub fn split_entity<'a>(text: &'a str, default_type: &'a str) -> (&'a str, &'a str) {
    text.split_once(':').unwrap_or((default_type, text))
}
