//! What is known of a value at load.

use crate::model::value::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Any,
    Null,
    Bool,

    /// An integer or a double.
    Number,
    Text,
    List,
    Map,
    Time,
    Duration,
    Network,
}

impl Type {
    /// `None` if it may be any.
    pub fn kind(self) -> Option<Kind> {
        Some(match self {
            Self::Any => return None,
            Self::Null => Kind::Null,
            Self::Bool => Kind::Bool,
            Self::Number => Kind::Number,
            Self::Text => Kind::Text,
            Self::List => Kind::List,
            Self::Map => Kind::Map,
            Self::Time => Kind::Time,
            Self::Duration => Kind::Duration,
            Self::Network => Kind::Network,
        })
    }

    /// Whether one value could be of both.
    pub fn meets(self, other: Self) -> bool {
        self.kind().zip(other.kind()).is_none_or(|(a, b)| a == b)
    }

    pub fn describe(self) -> &'static str {
        self.kind().map_or("any value", Kind::describe)
    }
}

impl From<Kind> for Type {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Null => Self::Null,
            Kind::Bool => Self::Bool,
            Kind::Number => Self::Number,
            Kind::Text => Self::Text,
            Kind::List => Self::List,
            Kind::Map => Self::Map,
            Kind::Time => Self::Time,
            Kind::Duration => Self::Duration,
            Kind::Network => Self::Network,
        }
    }
}
