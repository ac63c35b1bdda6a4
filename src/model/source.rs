//! A file's text, and places in it.

use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::OnceLock;

use super::Text;

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };

    /// Where one stands after `text`, having begun here.
    pub fn after(mut self, text: &str) -> Self {
        for byte in text.bytes() {
            if byte == b'\n' {
                self = Self { line: self.line + 1, column: 1 };
            } else if byte & 0xc0 != 0x80 {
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

/// Something together with where it was written. Where plays no part in equality.
#[derive(Clone, Debug, Default)]
pub struct Placed<T> {
    pub item: T,
    pub at: Position,
}

pub type Name = Placed<Text>;

impl<T> Placed<T> {
    pub fn new(item: impl Into<T>, at: Position) -> Self {
        Self { item: item.into(), at }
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

#[derive(Debug, Default)]
pub struct Source {
    /// The path below the policy directory, with `/` between its parts.
    pub name: Text,
    pub text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: &str, text: String) -> Self {
        Self { name: name.into(), text, line_starts: OnceLock::new() }
    }

    /// Whether a comment allows a code on this line: on the line itself, or among the comment lines just above it.
    pub fn allows(&self, line: u32, code: &str) -> bool {
        let is_comment = |text: &&str| text.trim_start().starts_with(['#', '/']);
        let above = (1..line).rev().map(|number| self.line(number)).take_while(is_comment);
        // A file that is one huge line has no comments to find, and would be searched once for each finding.
        above
            .chain([self.line(line)])
            .filter(|text| text.len() < 10_000)
            .filter_map(|text| text.split_once("sayso-lint: allow"))
            .any(|(_, codes)| codes.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').any(|word| word == code))
    }

    /// The end of the text if there is no such line.
    pub fn line_start(&self, number: u32) -> usize {
        let starts = self
            .line_starts
            .get_or_init(|| [0].into_iter().chain(self.text.match_indices('\n').map(|(at, _)| at + 1)).collect());
        (number as usize).checked_sub(1).and_then(|index| starts.get(index)).copied().unwrap_or(self.text.len())
    }

    /// Empty if there is no such line.
    pub fn line(&self, number: u32) -> &str {
        let line = self.text.get(self.line_start(number)..self.line_start(number.saturating_add(1))).unwrap_or("");
        line.strip_suffix('\n').unwrap_or(line)
    }
}
