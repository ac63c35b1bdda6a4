//! The patterns that select actions and types.
//!
//! A `*` may only stand alone or end a prefix, so any two globs are either disjoint or one covers
//! the other.

use std::fmt;

use crate::model::text::Text;

/// A pattern for the name of an action or a type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Glob {
    /// `*`, which matches every name.
    Any,
    /// One name.
    Exact(Text),
    /// `docs:*` or `docs.*`. It holds the prefix with its `:` or `.`, and without the star.
    Prefix(Text),
}

impl Glob {
    /// `None` if a `*` stands anywhere but alone, or last and after `:` or `.`.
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
