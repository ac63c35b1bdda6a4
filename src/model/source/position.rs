//! A file's text, and places in it.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::OnceLock;

use crate::model::text::Text;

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
                self = Self {
                    line: self.line + 1,
                    column: 1,
                };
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

const ALLOW: &str = "sayso-lint: allow";
/// A line's start is noted if this many bytes have passed since the last that was.
const NOTED_EVERY: usize = 128;
const BLOCK_BYTES: usize = 16 << 10;
/// How many blocks of one line are put together again.
const MAX_BLOCKS_OF_A_LINE: usize = 80;

#[derive(Debug, Default)]
pub struct Source {
    /// The path below the policy directory, with `/` between its parts.
    pub name: Text,
    /// Empty once it is compressed.
    pub text: String,
    /// Each with the number of the line that it starts in.
    blocks: Box<[(u32, Box<[u8]>)]>,
    /// Some lines' numbers and offsets.
    line_starts: OnceLock<Box<[(u32, usize)]>>,
}

impl Source {
    pub fn new(name: &str, text: String) -> Self {
        Self {
            name: name.into(),
            text,
            ..Self::default()
        }
    }

    /// For a file that has been read, and is needed only to show the line of a mistake.
    pub fn compressed(self) -> Self {
        // Such comments are looked for too often.
        if self.text.contains(ALLOW) {
            return self;
        }
        let mut line = 1;
        let block = |bytes: &[u8]| {
            let first = line;
            line += bytes.iter().filter(|byte| **byte == b'\n').count() as u32;
            (first, lz4_flex::compress(bytes).as_slice().into())
        };
        Self {
            blocks: self
                .text
                .as_bytes()
                .chunks(BLOCK_BYTES)
                .map(block)
                .collect(),
            name: self.name,
            ..Self::default()
        }
    }

    /// A copy whose lines are quick to get.
    pub fn expanded(&self) -> Self {
        Self::new(
            &self.name,
            self.text.clone() + &*String::from_utf8_lossy(&expand(self.blocks.iter())),
        )
    }

    /// Whether a comment allows a code on this line: on the line itself, or among the comment lines just above it.
    pub fn allows(&self, line: u32, code: &str) -> bool {
        let is_comment = |text: &&str| text.trim_start().starts_with(['#', '/']);
        let above = (1..line)
            .rev()
            .map(|number| self.plain_line(number))
            .take_while(is_comment);
        // A file that is one huge line has no comments to find, and would be searched once for each finding.
        above
            .chain([self.plain_line(line)])
            .filter(|text| text.len() < 10_000)
            .filter_map(|text| text.split_once(ALLOW))
            .any(|(_, codes)| {
                codes
                    .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                    .any(|word| word == code)
            })
    }

    /// The end of the text if there is no such line.
    pub fn line_start(&self, number: u32) -> usize {
        let starts = self.line_starts.get_or_init(|| {
            let mut noted = vec![(1, 0)];
            for (number, (end, _)) in (2..).zip(self.text.match_indices('\n')) {
                noted.extend(
                    (end >= noted[noted.len() - 1].1 + NOTED_EVERY).then_some((number, end + 1)),
                );
            }
            noted.into()
        });
        let Some(&(line, start)) =
            starts[..starts.partition_point(|(line, _)| *line <= number)].last()
        else {
            return self.text.len();
        };
        // Any line that is not noted starts soon after one that is.
        let near = self.text.as_bytes()[start..].iter().take(NOTED_EVERY);
        let later = (start + 1..)
            .zip(near)
            .filter(|(_, byte)| **byte == b'\n')
            .map(|(next, _)| next);
        [start]
            .into_iter()
            .chain(later)
            .nth((number - line) as usize)
            .unwrap_or(self.text.len())
    }

    fn plain_line(&self, number: u32) -> &str {
        let line = self
            .text
            .get(self.line_start(number)..self.line_start(number.saturating_add(1)))
            .unwrap_or("");
        line.strip_suffix('\n').unwrap_or(line)
    }

    /// Empty if there is no such line.
    pub fn line(&self, number: u32) -> Cow<'_, str> {
        let from = self
            .blocks
            .partition_point(|(first, _)| *first < number)
            .saturating_sub(1);
        let Some((first, _)) = self.blocks.get(from).filter(|_| number > 0) else {
            return self.plain_line(number).into();
        };
        let blocks = self.blocks[from..]
            .iter()
            .take_while(|(first, _)| *first <= number)
            .take(MAX_BLOCKS_OF_A_LINE);
        let bytes = expand(blocks);
        let line = bytes
            .split(|byte| *byte == b'\n')
            .nth((number - first) as usize)
            .unwrap_or_default();
        String::from_utf8_lossy(line).into_owned().into()
    }
}

fn expand<'a>(blocks: impl Iterator<Item = &'a (u32, Box<[u8]>)>) -> Vec<u8> {
    blocks
        .flat_map(|(_, block)| lz4_flex::decompress(block, BLOCK_BYTES))
        .collect::<Vec<_>>()
        .concat()
}
