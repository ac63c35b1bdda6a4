//! A value as a test sees it: borrowed, and with null and missing made into one.

use std::hash::{Hash, Hasher};
use std::io::Write;

use serde::{Serialize, Serializer};

use super::{Kind, Map, Value, bits, is_exact};

#[derive(Clone, Copy, Debug)]
pub enum ValueRef<'a> {
    Absent,
    Bool(bool),
    Number(f64),
    Text(&'a str),
    List(&'a [Value]),
    Map(&'a Map),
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
            Self::Number(_) => Kind::Number,
            Self::Text(_) => Kind::Text,
            Self::List(_) => Kind::List,
            Self::Map(_) => Kind::Map,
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
        }
    }

    /// Whether every number in it is one that the wire format cannot have rounded.
    pub fn is_exact(self) -> bool {
        match self {
            Self::Number(number) => is_exact(number),
            Self::List(items) => items.iter().all(|item| Self::of(item).is_exact()),
            Self::Map(map) => map.iter().all(|(_, value)| ValueRef::of(value).is_exact()),
            _ => true,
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
        let text = buffer[..length].utf8_chunks().next().map_or("", |chunk| chunk.valid());
        if is_whole { text.to_owned() } else { format!("{text}…") }
    }
}

impl PartialEq for ValueRef<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Self::Absent, Self::Absent) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::List(a), Self::List(b)) => a == b,
            (Self::Map(a), Self::Map(b)) => a == b,
            _ => false,
        }
    }
}

impl Hash for ValueRef<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.kind().hash(state);
        match self {
            Self::Absent => {}
            Self::Bool(flag) => flag.hash(state),
            Self::Number(number) => bits(*number).hash(state),
            Self::Text(text) => text.hash(state),
            Self::List(items) => items.hash(state),
            Self::Map(map) => map.hash(state),
        }
    }
}

impl Serialize for ValueRef<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Text(text) => text.serialize(serializer),
            Self::List(items) => items.serialize(serializer),
            Self::Map(map) => map.serialize(serializer),
            scalar => scalar.to_value().serialize(serializer),
        }
    }
}
