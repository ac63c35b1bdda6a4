//! Writing to standard output. Unlike `println!`, these do not panic when a pipe is closed.

use std::io::{self, BufWriter, Write};

use serde::Serialize;

/// Colour is left out unless standard output is a terminal and `NO_COLOR` is unset.
pub fn print(text: &str) -> io::Result<()> {
    anstream::stdout().write_all(text.as_bytes())
}

/// Prints a value as one line of JSON.
pub fn print_json(value: &impl Serialize) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    serde_json::to_writer(&mut out, value)?;
    writeln!(out)?;
    out.flush()
}
