//! A file's text, which is kept so that a message can show the line that it is about.
//!
//! Files may be huge, and most never have a message. So once a file has been read, its text is
//! compressed in blocks, and a line is found by expanding only the blocks that it lies in.

use std::borrow::Cow;
use std::sync::OnceLock;

use crate::model::text::Text;

/// What a comment says before the codes of the lint findings that it allows.
const ALLOW: &str = "sayso-lint: allow";
/// A line this long is not searched for such a comment. A file that is one huge line has none, and
/// would be searched once for each finding.
const MAX_COMMENTED_LINE_BYTES: usize = 10_000;

/// A line's start is noted if this many bytes have passed since the last that was.
const NOTED_EVERY: usize = 128;
/// How much text goes into one compressed block.
const BLOCK_BYTES: usize = 16 << 10;
/// How many blocks are expanded for one line. The rest of a longer line is left off.
const MAX_BLOCKS_OF_A_LINE: usize = 80;

/// The name and the text of a file.
#[derive(Debug, Default)]
pub struct Source {
    /// The path below the policy directory, with `/` between its parts.
    pub name: Text,
    /// Empty once it is compressed.
    pub text: String,
    /// Empty until it is compressed.
    blocks: Box<[Block]>,
    /// A sparse index into `text`, built on first use.
    line_starts: OnceLock<Box<[LineStart]>>,
}

/// A piece of the text, which may begin and end anywhere in a line.
#[derive(Debug)]
struct Block {
    /// The number of the line that it begins in.
    first_line: u32,
    lz4: Box<[u8]>,
}

#[derive(Clone, Copy, Debug)]
struct LineStart {
    line: u32,
    offset: usize,
}

impl Source {
    pub fn new(name: &str, text: String) -> Self {
        Self {
            name: name.into(),
            text,
            ..Self::default()
        }
    }

    /// Compresses the text of a file that has been read. One with `sayso-lint` comments stays as it
    /// is, since [`Self::allows`] looks for them often.
    pub fn compressed(self) -> Self {
        if self.text.contains(ALLOW) {
            return self;
        }
        let pieces = self.text.as_bytes().chunks(BLOCK_BYTES);
        let mut blocks = Vec::with_capacity(pieces.len());
        let mut line = 1;
        for piece in pieces {
            blocks.push(Block {
                first_line: line,
                // Copying it leaves the compressor's spare capacity behind.
                lz4: lz4_flex::compress(piece).as_slice().into(),
            });
            line += piece.iter().filter(|byte| **byte == b'\n').count() as u32;
        }
        Self {
            name: self.name,
            blocks: blocks.into(),
            ..Self::default()
        }
    }

    /// A copy that is not compressed, for a caller that needs many lines.
    pub fn expanded(&self) -> Self {
        // One of the two is empty.
        let mut text = self.text.clone();
        text += &*String::from_utf8_lossy(&expand(self.blocks.iter()));
        Self::new(&self.name, text)
    }

    /// Whether a `sayso-lint: allow` comment names `code` for this line. It may stand on the line
    /// itself, or among the comment lines just above it.
    pub fn allows(&self, line: u32, code: &str) -> bool {
        let is_comment = |text: &&str| text.trim_start().starts_with(['#', '/']);
        let comments_above = (1..line)
            .rev()
            .map(|number| self.plain_line(number))
            .take_while(is_comment);
        comments_above
            .chain([self.plain_line(line)])
            .any(|text| line_allows(text, code))
    }

    /// The offset in `text` at which a line starts, or the end of it if there is no such line.
    pub fn line_start(&self, number: u32) -> usize {
        let starts = self.line_starts.get_or_init(|| index_lines(&self.text));
        let count_up_to_line = starts.partition_point(|start| start.line <= number);
        let Some(noted) = starts[..count_up_to_line].last() else {
            return self.text.len();
        };
        if noted.line == number {
            return noted.offset;
        }
        // Any line that is not noted starts soon after one that is.
        let mut line = noted.line;
        let nearby = self.text.as_bytes()[noted.offset..]
            .iter()
            .take(NOTED_EVERY);
        for (distance, byte) in nearby.enumerate() {
            if *byte == b'\n' {
                line += 1;
                if line == number {
                    return noted.offset + distance + 1;
                }
            }
        }
        self.text.len()
    }

    /// A line of the text that is not compressed.
    fn plain_line(&self, number: u32) -> &str {
        let start = self.line_start(number);
        let end = self.line_start(number.saturating_add(1));
        let line = self.text.get(start..end).unwrap_or("");
        line.strip_suffix('\n').unwrap_or(line)
    }

    /// The line with this number, counting from 1. It is empty if there is no such line.
    pub fn line(&self, number: u32) -> Cow<'_, str> {
        if self.blocks.is_empty() || number == 0 {
            return self.plain_line(number).into();
        }
        // The line starts in the last block that begins in an earlier one.
        let earlier = self
            .blocks
            .partition_point(|block| block.first_line < number);
        let first = earlier.saturating_sub(1);
        let blocks = self.blocks[first..]
            .iter()
            .take_while(|block| block.first_line <= number)
            .take(MAX_BLOCKS_OF_A_LINE);
        let bytes = expand(blocks);
        let lines_before = number - self.blocks[first].first_line;
        let line = bytes
            .split(|byte| *byte == b'\n')
            .nth(lines_before as usize)
            .unwrap_or_default();
        String::from_utf8_lossy(line).into_owned().into()
    }
}

/// Whether `line` has a `sayso-lint: allow` comment that names `code`.
fn line_allows(line: &str, code: &str) -> bool {
    if line.len() >= MAX_COMMENTED_LINE_BYTES {
        return false;
    }
    let Some((_, codes)) = line.split_once(ALLOW) else {
        return false;
    };
    codes
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .any(|word| word == code)
}

/// Notes the start of the first line, and then that of one line every [`NOTED_EVERY`] bytes.
fn index_lines(text: &str) -> Box<[LineStart]> {
    let mut last = LineStart { line: 1, offset: 0 };
    let mut noted = vec![last];
    for (line, (newline, _)) in (2..).zip(text.match_indices('\n')) {
        if newline >= last.offset + NOTED_EVERY {
            last = LineStart {
                line,
                offset: newline + 1,
            };
            noted.push(last);
        }
    }
    noted.into()
}

fn expand<'a>(blocks: impl Iterator<Item = &'a Block>) -> Vec<u8> {
    let pieces: Vec<Vec<u8>> = blocks
        .filter_map(|block| lz4_flex::decompress(&block.lz4, BLOCK_BYTES).ok())
        .collect();
    pieces.concat()
}
