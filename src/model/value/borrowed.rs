//! A value as an expression sees it: borrowed, and with null and missing made into one.
//!
//! The language's equality and its hash are defined here. They take the integer 1 and the double
//! 1.0 for the same, and ignore the order of a map's keys.

use std::hash::{Hash, Hasher};

use ipnet::IpNet;
use jiff::{SignedDuration, Timestamp};

use super::kind::Kind;
use super::number::{bits, is_exact};
use super::owned::{Map, Value};
use super::time::{Time, seconds_text};
use crate::model::text::Text;

/// A view of a [`Value`], or of something that is not stored as one, such as the subject's id. It
/// is cheap to copy, so evaluation passes it around and allocates nothing.
#[derive(Clone, Copy, Debug)]
pub enum ValueRef<'a> {
    /// Null, or no value at all.
    Absent,
    /// `true` or `false`.
    Bool(bool),
    /// A double.
    Number(f64),
    /// A string.
    Text(&'a str),
    /// The items of a list.
    List(&'a [Value]),
    /// A map with strings as keys.
    Map(&'a Map),
    /// An integer.
    Int(i64),
    /// An instant.
    Time(Time),
    /// A length of time.
    Duration(SignedDuration),
    /// An IP network.
    Network(&'a IpNet),
}

impl<'a> ValueRef<'a> {
    #[inline]
    pub fn of(value: &'a Value) -> Self {
        match value {
            Value::Null => Self::Absent,
            Value::Bool(flag) => Self::Bool(*flag),
            Value::Number(number) => Self::Number(*number),
            Value::Text(text) => Self::Text(text),
            Value::List(items) => Self::List(items),
            Value::Map(map) => Self::Map(map),
            Value::Int(number) => Self::Int(*number),
            Value::Time(time) => Self::Time(*time),
            Value::Duration(duration) => Self::Duration(*duration),
            Value::Network(network) => Self::Network(network),
        }
    }

    #[inline]
    pub fn is_absent(self) -> bool {
        matches!(self, Self::Absent)
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Absent => Kind::Null,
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

    /// A deep copy.
    pub fn to_value(self) -> Value {
        match self {
            Self::Absent => Value::Null,
            Self::Bool(flag) => Value::Bool(flag),
            Self::Number(number) => Value::Number(number),
            Self::Text(text) => text.into(),
            Self::List(items) => Value::List(items.to_vec()),
            Self::Map(map) => Value::Map(map.clone()),
            Self::Int(number) => Value::Int(number),
            Self::Time(time) => Value::Time(time),
            Self::Duration(duration) => Value::Duration(duration),
            Self::Network(network) => Value::Network(*network),
        }
    }

    /// A deep copy with only the kinds that JSON has. A time, a duration or a network becomes a
    /// string.
    pub fn to_plain(self) -> Value {
        match self {
            Self::Int(number) => Value::Number(number as f64),
            Self::List(items) => {
                Value::List(items.iter().map(|item| Self::of(item).to_plain()).collect())
            }
            Self::Map(map) => Value::Map(
                map.iter()
                    .map(|(key, value)| (key.clone(), ValueRef::of(value).to_plain()))
                    .collect(),
            ),
            Self::Time(time) => Value::Text(time.to_string().into()),
            Self::Duration(duration) => Value::Text(seconds_text(duration).into()),
            Self::Network(network) => Value::Text(network.to_string().into()),
            plain => plain.to_value(),
        }
    }

    /// A double, or an integer as one.
    #[inline]
    pub fn as_number(self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Int(number) => Some(number as f64),
            _ => None,
        }
    }

    /// Whether every number in it is [exact](is_exact), so that the wire format cannot have rounded
    /// it.
    pub fn is_exact(self) -> bool {
        match self {
            Self::List(items) => items.iter().all(|item| Self::of(item).is_exact()),
            Self::Map(map) => map.iter().all(|(_, value)| ValueRef::of(value).is_exact()),
            scalar => scalar.as_number().is_none_or(is_exact),
        }
    }

    /// About how many bytes a copy of it takes.
    pub fn footprint(self) -> usize {
        let entry_bytes = |(key, value): (&Text, _)| {
            size_of::<Text>() + key.len() + ValueRef::of(value).footprint()
        };
        let contents = match self {
            Self::Text(text) => text.len(),
            Self::List(items) => items.iter().map(|item| Self::of(item).footprint()).sum(),
            Self::Map(map) => map.iter().map(entry_bytes).sum(),
            _ => 0,
        };
        size_of::<Value>() + contents
    }
}

impl PartialEq for ValueRef<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let same = |a, b| ValueRef::of(a) == ValueRef::of(b);
        match (*self, *other) {
            (Self::Absent, Self::Absent) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::List(a), Self::List(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
            }
            (Self::Map(a), Self::Map(b)) => {
                a.len() == b.len()
                    && a.iter()
                        .all(|(key, a)| b.get(key).is_some_and(|b| same(a, b)))
            }
            (Self::Time(a), Self::Time(b)) => a == b,
            (Self::Duration(a), Self::Duration(b)) => a == b,
            (Self::Network(a), Self::Network(b)) => a == b,
            (a, b) => a.as_number().is_some_and(|a| Some(a) == b.as_number()),
        }
    }
}

impl Hash for ValueRef<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Without the kind, lists that differ only in where their nulls are would all collide.
        state.write_u8(self.kind() as u8);
        match self {
            Self::Absent => {}
            Self::Bool(flag) => flag.hash(state),
            Self::Number(number) => bits(*number).hash(state),
            Self::Int(number) => bits(*number as f64).hash(state),
            Self::Text(text) => text.hash(state),
            Self::List(items) => items.hash(state),
            Self::Map(map) => map.hash(state),
            Self::Time(time) => time.hash(state),
            Self::Duration(duration) => duration.hash(state),
            Self::Network(network) => network.hash(state),
        }
    }
}

/// Values that are equal in structure are equal in the language too, so they can share its hash.
impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        ValueRef::of(self).hash(state);
    }
}

impl Time {
    /// Reads a time from a string, as [`parse_time`](super::parse_time) does, or from a number of
    /// seconds since 1970. If `strict`, a string needs an offset, and a number is refused.
    pub fn read(value: ValueRef<'_>, strict: bool) -> Option<Self> {
        match value {
            ValueRef::Time(time) => Some(time),
            ValueRef::Text(text) => Self::parse(text, strict),
            _ if strict => None,
            other => Self::from_seconds(other.as_number()?),
        }
    }
}

/// Reads a time as [`Time::read`] does, and gives the nearest [`Timestamp`].
pub fn time_from_value(value: &Value, strict: bool) -> Option<Timestamp> {
    Time::read(ValueRef::of(value), strict).map(Time::nearest_timestamp)
}
