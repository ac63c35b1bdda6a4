//! Columns that line up.

use anstyle::Style;

use super::{BOLD, paint, plain};

pub fn table<const N: usize>(headings: [&str; N], rows: Vec<[(Style, String); N]>) -> String {
    let rows: Vec<_> = [headings.map(|heading| (BOLD, heading.to_owned()))]
        .into_iter()
        .chain(rows)
        .collect();
    let width = |text: &str| plain(text).chars().count();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter()
            .map(|row| width(&row[column].1))
            .max()
            .unwrap_or(0)
    });
    let line = |row: &[(Style, String); N]| {
        let used = row
            .iter()
            .rposition(|(_, text)| !text.is_empty())
            .unwrap_or(0);
        let cells = row[..=used]
            .iter()
            .zip(widths)
            .map(|((style, text), room)| paint(*style, text) + &" ".repeat(room + 2 - width(text)));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
