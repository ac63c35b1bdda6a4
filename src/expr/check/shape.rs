//! What the type checker knows of a value.

use crate::expr::types::Type;
use crate::model::value::Value;

/// The items of a longer list or map are not inspected, since that would be done at each use.
const MAX_INSPECTED: usize = 1000;

/// The type of a value, and that of what is directly inside it, as in "a list of strings".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub own: Type,
    /// The type of a list's items or a map's values.
    pub(super) item: Type,
}

impl Shape {
    /// Nothing is known. An expression that has been reported gets this too, so that one mistake
    /// does not lead to more.
    pub const ANY: Self = Self::of(Type::Any);
    pub(super) const BOOL: Self = Self::of(Type::Bool);
    pub(super) const LIST_OF_TEXT: Self = Self {
        own: Type::List,
        item: Type::Text,
    };
    pub(super) const MAP_OF_TEXT: Self = Self {
        own: Type::Map,
        item: Type::Text,
    };

    /// A value of this type, of whose items nothing is known.
    pub const fn of(own: Type) -> Self {
        Self {
            own,
            item: Type::Any,
        }
    }

    /// A list or a map with items of these types.
    pub fn holding(own: Type, items: impl IntoIterator<Item = Type>) -> Self {
        let item = match items.into_iter().reduce(Type::common) {
            None | Some(Type::Null) => Type::Any,
            Some(item) => item,
        };
        Self { own, item }
    }

    pub(super) fn of_value(value: &Value) -> Self {
        let type_of = |value: &Value| Type::from(value.kind());
        match value {
            Value::List(items) if items.len() <= MAX_INSPECTED => {
                Self::holding(Type::List, items.iter().map(type_of))
            }
            Value::Map(map) if map.len() <= MAX_INSPECTED => {
                Self::holding(Type::Map, map.iter().map(|(_, value)| type_of(value)))
            }
            other => Self::of(type_of(other)),
        }
    }

    /// What is known of a value that has one of the two shapes.
    pub(super) fn common(self, other: Self) -> Self {
        Self {
            own: self.own.common(other.own),
            item: self.item.common(other.item),
        }
    }
}
