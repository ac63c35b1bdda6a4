//! Obligations: what a rule asks for besides its effect.
//!
//! Most are handed to the caller to carry out. For a few types, sayso checks a [`Requirement`]
//! itself, and denies the request if that is not met.

use std::fmt;

use serde::Serialize;

use crate::model::expr::Expr;
use crate::model::text::Text;
use crate::model::value::{Map, Value};

/// An obligation as an answer carries it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Obligation {
    /// Its type, which tells the caller what to do.
    #[serde(rename = "type")]
    pub kind: Text,
    pub attrs: Map,
}

impl fmt::Display for Obligation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.kind)?;
        if self.attrs.is_empty() {
            Ok(())
        } else {
            write!(f, " {}", Value::Map(self.attrs.clone()))
        }
    }
}

/// An obligation as a rule has it.
#[derive(Clone, Debug, PartialEq)]
pub struct RuleObligation {
    pub obligation: Obligation,
    /// The obligation is dropped for a request of which this is false.
    pub condition: Option<Expr>,
    /// Further attributes, whose values are worked out for each request.
    pub computed: Vec<(Text, Expr)>,
    /// Set for the types that sayso checks itself.
    pub requirement: Option<Requirement>,
}

/// The test that an obligation stands for, if sayso checks it itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Requirement {
    /// It is met when this is true.
    pub test: Expr,
    /// What the answer tells the caller to bring, if it is not met.
    pub challenge: &'static str,
}
