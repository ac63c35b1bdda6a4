//! `sayso lint`

use serde_json::json;

use super::DirectoryFlags;
use crate::cli::Outcome;
use crate::cli::backend::located;
use crate::cli::show::{self, GREEN, paint};
use crate::model::Diagnostic;

#[derive(clap::Args)]
pub struct Flags {
    /// Exit with 1 on warnings too
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    target: DirectoryFlags,
}

pub fn run(flags: &Flags) -> Outcome {
    let findings = match flags.target.load()? {
        Ok(snapshot) => located(flags.target.directory(), crate::tools::lint(&snapshot, jiff::Timestamp::now())),
        Err(diagnostics) => diagnostics.into_iter().map(Diagnostic::with_some_code).collect(),
    };
    let is_ok = !findings.iter().any(|finding| flags.strict || finding.is_error());
    match &findings[..] {
        _ if flags.target.json => show::print_json(&json!({ "ok": is_ok, "findings": findings })),
        [] => show::print(&(paint(GREEN, "no findings") + "\n")),
        _ => show::print(&show::diagnostics(&findings)),
    }?;
    Ok(is_ok)
}
