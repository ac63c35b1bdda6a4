//! The tree that JSON and YAML both become.
//!
//! Lists and maps are shared through `Rc`. So an alias, or a translation from another product's
//! format, repeats a part without copying it, and its errors still point at where it was written.

use std::rc::Rc;

use super::error::SyntaxError;
use crate::model::collections::HashSet;
use crate::model::source::{MAX_DIAGNOSTICS, Name, Position};
use crate::model::text::{Text, quoted};
use crate::model::value::Value;

/// Enough for the deepest conditions inside the deepest sets, and little enough for recursion to be
/// safe.
const MAX_TREE_DEPTH: usize = 250;
/// Where the size of a tree is limited, this many bytes of a text count as one more node.
pub const TEXT_BYTES_PER_NODE: usize = 32;
/// A map of up to this many keys is searched for repeats without a hash table.
const FEW_KEYS: usize = 16;
/// The hint for any text that nests too deeply to be parsed.
pub const NESTING_HINT: &str = "conditions and policy sets nest at most 50 deep";

/// A value in a file, and where it starts.
#[derive(Clone, Debug)]
pub struct Node {
    pub at: Position,
    pub shape: Shape,
}

/// What a [`Node`] holds.
#[derive(Clone, Debug)]
pub enum Shape {
    Null,
    Bool(bool),
    /// The value, and the digits as typed, so that an id such as `0123` stays what it is.
    Number(f64, Text),
    Text(Text),
    List(Rc<[Node]>),
    /// The entries in the order in which they were written.
    Map(Rc<[(Name, Node)]>),
}

impl Node {
    pub fn text(at: Position, text: impl Into<Text>) -> Self {
        Self {
            at,
            shape: Shape::Text(text.into()),
        }
    }

    pub fn flag(at: Position, flag: bool) -> Self {
        Self {
            at,
            shape: Shape::Bool(flag),
        }
    }

    pub fn list(at: Position, items: impl IntoIterator<Item = Self>) -> Self {
        Self {
            at,
            shape: Shape::List(items.into_iter().collect()),
        }
    }

