//! Positions in a file, and things that remember where they were written.

use std::hash::{Hash, Hasher};
use std::ops::Deref;

use crate::model::text::Text;

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };

    /// The position at the end of `text`, if that starts here.
    pub fn after(mut self, text: &str) -> Self {
        for byte in text.bytes() {
            let continues_character = byte & 0b1100_0000 == 0b1000_0000;
            if byte == b'\n' {
                self = Self {
                    line: self.line + 1,
                    column: 1,
                };
            } else if !continues_character {
                self.column += 1;
            }
        }
        self
    }
}

impl Default for Position {
    fn default() -> Self {
        Self::START
    }
}

/// Something together with where it was written. The position plays no part in equality.
#[derive(Clone, Debug, Default)]
pub struct Placed<T> {
    pub item: T,
    pub at: Position,
}

/// A name as it stands in a file.
pub type Name = Placed<Text>;

impl<T> Placed<T> {
    pub fn new(item: impl Into<T>, at: Position) -> Self {
        Self {
            item: item.into(),
            at,
        }
    }
}

impl<T> Deref for Placed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.item
    }
}

impl<T: PartialEq> PartialEq for Placed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.item == other.item
    }
}

impl<T: Eq> Eq for Placed<T> {}

impl<T: Hash> Hash for Placed<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.item.hash(state);
    }
}
