//! Text for people. Everything that comes from a file or a request goes through `plain` or `paint`.

mod decision;
mod diagnostic;
pub mod diff;
mod table;

use std::borrow::Cow;
use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use serde::Serialize;

pub use self::decision::{decision, doubts, trace, verdict};
pub use self::diagnostic::diagnostics;
pub use self::table::table;

pub const RED: Style = AnsiColor::Red.on_default().bold();
pub const GREEN: Style = AnsiColor::Green.on_default().bold();
pub const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub const CYAN: Style = AnsiColor::Cyan.on_default();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();

pub fn plain(text: &str) -> Cow<'_, str> {
    crate::model::text::printable(text)
}

pub fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", plain(text))
}

/// Colour is left out unless standard output is a terminal and `NO_COLOR` is unset.
pub fn print(text: &str) -> io::Result<()> {
    anstream::stdout().write_all(text.as_bytes())
}

pub fn print_json(value: &impl Serialize) -> io::Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    serde_json::to_writer(&mut out, value)?;
    writeln!(out).and_then(|()| out.flush())
}
