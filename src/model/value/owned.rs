//! Values that own their contents.

use ipnet::IpNet;
use jiff::SignedDuration;

use super::kind::Kind;
use super::number::bits;
use super::text_map::TextMap;
use super::time::Time;
use crate::model::text::Text;

/// A value. Requests and files have only JSON's six kinds, and expressions make the rest.
///
/// `==` compares structure, so the integer 1 is not the double 1.0. For the language's equality,
/// in which they are the same, compare [`ValueRef`](super::ValueRef)s.
#[derive(Clone, Debug, Default)]
pub enum Value {
    /// JSON's null. An expression sees it as absent.
    #[default]
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A double. Every number of a request is one, even if it is whole.
    Number(f64),
    /// A string.
    Text(Text),
    /// A list, whose items may be of different kinds.
    List(Vec<Value>),
    /// A map with strings as keys.
    Map(Map),
    /// An integer, as from a literal in CEL or from `size(…)`.
    Int(i64),
    /// An instant, as from `timestamp(…)` or `now`.
    Time(Time),
    /// A length of time, which may be negative.
    Duration(SignedDuration),
    /// An IP network, or one address as the network of just that address.
    Network(IpNet),
}

/// A map of attributes. Its keys are unique, and stay in the order in which they came.
pub type Map = TextMap<Value>;

impl Value {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Null => Kind::Null,
            Self::Bool(_) => Kind::Bool,
            Self::Number(_) | Self::Int(_) => Kind::Number,
            Self::Text(_) => Kind::Text,
            Self::List(_) => Kind::List,
            Self::Map(_) => Kind::Map,
            Self::Time(_) => Kind::Time,
            Self::Duration(_) => Kind::Duration,
            Self::Network(_) => Kind::Network,
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Follows `keys` through nested maps.
    #[inline]
    pub fn at(&self, keys: &[Text]) -> Option<&Self> {
        let mut value = self;
        for key in keys {
            let Self::Map(map) = value else {
                return None;
            };
            value = map.get(key)?;
        }
        Some(value)
    }

    /// How many lists and maps stand inside one another here. It is 0 for a scalar.
    pub fn depth(&self) -> usize {
        match self {
            Self::List(items) => 1 + items.iter().map(Self::depth).max().unwrap_or(0),
            Self::Map(map) => map.depth(),
            _ => 0,
        }
    }
}

impl Map {
    /// How many lists and maps stand inside one another here, counting this one.
    pub fn depth(&self) -> usize {
        let deepest = self.iter().map(|(_, value)| value.depth()).max();
        1 + deepest.unwrap_or(0)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Null, Self::Null) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => bits(*a) == bits(*b),
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::List(a), Self::List(b)) => a == b,
            (Self::Map(a), Self::Map(b)) => a == b,
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Time(a), Self::Time(b)) => a == b,
            (Self::Duration(a), Self::Duration(b)) => a == b,
            (Self::Network(a), Self::Network(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Value {}