    /// A map whose keys were not written anywhere. Each takes the position of its value.
    pub fn map<'k>(at: Position, entries: impl IntoIterator<Item = (&'k str, Self)>) -> Self {
        let with_position = |(key, node): (&str, Self)| (Name::new(key, node.at), node);
        Self::from_entries(at, entries.into_iter().map(with_position))
    }

    /// A map whose keys have positions of their own.
    pub fn from_entries(at: Position, entries: impl IntoIterator<Item = (Name, Self)>) -> Self {
        Self {
            at,
            shape: Shape::Map(entries.into_iter().collect()),
        }
    }

    /// The value of a map's key. `None` too if this is no map.
    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries()?
            .iter()
            .find(|(name, _)| name.item == key)
            .map(|(_, node)| node)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn has_any(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.has(key))
    }

    /// The value of `key`, unless it is absent or null.
    pub fn get_non_null(&self, key: &str) -> Option<&Self> {
        self.get(key).filter(|value| !value.is_null())
    }

    /// The value of `key`, if it is a string.
    pub fn str_of(&self, key: &str) -> Option<&str> {
        self.get(key)?.as_str()
    }

    /// Whether the value of `key` is this word, in any letter case.
    pub fn has_word(&self, key: &str, word: &str) -> bool {
        self.str_of(key)
            .is_some_and(|text| text.eq_ignore_ascii_case(word))
    }

    /// The [items](Self::items) of the value of `key`. There are none if it is absent.
    pub fn items_of(&self, key: &str) -> &[Self] {
        self.get(key).map(Self::items).unwrap_or_default()
    }

    /// The entries of the value of `key`. There are none if it is absent or no map.
    pub fn entries_of(&self, key: &str) -> &[(Name, Self)] {
        self.get(key).and_then(Self::entries).unwrap_or_default()
    }

    /// `None` if this is no map.
    pub fn entries(&self) -> Option<&[(Name, Self)]> {
        if let Shape::Map(entries) = &self.shape {
            Some(entries)
        } else {
            None
        }
    }

    pub fn as_list(&self) -> Option<&[Self]> {
        if let Shape::List(items) = &self.shape {
            Some(items)
        } else {
            None
        }
    }

    /// The items of a list. Anything else stands for a list of itself.
    pub fn items(&self) -> &[Self] {
        self.as_list().unwrap_or(std::slice::from_ref(self))
    }

    /// The items of a list, or the values of a map. A scalar has none.
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let items = self.as_list().unwrap_or_default();
        let entries = self.entries().unwrap_or_default();
        items.iter().chain(entries.iter().map(|(_, value)| value))
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Shape::Text(text) = &self.shape {
            Some(text)
        } else {
            None
        }
    }

    /// A string, or a number as it was typed.
    pub fn as_name(&self) -> Option<&str> {
        if let Shape::Text(text) | Shape::Number(_, text) = &self.shape {
            Some(text)
        } else {
            None
        }
    }

    /// Any scalar but null, as text.
    pub fn as_scalar_text(&self) -> Option<&str> {
        match self.shape {
            Shape::Bool(true) => Some("true"),
            Shape::Bool(false) => Some("false"),
            _ => self.as_name(),
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.shape, Shape::Null)
    }

    pub fn is_number(&self) -> bool {
        matches!(self.shape, Shape::Number(..))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.shape, Shape::List(_))
    }

    pub fn is_map(&self) -> bool {
        matches!(self.shape, Shape::Map(_))
    }

    pub fn is_empty_map(&self) -> bool {
        self.entries().is_some_and(<[_]>::is_empty)
    }

    /// What kind of value this is, in the words of a message.
    pub fn describe(&self) -> &'static str {
        match self.shape {
            Shape::Null => "nothing",
            Shape::Bool(_) => "a boolean",
            Shape::Number(..) => "a number",
            Shape::Text(_) => "a string",
            Shape::List(_) => "a list",
            Shape::Map(_) => "a map",
        }
    }

    /// Copies the tree as plain data, without its positions.
    pub fn to_value(&self) -> Value {
        match &self.shape {
            Shape::Null => Value::Null,
            Shape::Bool(flag) => Value::Bool(*flag),
            Shape::Number(number, _) => Value::Number(*number),
            Shape::Text(text) => Value::Text(text.clone()),
            Shape::List(items) => Value::List(items.iter().map(Self::to_value).collect()),
            Shape::Map(entries) => Value::Map(
                entries
                    .iter()
                    .map(|(key, node)| (key.item.clone(), node.to_value()))
                    .collect(),
            ),
        }
    }
}

/// Refuses a node that stands too deep. A document is at depth 1.
///
/// INVARIANT: every node that a parser makes passes this check, so readers may recurse freely.
pub fn check_depth(depth: usize, at: Position) -> Result<(), SyntaxError> {
    if depth <= MAX_TREE_DEPTH {
        return Ok(());
    }
    let message = format!("nested deeper than the limit of {MAX_TREE_DEPTH} levels");
    Err(SyntaxError::new(at, message, NESTING_HINT))
}

/// Reports each key that a map has twice, since one of the two would otherwise win silently.
pub fn report_repeated_keys(entries: &[(Name, Node)], errors: &mut Vec<SyntaxError>) {
    let mut seen = HashSet::default();
    for (index, (key, _)) in entries.iter().enumerate() {
        let is_repeated = if entries.len() <= FEW_KEYS {
            entries[..index].iter().any(|(earlier, _)| earlier == key)
        } else {
            !seen.insert(key.as_str())
        };
        if is_repeated && errors.len() < MAX_DIAGNOSTICS {
            let message = format!("repeated key {}", quoted(key));
            errors.push(SyntaxError::new(key.at, message, "keep one of the two"));
        }
    }
}
