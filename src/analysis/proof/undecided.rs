//! What a user is told about a search that ended in neither an example nor a proof.

use std::fmt;

use serde::Serialize;

use crate::model::policy::RuleRef;

/// Why a search could not tell.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Undecided {
    pub why: String,
    /// The test that stood in the way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test: Option<String>,
    /// The rule that the test belongs to.
    #[serde(flatten)]
    pub rule: Option<RuleRef>,
}

impl Undecided {
    /// Adds it to a list, unless the list says the same already.
    pub(super) fn add_to(self, list: &mut Vec<Self>) {
        if !list.contains(&self) {
            list.push(self);
        }
    }
}

impl fmt::Display for Undecided {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(rule) = &self.rule {
            write!(f, "in {rule}, ")?;
        }
        f.write_str(&self.why)
    }
}
