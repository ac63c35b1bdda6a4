//! One generated input of a property test.

use std::fmt;

use serde_json::Value;

use super::render::rendered;
use crate::support::Dir;

/// A JSON object of lists: `documents`, and whatever else the test needs.
#[derive(Clone)]
pub struct Case {
    pub(super) json: Value,
    /// Whether shrinking has cut parts out of it, after which it may not even load.
    pub is_shrunk: bool,
}

impl Case {
    /// The list under `key`, which is empty if shrinking has removed it.
    pub fn list(&self, key: &str) -> &[Value] {
        self.json[key].as_array().map_or(&[], Vec::as_slice)
    }

    /// The documents with each expression as a tree, which is how the naive evaluator takes them.
    pub fn documents(&self) -> &[Value] {
        self.list("documents")
    }

    pub fn requests(&self) -> &[Value] {
        self.list("requests")
    }

    /// The documents with each expression as text, which is how sayso takes them.
    pub fn written(&self) -> Vec<Value> {
        self.documents().iter().map(rendered).collect()
    }

    pub fn dir(&self) -> Dir {
        Dir::of_documents(&self.written())
    }
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", rendered(&self.json))
    }
}
