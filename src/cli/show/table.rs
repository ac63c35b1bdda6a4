//! Columns that line up.

use anstyle::Style;

use super::style::{BOLD, paint, plain};

/// The least number of spaces between two columns.
const GAP: usize = 2;

/// Text whose style is kept apart, so that its width can be measured.
pub struct Cell {
    style: Style,
    text: String,
}

impl Cell {
    pub fn new(text: impl Into<String>) -> Self {
        Self::styled(Style::new(), text)
    }

    pub fn styled(style: Style, text: impl Into<String>) -> Self {
        Self {
            style,
            text: text.into(),
        }
    }

    fn width(&self) -> usize {
        plain(&self.text).chars().count()
    }
}

/// The rows under their headings, each column as wide as its widest cell.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [Cell; N]>,
) -> String {
    let mut all = vec![headings.map(|heading| Cell::styled(BOLD, heading))];
    all.extend(rows);

    let mut widths = [0; N];
    for row in &all {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.width().max(*width);
        }
    }
    all.iter().map(|row| line(row, &widths)).collect()
}

/// One row, with nothing after its last cell that has any text.
fn line(row: &[Cell], widths: &[usize]) -> String {
    let last_used = row
        .iter()
        .rposition(|cell| !cell.text.is_empty())
        .unwrap_or(0);
    let mut line = String::new();
    for (cell, width) in row.iter().zip(widths).take(last_used + 1) {
        line += &paint(cell.style, &cell.text);
        line += &" ".repeat(width + GAP - cell.width());
    }
    format!("{}\n", line.trim_end())
}
