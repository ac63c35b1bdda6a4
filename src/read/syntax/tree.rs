//! The tree that JSON and YAML both become.

use std::rc::Rc;

use super::SyntaxError;
use crate::model::collections::HashSet;
use crate::model::source::{MAX_DIAGNOSTICS, Name, Position};
use crate::model::text::{Text, quoted};
use crate::model::value::Value;

/// MemoryBudget for the deepest conditions inside the deepest sets, and little enough for recursion to be safe.
const MAX_TREE_DEPTH: usize = 250;

#[derive(Clone, Debug)]
pub struct Node {
    pub at: Position,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Null,
    Bool(bool),
    /// The value, and the digits as typed.
    Number(f64, Text),
    Text(Text),
    List(Rc<[Node]>),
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

    pub fn map<'k>(at: Position, entries: impl IntoIterator<Item = (&'k str, Self)>) -> Self {
        Self {
            at,
            shape: Shape::Map(
                entries
                    .into_iter()
                    .map(|(key, node)| (Name::new(key, node.at), node))
                    .collect(),
            ),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries()?
            .iter()
            .find(|(name, _)| name.item == key)
            .map(|(_, node)| node)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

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

    /// The items of a list; anything else stands for a list of itself.
    pub fn items(&self) -> &[Self] {
        self.as_list().unwrap_or(std::slice::from_ref(self))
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

pub fn check_depth(depth: usize, at: Position) -> Result<(), SyntaxError> {
    if depth <= MAX_TREE_DEPTH {
        return Ok(());
    }
    let message = format!("nested deeper than the limit of {MAX_TREE_DEPTH} levels");
    Err(SyntaxError::new(
        at,
        message,
        "conditions and policy sets nest at most 50 deep",
    ))
}

/// A repeated key would otherwise win silently.
pub fn report_repeated_keys(entries: &[(Name, Node)], errors: &mut Vec<SyntaxError>) {
    let mut seen = HashSet::default();
    for (index, (key, _)) in entries.iter().enumerate() {
        let repeated = match entries.len() {
            ..=16 => entries[..index].iter().any(|(earlier, _)| earlier == key),
            _ => !seen.insert(key.as_str()),
        };
        if repeated && errors.len() < MAX_DIAGNOSTICS {
            errors.push(SyntaxError::new(
                key.at,
                format!("repeated key {}", quoted(key)),
                "keep one of the two",
            ));
        }
    }
}
