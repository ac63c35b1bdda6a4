//! Sorts, which is what SMT solvers call types, and sets of them.
//!
//! The language is dynamically typed, so a term has a set of sorts that it could be of, and the
//! search picks one. Sorts are finer than the language's kinds: `true` and `false` are a sort each,
//! and so are exact and inexact numbers. Most tests are then just questions about a sort.

use std::ops::{BitAnd, BitOr, Not};

use crate::model::value::{Kind, Value, ValueRef};

/// The type of a value. Every value is of exactly one sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    /// What a function gives when it fails.
    Unknown,
    /// Null, or a missing attribute.
    Absent,
    False,
    True,
    Text,
    Number,
    /// A number of 2^53 or more.
    Inexact,
    List,
    Map,
    Time,
    Duration,
    Network,
}

impl Sort {
    const ALL: [Self; 12] = {
        use Sort::*;
        [
            Unknown, Absent, False, True, Text, Number, Inexact, List, Map, Time, Duration, Network,
        ]
    };

    /// The sort of a value, where `None` is unknown.
    pub fn of(value: Option<&Value>) -> Self {
        let Some(value) = value.map(ValueRef::of) else {
            return Self::Unknown;
        };
        match value {
            ValueRef::Absent => Self::Absent,
            ValueRef::Bool(false) => Self::False,
            ValueRef::Bool(true) => Self::True,
            ValueRef::Text(_) => Self::Text,
            ValueRef::Number(_) | ValueRef::Int(_) if value.is_exact() => Self::Number,
            ValueRef::Number(_) | ValueRef::Int(_) => Self::Inexact,
            ValueRef::List(_) => Self::List,
            ValueRef::Map(_) => Self::Map,
            ValueRef::Time(_) => Self::Time,
            ValueRef::Duration(_) => Self::Duration,
            ValueRef::Network(_) => Self::Network,
        }
    }
}

/// A set of sorts, with one bit for each. The default is the empty set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sorts(u16);

impl Sorts {
    pub const ANY: Self = Self((1 << Sort::ALL.len()) - 1);
    pub const KNOWN: Self = Self::ANY.without(&[Sort::Unknown]);
    pub const PRESENT: Self = Self::KNOWN.without(&[Sort::Absent]);
    /// What a request can carry.
    pub const JSON: Self = Self::KNOWN.without(&[Sort::Time, Sort::Duration, Sort::Network]);
    pub const BOOL: Self = Self::all_of(&[Sort::False, Sort::True]);
    /// What has a text for a pattern to match.
    pub const SCALAR: Self = Self::all_of(&[Sort::False, Sort::True, Sort::Text, Sort::Number]);
    pub const CONTAINER: Self = Self::all_of(&[Sort::List, Sort::Map]);
    /// What has an order for the theory to reason about.
    pub const ORDERED: Self = Self::all_of(&[Sort::Text, Sort::Number, Sort::Time, Sort::Duration]);

    pub const fn all_of(sorts: &[Sort]) -> Self {
        match sorts {
            [] => Self(0),
            [first, rest @ ..] => Self(1 << *first as u16 | Self::all_of(rest).0),
        }
    }

    pub const fn without(self, sorts: &[Sort]) -> Self {
        Self(self.0 & !Self::all_of(sorts).0)
    }

    /// The sorts that one of the language's kinds is split into.
    pub fn of_kind(kind: Kind) -> Self {
        Self::all_of(match kind {
            Kind::Null => &[Sort::Absent],
            Kind::Bool => &[Sort::False, Sort::True],
            Kind::Number => &[Sort::Number, Sort::Inexact],
            Kind::Text => &[Sort::Text],
            Kind::List => &[Sort::List],
            Kind::Map => &[Sort::Map],
            Kind::Time => &[Sort::Time],
            Kind::Duration => &[Sort::Duration],
            Kind::Network => &[Sort::Network],
        })
    }

    /// The sorts of each kind.
    pub fn kinds() -> impl Iterator<Item = Self> {
        use Kind::*;
        [Null, Bool, Number, Text, List, Map, Time, Duration, Network]
            .into_iter()
            .map(Self::of_kind)
    }

    pub fn has(self, sort: Sort) -> bool {
        self.meets(sort)
    }

    /// Whether the two sets have a sort in common.
    pub fn meets(self, other: impl Into<Self>) -> bool {
        !(self & other).is_empty()
    }

    pub fn len(self) -> u32 {
        self.0.count_ones()
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The one sort in the set, if it has exactly one.
    pub fn only(self) -> Option<Sort> {
        if self.len() == 1 {
            self.iter().next()
        } else {
            None
        }
    }

    pub fn iter(self) -> impl Iterator<Item = Sort> {
        Sort::ALL.into_iter().filter(move |sort| self.has(*sort))
    }
}

impl From<Sort> for Sorts {
    fn from(sort: Sort) -> Self {
        Self(1 << sort as u16)
    }
}

impl<T: Into<Self>> BitOr<T> for Sorts {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl<T: Into<Self>> BitAnd<T> for Sorts {
    type Output = Self;

    fn bitand(self, other: T) -> Self {
        Self(self.0 & other.into().0)
    }
}

impl Not for Sorts {
    type Output = Self;

    fn not(self) -> Self {
        Self(Self::ANY.0 & !self.0)
    }
}
