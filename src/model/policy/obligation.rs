//! What a rule asks for besides its effect.

use std::fmt;

use serde::Serialize;

use crate::model::expr::Expr;
use crate::model::text::Text;
use crate::model::value::Map;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Obligation {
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
            write!(
                f,
                " {}",
                crate::model::value::Value::Map(self.attrs.clone())
            )
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct RuleObligation {
    pub obligation: Obligation,
    pub condition: Option<Expr>,
    /// Their values join the obligation's attributes.
    pub computed: Vec<(Text, Expr)>,
    /// Set for the types that sayso checks itself.
    pub requirement: Option<Requirement>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Requirement {
    /// It is met when this is true.
    pub test: Expr,
    pub challenge: &'static str,
}
