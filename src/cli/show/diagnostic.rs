//! Errors and warnings, each with its source line, laid out as rustc does.

use super::style::{BOLD, CYAN, RED, YELLOW, paint, plain};
use crate::model::source::Diagnostic;
use crate::model::text::counted;

/// The diagnostics, and a count if there are several.
pub fn diagnostics(all: &[Diagnostic]) -> String {
    let paragraphs: Vec<String> = all.iter().map(diagnostic).collect();
    let mut text = paragraphs.join("\n");
    if all.len() > 1 {
        text += &format!("\n{}\n", totals(all));
    }
    text
}

/// Such as `1 error, 2 warnings`.
fn totals(all: &[Diagnostic]) -> String {
    let errors = all
        .iter()
        .filter(|diagnostic| diagnostic.is_error())
        .count();
    let warnings = all.len() - errors;
    let mut parts = Vec::new();
    if errors > 0 {
        parts.push(counted(errors, "error"));
    }
    if warnings > 0 {
        parts.push(counted(warnings, "warning"));
    }
    parts.join(", ")
}

fn diagnostic(diagnostic: &Diagnostic) -> String {
    let (style, severity) = if diagnostic.is_error() {
        (RED, "error")
    } else {
        (YELLOW, "warning")
    };
    let label = match &diagnostic.code {
        Some(code) => format!("{severity}[{code}]:"),
        None => format!("{severity}:"),
    };
    let number = diagnostic.line.to_string();
    let margin = " ".repeat(number.len());

    let mut text = format!(
        "{} {}\n",
        paint(style, &label),
        paint(BOLD, &diagnostic.message)
    );
    text += &format!("{margin}{} {}\n", paint(CYAN, "-->"), diagnostic.location());
    if let Some((line, carets)) = diagnostic.excerpt() {
        let bar = paint(CYAN, "|");
        text += &format!("{} {bar} {line}\n", paint(CYAN, &number));
        text += &format!("{margin} {bar} {}\n", paint(style, &carets));
    }
    text += &format!(
        "{margin} {} {}\n",
        paint(CYAN, "= hint:"),
        plain(&diagnostic.hint)
    );
    text
}
