//! What a rule asks for besides its effect.

use serde::Serialize;

use super::{Expr, Map, Text};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Obligation {
    #[serde(rename = "type")]
    pub kind: Text,
    pub attrs: Map,
}

#[derive(Clone, Debug)]
pub struct RuleObligation {
    pub obligation: Obligation,
    pub condition: Option<Expr>,
    /// Their values join the obligation's attributes.
    pub computed: Vec<(Text, Expr)>,
    /// Set for the types that sayso checks itself.
    pub requirement: Option<Requirement>,
}

#[derive(Clone, Debug)]
pub struct Requirement {
    /// It is met when this is true.
    pub test: Expr,
    pub challenge: &'static str,
}
