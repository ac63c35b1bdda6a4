//! `sayso validate`: whether a directory would load.

use std::io;

use serde_json::json;

use crate::cli::directory::{DirectoryFlags, located};
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::show::{self, GREEN, paint};
use crate::engine::Snapshot;
use crate::model::source::Diagnostic;

pub type Flags = DirectoryFlags;

/// Exits with yes if it loads, with or without warnings.
pub fn run(flags: &Flags) -> CommandResult {
    let loaded = flags.load()?;
    match &loaded {
        Ok(snapshot) => print_valid(flags, snapshot)?,
        Err(errors) => print_invalid(flags, errors)?,
    }
    Ok(Exit::yes_if(loaded.is_ok()))
}

fn print_valid(flags: &Flags, snapshot: &Snapshot) -> io::Result<()> {
    let warnings = located(flags.directory(), snapshot.warnings.clone());
    if flags.json {
        return show::print_json(&json!({
            "valid": true,
            "revision": snapshot.revision,
            "counts": snapshot.counts,
            "diagnostics": warnings,
        }));
    }
    show::print(&format!(
        "{}{}: {}, revision {}\n",
        show::diagnostics(&warnings),
        paint(GREEN, "valid"),
        show::counts(snapshot.counts),
        snapshot.revision
    ))
}

fn print_invalid(flags: &Flags, errors: &[Diagnostic]) -> io::Result<()> {
    if flags.json {
        show::print_json(&json!({ "valid": false, "diagnostics": errors }))
    } else {
        show::print(&show::diagnostics(errors))
    }
}
