//! `sayso status`

use jiff::Timestamp;
use serde_json::json;

use super::validate::contents;
use crate::cli::Outcome;
use crate::cli::backend::ServerFlags;
use crate::cli::show::{self, BOLD, RED, paint, plain};
use crate::model::answer::Counts;
use crate::model::source::Diagnostic;
use crate::wire::{diagnostic_from_wire, v1};

#[derive(clap::Args)]
#[command(after_help = "Exits with 1 while the directory is rejected and older policies answer.")]
pub struct Flags {
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: ServerFlags,
}

pub fn run(flags: &Flags) -> Outcome {
    let remote = flags.server.connect()?;
    let status = remote.call(remote.client().get_status(v1::GetStatusRequest {}))?;
    let time = |time: Option<prost_types::Timestamp>| {
        time.and_then(|time| Timestamp::new(time.seconds, time.nanos).ok())
            .map(|time| format!("{time:.3}"))
    };
    let (loaded_at, rejected_at) = (
        time(status.loaded_at).unwrap_or_default(),
        time(status.rejected_at),
    );
    let v1::Counts {
        files,
        policies,
        rules,
        relationships,
    } = status.counts.unwrap_or_default();
    let counts = Counts {
        files: files as usize,
        policies: policies as usize,
        rules: rules as usize,
        relationships: relationships as usize,
    };
    let warnings: Vec<Diagnostic> = status
        .warnings
        .into_iter()
        .map(diagnostic_from_wire)
        .map(Diagnostic::into_warning)
        .collect();
    let errors: Vec<Diagnostic> = status
        .errors
        .into_iter()
        .map(diagnostic_from_wire)
        .collect();
    if flags.json {
        show::print_json(&json!({
            "revision": status.revision, "loaded_at": loaded_at, "counts": counts, "warnings": warnings, "errors": errors,
            "rejected_at": rejected_at, "version": status.version, "relationship_checker": status.relationship_checker,
        }))?;
    } else {
        let mut text = format!(
            "revision {}, loaded at {loaded_at}\n{}\n",
            paint(BOLD, &status.revision),
            contents(counts)
        );
        text += &format!(
            "sayso {}, relationship checker: {}\n",
            plain(&status.version),
            plain(&status.relationship_checker)
        );
        text += &show::diagnostics(&warnings);
        if let Some(at) = rejected_at {
            text += &format!(
                "\n{} at {at}; the revision above still answers\n{}",
                paint(RED, "The directory was rejected"),
                show::diagnostics(&errors)
            );
        }
        show::print(&text)?;
    }
    Ok(errors.is_empty())
}
