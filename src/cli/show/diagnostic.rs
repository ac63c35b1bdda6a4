//! Errors and warnings, each with its source line.

use super::{BOLD, CYAN, RED, YELLOW, paint, plain};
use crate::model::source::Diagnostic;
use crate::model::text::counted;

/// The diagnostics, and a count if there are several.
pub fn diagnostics(all: &[Diagnostic]) -> String {
    let mut text: String = all.iter().map(diagnostic).collect::<Vec<_>>().join("\n");
    let errors = all
        .iter()
        .filter(|diagnostic| diagnostic.is_error())
        .count();
    let counts = [(errors, "error"), (all.len() - errors, "warning")]
        .into_iter()
        .filter(|(count, _)| *count > 0);
    if all.len() > 1 {
        text += &format!(
            "\n{}\n",
            counts
                .map(|(count, word)| counted(count, word))
                .collect::<Vec<_>>()
                .join(", ")
        );
    }
    text
}

fn diagnostic(diagnostic: &Diagnostic) -> String {
    let (style, word) = if diagnostic.is_error() {
        (RED, "error")
    } else {
        (YELLOW, "warning")
    };
    let label = diagnostic
        .code
        .as_ref()
        .map_or_else(|| format!("{word}:"), |code| format!("{word}[{code}]:"));
    let number = diagnostic.line.to_string();
    let (margin, bar) = (" ".repeat(number.len()), paint(CYAN, "|"));
    let mut text = format!(
        "{} {}\n{margin}{} {}\n",
        paint(style, &label),
        paint(BOLD, &diagnostic.message),
        paint(CYAN, "-->"),
        diagnostic.location()
    );
    if let Some((line, carets)) = diagnostic.excerpt() {
        text += &format!(
            "{} {bar} {line}\n{margin} {bar} {}\n",
            paint(CYAN, &number),
            paint(style, &carets)
        );
    }
    text + &format!(
        "{margin} {} {}\n",
        paint(CYAN, "= hint:"),
        plain(&diagnostic.hint)
    )
}
