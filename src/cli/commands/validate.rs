//! `sayso validate`

use serde_json::json;

use crate::cli::Outcome;
use crate::cli::backend::located;
use crate::cli::show::{self, GREEN, paint};
use crate::model::answer::Counts;
use crate::model::text::counted;

pub type Flags = super::DirectoryFlags;

pub fn run(flags: &Flags) -> Outcome {
    let loaded = flags.load()?;
    match (&loaded, flags.json) {
        (Err(diagnostics), true) => {
            show::print_json(&json!({ "valid": false, "diagnostics": diagnostics }))
        }
        (Err(diagnostics), false) => show::print(&show::diagnostics(diagnostics)),
        (Ok(snapshot), json) => {
            let warnings = located(flags.directory(), snapshot.warnings.clone());
            if json {
                show::print_json(
                    &json!({ "valid": true, "revision": snapshot.revision, "counts": snapshot.counts, "diagnostics": warnings }),
                )
            } else {
                show::print(&format!(
                    "{}{}: {}, revision {}\n",
                    show::diagnostics(&warnings),
                    paint(GREEN, "valid"),
                    contents(snapshot.counts),
                    snapshot.revision
                ))
            }
        }
    }?;
    Ok(loaded.is_ok())
}

pub fn contents(
    Counts {
        files,
        policies,
        rules,
        relationships,
    }: Counts,
) -> String {
    let related = if relationships > 0 {
        format!(", {}", counted(relationships, "relationship"))
    } else {
        String::new()
    };
    format!(
        "{}, {}{related} in {}",
        counted(policies, "policy"),
        counted(rules, "rule"),
        counted(files, "file")
    )
}
