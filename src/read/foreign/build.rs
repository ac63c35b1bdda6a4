//! Makes the native trees that translations return.
//!
//! A new node takes the position of a part that it is made of, so that an error in it points at
//! something which was written.

use crate::model::source::Position;
use crate::read::syntax::Node;

/// A native map under construction. The first value that a key is given stays, so a default is set
/// after what may override it.
pub struct MapBuilder<'a> {
    pub at: Position,
    entries: Vec<(&'a str, Node)>,
}

impl<'a> MapBuilder<'a> {
    pub fn new(at: Position) -> Self {
        Self {
            at,
            entries: Vec::new(),
        }
    }

    /// Sets `key`, unless it is set already or there is nothing to set it to.
    pub fn with(mut self, key: &'a str, value: impl Into<Option<Node>>) -> Self {
        let is_set = self.entries.iter().any(|(known, _)| *known == key);
        if !is_set && let Some(value) = value.into() {
            self.entries.push((key, value));
        }
        self
    }

    /// Sets `key` to a string, unless it is set already.
    pub fn word(self, key: &'a str, word: &str) -> Self {
        let word = Node::text(self.at, word);
        self.with(key, word)
    }

    /// Takes over those of `keys` that the map `from` has.
    pub fn copy(self, from: &Node, keys: &[&'a str]) -> Self {
        self.copy_except(from, keys, &[])
    }

    /// Takes over those of `keys` that `from` has, and that are not `left_out`.
    pub fn copy_except(mut self, from: &Node, keys: &[&'a str], left_out: &[&str]) -> Self {
        for key in keys {
            if !left_out.contains(key) {
                self = self.with(key, from.get(key).cloned());
            }
        }
        self
    }

    pub fn done(self) -> Node {
        Node::map(self.at, self.entries)
    }
}

/// `{key: inner}`, such as an operator with one operand.
pub fn unary(key: &str, inner: Node) -> Node {
    Node::map(inner.at, [(key, inner)])
}

/// `{operator: [left, right]}`
pub fn binary(operator: &str, left: Node, right: Node) -> Node {
    Node::map(left.at, [(operator, Node::list(left.at, [left, right]))])
}

pub fn not(condition: Node) -> Node {
    unary("not", condition)
}

pub fn exists(reference: Node) -> Node {
    unary("exists", reference)
}

/// The condition that all of `parts` hold, which is true if there are none.
pub fn all(at: Position, parts: Vec<Node>) -> Node {
    junction("and", at, parts).unwrap_or(Node::flag(at, true))
}

/// The condition that one of `parts` holds, which is false if there are none.
pub fn any(at: Position, parts: Vec<Node>) -> Node {
    junction("or", at, parts).unwrap_or(Node::flag(at, false))
}

/// A rule's `condition` that all of `tests` hold, or `None` if it needs none.
pub fn condition_of(at: Position, tests: Vec<Node>) -> Option<Node> {
    junction("and", at, tests)
}

fn junction(operator: &str, at: Position, mut parts: Vec<Node>) -> Option<Node> {
    if parts.len() <= 1 {
        return parts.pop();
    }
    Some(unary(operator, Node::list(at, parts)))
}
