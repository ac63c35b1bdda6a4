//! The kinds of value, which are the language's types at run time.

/// What sort of value something is. Values of different kinds cannot be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Null, or a value that is absent.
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

impl Kind {
    /// As messages name it, such as "a string".
    pub fn describe(self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool => "a boolean",
            Self::Number => "a number",
            Self::Text => "a string",
            Self::List => "a list",
            Self::Map => "a map",
            Self::Time => "a timestamp",
            Self::Duration => "a duration",
            Self::Network => "a network",
        }
    }
}

/// A set of kinds, with one bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Kinds(u16);

impl Kinds {
    pub fn add(&mut self, kind: Kind) {
        self.0 |= 1 << kind as u8;
    }

    pub fn has(self, kind: Kind) -> bool {
        self.0 & (1 << kind as u8) != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn is_subset_of(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}
