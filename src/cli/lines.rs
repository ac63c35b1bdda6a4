//! Reading JSON Lines, from a file or standard input, with a bound on each line.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use super::failure::Failure;
use crate::read::syntax::decode;

const MAX_LINE_BYTES: u64 = 4 << 20;
/// UTF-16 is decoded all at once, so it has a bound on the whole.
const MAX_UTF16_BYTES: u64 = 256 << 20;
const BUFFER_BYTES: usize = 64 << 10;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// An input that is read a line at a time.
pub struct Lines {
    input: BufReader<Box<dyn Read>>,
    /// What messages call the input.
    name: String,
    /// The number of the line that was last read, from 1.
    number: usize,
}

impl Lines {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let cannot_read = |error: io::Error| Failure::of_file("read", path, &error);
        let name = if is_stdin(path) {
            "stdin".to_owned()
        } else {
            path.to_string_lossy().into_owned()
        };
        let source = open_input(path).map_err(cannot_read)?;
        let mut input = BufReader::with_capacity(BUFFER_BYTES, source);

        // PowerShell writes UTF-16.
        let start = input.fill_buf().map_err(cannot_read)?;
        if matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) {
            let mut bytes = Vec::new();
            input
                .take(MAX_UTF16_BYTES)
                .read_to_end(&mut bytes)
                .map_err(cannot_read)?;
            let text = decode_utf16(&name, bytes)?;
            input = BufReader::new(Box::new(Cursor::new(text)));
        }
        Ok(Self {
            input,
            name,
            number: 0,
        })
    }

    /// The next line that is not blank, without the white space around it.
    pub fn next_line(&mut self) -> Result<Option<Vec<u8>>, Failure> {
        loop {
            let mut line = Vec::new();
            let mut bounded = (&mut self.input).take(MAX_LINE_BYTES + 1);
            if bounded.read_until(b'\n', &mut line)? == 0 {
                return Ok(None);
            }
            self.number += 1;
            if line.len() as u64 > MAX_LINE_BYTES {
                return Err(Failure::Message(format!(
                    "{} is longer than the limit of 4 MiB for a message",
                    self.location()
                )));
            }
            let text = line
                .strip_prefix(BYTE_ORDER_MARK)
                .unwrap_or(&line)
                .trim_ascii();
            if !text.is_empty() {
                return Ok(Some(text.to_vec()));
            }
        }
    }

    /// Where the last line was, as `name:number`.
    pub fn location(&self) -> String {
        format!("{}:{}", self.name, self.number)
    }

    /// Whether reading on might have to wait for the writer.
    pub fn is_drained(&self) -> bool {
        !self.input.buffer().trim_ascii_start().contains(&b'\n')
    }
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// Opens a file, or standard input for `-`.
pub fn open_input(path: &Path) -> io::Result<Box<dyn Read>> {
    if is_stdin(path) {
        Ok(Box::new(io::stdin()))
    } else {
        Ok(Box::new(File::open(path)?))
    }
}

/// Input that has filled the limit is refused, since there may have been more of it.
fn decode_utf16(name: &str, bytes: Vec<u8>) -> Result<String, Failure> {
    if bytes.len() as u64 == MAX_UTF16_BYTES {
        return Err(Failure::Message(format!(
            "{name} passes the limit of 256 MiB for UTF-16; save it as UTF-8"
        )));
    }
    let source = decode(name, bytes).map_err(|error| vec![*error])?;
    Ok(source.text)
}
