//! What selects actions, types and attribute values.

use std::fmt;

use super::{Path, Placed, Text, Value};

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
            Some(prefix) if prefix.ends_with([':', '.']) && !prefix.contains('*') => Some(Self::Prefix(prefix.into())),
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

/// The value at `path` must fit `pattern`. A request that lacks it does not match.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Selector {
    pub path: Placed<Path>,
    pub pattern: Pattern,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    OneOf(Vec<Choice>),
    /// A map in which each of these holds.
    Keys(Vec<Selector>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Choice {
    /// `text` is the scalar as typed, so that `0123` and `1.10` stay what they are.
    Scalar {
        value: Value,
        text: Text,
    },
    Reference {
        path: Placed<Path>,
        default: Option<Value>,
    },
}

impl Selector {
    /// Visits the selected path, and every path that the pattern refers to.
    pub fn each_path<'a>(&'a self, visit: &mut impl FnMut(&'a Placed<Path>)) {
        visit(&self.path);
        match &self.pattern {
            Pattern::Keys(selectors) => selectors.iter().for_each(|selector| selector.each_path(visit)),
            Pattern::OneOf(choices) => {
                for choice in choices {
                    if let Choice::Reference { path, .. } = choice {
                        visit(path);
                    }
                }
            }
        }
    }

    /// The texts that it accepts, if it accepts nothing else.
    pub fn literals(&self) -> Option<Vec<&str>> {
        let Pattern::OneOf(choices) = &self.pattern else { return None };
        choices
            .iter()
            .map(|choice| if let Choice::Scalar { text, .. } = choice { Some(text.as_str()) } else { None })
            .collect()
    }
}
