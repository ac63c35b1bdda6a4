//! A value as an expression sees it: borrowed, and with null and missing made into one.

use std::hash::{Hash, Hasher};
use std::io::Write;

use ipnet::IpNet;
use jiff::SignedDuration;
use serde::{Serialize, Serializer};

use super::map::Map;
use super::owned::{Kind, Value, bits, is_exact};
use super::time::{Time, seconds_text};
use crate::model::text::Text;

#[derive(Clone, Copy, Debug)]
pub enum ValueRef<'a> {
    Absent,
    Bool(bool),
    Number(f64),
    Text(&'a str),
    List(&'a [Value]),
    Map(&'a Map),
    Int(i64),
    Time(Time),
    Duration(SignedDuration),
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

    /// With only the kinds that JSON has. The others become strings.
    pub fn to_plain(self) -> Value {
        match self {
            Self::Int(number) => Value::Number(number as f64),
            Self::List(items) => {
                Value::List(items.iter().map(|item| Self::of(item).to_plain()).collect())
            }
            Self::Map(map) => Value::Map(
                map.iter()
                    .map(|(key, it)| (key.clone(), ValueRef::of(it).to_plain()))
                    .collect(),
            ),
            Self::Time(time) => Value::Text(time.to_string().into()),
            Self::Duration(duration) => Value::Text(seconds_text(duration).into()),
            Self::Network(network) => Value::Text(network.to_string().into()),
            plain => plain.to_value(),
        }
    }

    #[inline]
    pub fn as_number(self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Int(number) => Some(number as f64),
            _ => None,
        }
    }

    /// Whether every number in it is one that the wire format cannot have rounded.
    pub fn is_exact(self) -> bool {
        match self {
            Self::List(items) => items.iter().all(|item| Self::of(item).is_exact()),
            Self::Map(map) => map.iter().all(|(_, value)| ValueRef::of(value).is_exact()),
            scalar => scalar.as_number().is_none_or(is_exact),
        }
    }

    /// About how many bytes a copy of it takes.
    pub fn footprint(self) -> usize {
        let entry = |(key, value): (&Text, _)| {
            size_of::<Text>() + key.len() + ValueRef::of(value).footprint()
        };
        size_of::<Value>()
            + match self {
                Self::Text(text) => text.len(),
                Self::List(items) => items.iter().map(|item| Self::of(item).footprint()).sum(),
                Self::Map(map) => map.iter().map(entry).sum(),
                _ => 0,
            }
    }

    /// As much of its JSON as fits in `buffer`, and whether that is all of it.
    pub fn write_json(self, buffer: &mut [u8]) -> (usize, bool) {
        let (capacity, mut rest) = (buffer.len(), buffer);
        let is_whole = match self {
            Self::Absent => rest.write_all(b"absent").is_ok(),
            Self::Number(number) if !number.is_finite() => write!(rest, "{number}").is_ok(),
            _ => serde_json::to_writer(&mut rest, &self).is_ok(),
        };
        (capacity - rest.len(), is_whole)
    }

    /// JSON, cut short at a fixed cost however large the value is.
    pub fn brief(self) -> String {
        let mut buffer = [0; 160];
        let (length, is_whole) = self.write_json(&mut buffer);
        let text = buffer[..length]
            .utf8_chunks()
            .next()
            .map_or("", |chunk| chunk.valid());
        if is_whole {
            text.to_owned()
        } else {
            format!("{text}…")
        }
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

impl Serialize for ValueRef<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Absent => serializer.serialize_unit(),
            Self::Bool(flag) => serializer.serialize_bool(flag),
            Self::Int(number) => serializer.serialize_i64(number),
            Self::Number(number) if number.fract() == 0.0 && is_exact(number) => {
                serializer.serialize_i64(number as i64)
            }
            // JSON has no NaN or infinity. The largest double is just as unknown to every test.
            Self::Number(number) => {
                serializer.serialize_f64(if number.is_finite() { number } else { f64::MAX })
            }
            Self::Text(text) => serializer.serialize_str(text),
            Self::List(items) => items.serialize(serializer),
            Self::Map(map) => map.serialize(serializer),
            Self::Time(_) | Self::Duration(_) | Self::Network(_) => {
                self.to_plain().serialize(serializer)
            }
        }
    }
}
