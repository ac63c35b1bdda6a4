//! What selects actions and types.

use std::fmt;

use crate::model::text::Text;

/// An action or a type: exact, `*`, or a prefix that ends in `:` or `.`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Glob {
    Any,
    Exact(Text),
    Prefix(Text),
}

impl Glob {
    pub fn parse(text: &str) -> Option<Self> {
        match text.strip_suffix('*') {
            Some("") => Some(Self::Any),
            Some(prefix) if prefix.ends_with([':', '.']) && !prefix.contains('*') => {
                Some(Self::Prefix(prefix.into()))
            }
            None if !text.contains('*') => Some(Self::Exact(text.into())),
            _ => None,
        }
    }

    pub fn matches(&self, name: &str) -> bool {
        match self {
            Self::Any => true,
            Self::Exact(exact) => exact == name,
            Self::Prefix(prefix) => name.starts_with(prefix.as_str()),
        }
    }

    /// Whether some name matches both.
    pub fn meets(&self, other: &Self) -> bool {
        self.covers(other) || other.covers(self)
    }

    /// Whether this matches every name that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        match other {
            Self::Any => *self == Self::Any,
            Self::Exact(name) => self.matches(name),
            Self::Prefix(prefix) => !matches!(self, Self::Exact(_)) && self.matches(prefix),
        }
    }
}

impl fmt::Display for Glob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("*"),
            Self::Exact(name) => f.write_str(name),
            Self::Prefix(prefix) => write!(f, "{prefix}*"),
        }
    }
}
