//! Values to and from JSON, through serde.
//!
//! Reading gives only JSON's own kinds, with every number as a double. Writing turns a time, a
//! duration or a network into a string.

use std::fmt;
use std::io::Write;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess};
use serde::{Serialize, Serializer};

use super::borrowed::ValueRef;
use super::number::is_exact;
use super::owned::{Map, Value};
use crate::model::text::{Text, quoted};

/// How much of a value a trace or a message shows.
const BRIEF_BYTES: usize = 160;

impl Value {
    pub fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).unwrap_or_default()
    }
}

impl ValueRef<'_> {
    /// Writes as much of it as fits in `buffer`, and returns how many bytes that is and whether
    /// it is all. It is JSON, except for `absent` and for a number that is not finite.
    pub fn write_json(self, buffer: &mut [u8]) -> (usize, bool) {
        let capacity = buffer.len();
        let mut rest = buffer;
        let is_whole = match self {
            Self::Absent => rest.write_all(b"absent").is_ok(),
            Self::Number(number) if !number.is_finite() => write!(rest, "{number}").is_ok(),
            _ => serde_json::to_writer(&mut rest, &self).is_ok(),
        };
        (capacity - rest.len(), is_whole)
    }

    /// Its JSON for people, cut short at a fixed cost however large the value is.
    pub fn brief(self) -> String {
        let mut buffer = [0; BRIEF_BYTES];
        let (length, is_whole) = self.write_json(&mut buffer);
        // The cut may have fallen inside a character.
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

/// As JSON.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        ValueRef::of(self).serialize(serializer)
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

impl Serialize for Map {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValueVisitor)
    }
}

/// Null is read as an empty map.
impl<'de> Deserialize<'de> for Map {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::Map(map) => Ok(map),
            Value::Null => Ok(Self::new()),
            other => Err(de::Error::custom(format_args!(
                "expected a map, found {}",
                other.kind().describe()
            ))),
        }
    }
}

struct ValueVisitor;

impl<'de> de::Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Bool(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = access.next_element()? {
            items.push(item);
        }
        Ok(Value::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let mut map = Map::new();
        while let Some((key, value)) = access.next_entry::<Text, Value>()? {
            // JSON parsers disagree on which of two equal keys wins, so a caller and sayso could
            // disagree too.
            if map.get(&key).is_some() {
                return Err(de::Error::custom(format_args!(
                    "repeated key {}",
                    quoted(&key)
                )));
            }
            map.insert(key, value);
        }
        Ok(Value::Map(map))
    }
}
