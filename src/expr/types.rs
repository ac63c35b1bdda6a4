//! Static types: what is known of a value at load.

use crate::model::value::Kind;

/// A [`Kind`], or [`Self::Any`] where only the request can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// Not known at load, as for most attributes. CEL calls it `dyn`.
    Any,
    /// The type of `null`.
    Null,
    /// `true` or `false`.
    Bool,
    /// An integer or a double.
    Number,
    /// A string.
    Text,
    /// A list, whatever its items are.
    List,
    /// A map with strings as keys.
    Map,
    /// A timestamp.
    Time,
    /// A length of time.
    Duration,
    /// An IP network.
    Network,
}

impl Type {
    /// The kind of its values, or `None` if they may be of any.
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

    /// Whether one value could be of both types.
    pub fn meets(self, other: Self) -> bool {
        self == other || self == Self::Any || other == Self::Any
    }

    /// The most exact type that covers both.
    pub fn common(self, other: Self) -> Self {
        if self == other { self } else { Self::Any }
    }

    /// As messages name it, such as "a string".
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
