//! `sayso lint`

use serde_json::json;

use super::DirectoryFlags;
use crate::cli::Outcome;
use crate::cli::backend::located;
use crate::cli::search::with_progress;
use crate::cli::show::{self, GREEN, paint};
use crate::model::source::Diagnostic;
use crate::model::text::counted;
use crate::server::SearchLimits;
use crate::tools::{LintReport, lint};

#[derive(clap::Args)]
pub struct Flags {
    /// Exit with 1 on warnings too
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    target: DirectoryFlags,
    #[command(flatten)]
    search: SearchLimits,
}

pub fn run(flags: &Flags) -> Outcome {
    let (findings, unexamined) = match flags.target.load()? {
        Ok(snapshot) => {
            let report: LintReport = with_progress(&flags.search, |effort| {
                lint(&snapshot, jiff::Timestamp::now(), effort)
            });
            (
                located(flags.target.directory(), report.findings),
                report.unexamined_rules,
            )
        }
        Err(diagnostics) => (
            diagnostics
                .into_iter()
                .map(Diagnostic::with_some_code)
                .collect(),
            0,
        ),
    };
    let is_ok = !findings
        .iter()
        .any(|finding| flags.strict || finding.is_error());
    match &findings[..] {
        _ if flags.target.json => show::print_json(
            &json!({ "ok": is_ok, "findings": findings, "unexamined_rules": unexamined }),
        ),
        [] => show::print(&(paint(GREEN, "no findings") + "\n")),
        _ => show::print(&show::diagnostics(&findings)),
    }?;
    if unexamined > 0 && !flags.target.json {
        let rules = counted(unexamined, "rule");
        show::print(&format!(
            "The budget did not last to see whether {rules} can match and have an effect; raise --budget.\n"
        ))?;
    }
    Ok(is_ok)
}
