//! Colours, and text that is safe to put on a terminal.

use std::borrow::Cow;

use anstyle::{AnsiColor, Style};

use crate::model::text::printable;

pub const RED: Style = AnsiColor::Red.on_default().bold();
pub const GREEN: Style = AnsiColor::Green.on_default().bold();
pub const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub const CYAN: Style = AnsiColor::Cyan.on_default();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();

/// The text with its control characters escaped, line breaks among them.
pub fn plain(text: &str) -> Cow<'_, str> {
    printable(text)
}

/// The text made [`plain`], in a style.
pub fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", plain(text))
}
