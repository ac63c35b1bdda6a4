//! Where a log's lines go: a file or a pipe, written so that a failure spoils as few lines as it can.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::time::Duration;

/// A pipe takes this much whole or not at all, so a stalled reader never holds half a line.
const ATOMIC_BYTES: usize = 4096;

pub struct Sink<Open> {
    open: Open,
    /// `None` until it is opened again.
    file: Option<File>,
    is_regular: bool,
    /// A failed write left half a line behind.
    is_torn: bool,
}

impl<Open: Fn() -> io::Result<File>> Sink<Open> {
    pub fn open(open: Open) -> io::Result<Self> {
        let file = open()?;
        Ok(Self {
            is_regular: file.metadata()?.is_file(),
            file: Some(file),
            open,
            is_torn: false,
        })
    }

    pub fn close(&mut self) {
        (self.file, self.is_torn) = (None, false);
    }

    /// Writes some of `lines`. Returns how many bytes of whole lines that was, and what stopped it if anything did.
    pub fn write_some(&mut self, lines: &[u8]) -> (usize, Option<ErrorKind>) {
        let line_end = |bytes: &[u8]| {
            bytes
                .iter()
                .rposition(|byte| *byte == b'\n')
                .map(|at| at + 1)
        };
        let length = if self.is_regular {
            None
        } else {
            line_end(&lines[..lines.len().min(ATOMIC_BYTES)])
        };
        let (chunk, mut written) = (&lines[..length.unwrap_or(lines.len())], 0);
        let failure = self
            .write_counting(chunk, &mut written)
            .err()
            .map(|error| error.kind());
        let whole = line_end(&chunk[..written]).unwrap_or(0);
        self.is_torn |= whole < written;
        (whole, failure)
    }

    fn write_counting(&mut self, bytes: &[u8], written: &mut usize) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            closed => closed.insert((self.open)()?),
        };
        if self.is_torn {
            file.write_all(b"\n")?;
            self.is_torn = false;
        }
        while *written < bytes.len() {
            match file.write(&bytes[*written..]) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(length) => *written += length,
                // Someone else may have made the stream non-blocking.
                Err(error)
                    if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) =>
                {
                    std::thread::sleep(Duration::from_millis(2))
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
