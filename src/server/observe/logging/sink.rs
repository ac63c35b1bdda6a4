//! Where a log's lines go: a file or a pipe, written so that a failure spoils as few lines as it
//! can.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::time::Duration;

/// A pipe takes this much whole or not at all, so a stalled reader never holds half a line.
const ATOMIC_BYTES: usize = 4096;

/// A file that can be closed and opened again.
pub struct Sink<Open> {
    open: Open,
    /// `None` until it is opened again.
    file: Option<File>,
    /// It is a file on a disk, and no pipe.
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

    /// The next write opens the file again.
    pub fn close(&mut self) {
        self.file = None;
        self.is_torn = false;
    }

    /// Writes some of `lines`. Returns how many bytes of whole lines that was, and what stopped it
    /// if anything did.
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
        let chunk = &lines[..length.unwrap_or(lines.len())];
        let mut written = 0;
        let failure = self
            .write_counting(chunk, &mut written)
            .err()
            .map(|error| error.kind());
        let whole = line_end(&chunk[..written]).unwrap_or(0);
        self.is_torn |= whole < written;
        (whole, failure)
    }

    /// As `write_all`, but `written` tells how far it got before an error.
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

/// A standard stream without the lock and the buffer that a stalled write would hold at exit.
pub fn own_handle(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}
