//! The places where CEL may stand, each of which sees different names.

use crate::model::expr::Root;
use crate::model::text::Text;

/// Which names an expression may use.
#[derive(Clone, Copy)]
pub enum Dialect<'a> {
    /// An expression of a rule or a def, which sees the request, `vars` and `defs`.
    Policy,
    /// A relationship's own condition, which may read `rel.…` and may not ask about relationships.
    Relationship,
    /// An OpenFGA condition, which sees its parameters and nothing else.
    OpenFga(&'a [Parameter]),
    /// An expression of an issuer or a route, which sees these roots and no others.
    Mapping(&'a [Root]),
}

/// A parameter of an OpenFGA condition.
pub struct Parameter {
    pub name: Text,
    /// As the model writes it, such as `list<string>`.
    pub type_name: Text,
}

impl Dialect<'_> {
    /// OpenFGA's CEL also has unsigned integers, `#` comments and functions of its own.
    pub fn is_openfga(self) -> bool {
        matches!(self, Self::OpenFga(_))
    }
}
