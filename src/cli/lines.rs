//! Reading JSON Lines, from a file or standard input, with a bound on each line.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use super::Failure;
use crate::read::syntax::decode;

const MAX_LINE_BYTES: u64 = 4 << 20;
const MAX_UTF16_BYTES: u64 = 256 << 20;

pub struct Lines {
    input: BufReader<Box<dyn Read>>,
    name: String,
    number: usize,
}

impl Lines {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let cannot_read = |error: io::Error| Failure::of_file("read", path, &error);
        let is_stdin = path == Path::new("-");
        let source: Box<dyn Read> = if is_stdin {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path).map_err(cannot_read)?)
        };
        let (mut input, name) = (
            BufReader::with_capacity(64 << 10, source),
            if is_stdin {
                "stdin".into()
            } else {
                path.to_string_lossy()
            },
        );
        // PowerShell writes UTF-16.
        if matches!(
            input.fill_buf().map_err(cannot_read)?,
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..]
        ) {
            let mut bytes = Vec::new();
            if input
                .take(MAX_UTF16_BYTES)
                .read_to_end(&mut bytes)
                .map_err(cannot_read)? as u64
                == MAX_UTF16_BYTES
            {
                return Err(Failure::Message(format!(
                    "{name} passes the limit of 256 MiB for UTF-16; save it as UTF-8"
                )));
            }
            input = BufReader::new(Box::new(Cursor::new(
                decode(&name, bytes).map_err(|error| vec![*error])?.text,
            )));
        }
        Ok(Self {
            input,
            name: name.into_owned(),
            number: 0,
        })
    }

    /// The next line that is not blank.
    pub fn next_line(&mut self) -> Result<Option<Vec<u8>>, Failure> {
        loop {
            let mut line = Vec::new();
            if (&mut self.input)
                .take(MAX_LINE_BYTES + 1)
                .read_until(b'\n', &mut line)?
                == 0
            {
                return Ok(None);
            }
            self.number += 1;
            if line.len() as u64 > MAX_LINE_BYTES {
                return Err(Failure::Message(format!(
                    "{} is longer than the limit of 4 MiB for a message",
                    self.place()
                )));
            }
            let text = line
                .strip_prefix("\u{feff}".as_bytes())
                .unwrap_or(&line)
                .trim_ascii();
            if !text.is_empty() {
                return Ok(Some(text.to_vec()));
            }
        }
    }

    /// The name and the number of the last line.
    pub fn place(&self) -> String {
        format!("{}:{}", self.name, self.number)
    }

    /// Whether reading on might have to wait for the writer.
    pub fn is_drained(&self) -> bool {
        !self.input.buffer().trim_ascii_start().contains(&b'\n')
    }
}
