//! The kinds of value, split as finely as tests can tell them apart without looking further.

use std::ops::{BitAnd, BitOr, Not};

use crate::model::value::{Kind, Value, ValueRef};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    /// What a function gives when it fails.
    Unknown,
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

    pub fn meets(self, other: impl Into<Self>) -> bool {
        (self & other).len() > 0
    }

    pub fn len(self) -> u32 {
        self.0.count_ones()
    }

    pub fn only(self) -> Option<Sort> {
        self.iter().next().filter(|_| self.len() == 1)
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
