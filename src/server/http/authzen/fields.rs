//! Reading the fields of a JSON body, with errors that name them.
//!
//! Each function takes the field's whole name, such as `subject.type`, and looks up its last part.

use crate::model::request::InvalidRequest;
use crate::model::text::Text;
use crate::model::value::{Map, Value};

pub fn mistyped(field: &str, wanted: &str) -> InvalidRequest {
    InvalidRequest(format!("{field} must be {wanted}"))
}

/// The key of a field in the object that holds it.
pub fn key_of(field: &str) -> &str {
    field.rsplit('.').next().unwrap_or(field)
}

/// Takes an object out of its parent. `None` where the key is absent or null.
pub fn take_object(parent: &mut Map, field: &str) -> Result<Option<Map>, InvalidRequest> {
    match parent.take(key_of(field)) {
        Value::Null => Ok(None),
        Value::Map(map) => Ok(Some(map)),
        _ => Err(mistyped(field, "an object")),
    }
}

/// `None` where the key is absent or null.
pub fn optional_text(parent: &Map, field: &str) -> Result<Option<Text>, InvalidRequest> {
    match parent.get(key_of(field)) {
        None | Some(Value::Null) => Ok(None),
        Some(Value::Text(text)) => Ok(Some(text.clone())),
        Some(_) => Err(mistyped(field, "a string")),
    }
}

/// An empty string counts as missing.
pub fn required_text(parent: &Map, field: &str) -> Result<Text, InvalidRequest> {
    match optional_text(parent, field)? {
        Some(text) if !text.is_empty() => Ok(text),
        _ => Err(InvalidRequest::missing(field)),
    }
}
