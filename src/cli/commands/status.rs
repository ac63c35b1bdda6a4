//! `sayso status`: what a sidecar has loaded, and why it has rejected a newer directory.

use jiff::Timestamp;
use serde::Serialize;

use crate::cli::exit::{CommandResult, Exit};
use crate::cli::remote::ServerFlags;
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

pub fn run(flags: &Flags) -> CommandResult {
    let remote = flags.server.connect()?;
    let response = remote.call(remote.client().get_status(v1::GetStatusRequest {}))?;
    let status = SidecarStatus::from_wire(response);
    if flags.json {
        show::print_json(&status)?;
    } else {
        show::print(&status.text())?;
    }
    Ok(Exit::yes_if(status.errors.is_empty()))
}

/// What is printed. With `--json`, these are its fields.
#[derive(Serialize)]
struct SidecarStatus {
    /// This and the next three fields are about the policies that answer.
    revision: String,
    loaded_at: String,
    counts: Counts,
    warnings: Vec<Diagnostic>,
    /// Why the directory as it is now was rejected, if it was.
    errors: Vec<Diagnostic>,
    rejected_at: Option<String>,
    version: String,
    relationship_checker: String,
}

impl SidecarStatus {
    fn from_wire(status: v1::GetStatusResponse) -> Self {
        let counts = status.counts.unwrap_or_default();
        let warnings = status.warnings.into_iter().map(diagnostic_from_wire);
        Self {
            revision: status.revision,
            loaded_at: status.loaded_at.and_then(time_text).unwrap_or_default(),
            counts: Counts {
                files: counts.files as usize,
                policies: counts.policies as usize,
                rules: counts.rules as usize,
                relationships: counts.relationships as usize,
            },
            warnings: warnings.map(Diagnostic::into_warning).collect(),
            errors: status
                .errors
                .into_iter()
                .map(diagnostic_from_wire)
                .collect(),
            rejected_at: status.rejected_at.and_then(time_text),
            version: status.version,
            relationship_checker: status.relationship_checker,
        }
    }

    fn text(&self) -> String {
        let revision = paint(BOLD, &self.revision);
        let mut text = format!("revision {revision}, loaded at {}\n", self.loaded_at);
        text += &format!("{}\n", show::counts(self.counts));
        text += &format!(
            "sayso {}, relationship checker: {}\n",
            plain(&self.version),
            plain(&self.relationship_checker)
        );
        text += &show::diagnostics(&self.warnings);
        if let Some(at) = &self.rejected_at {
            let rejected = paint(RED, "The directory was rejected");
            text += &format!("\n{rejected} at {at}; the revision above still answers\n");
            text += &show::diagnostics(&self.errors);
        }
        text
    }
}

/// As RFC 3339, to the millisecond.
fn time_text(time: prost_types::Timestamp) -> Option<String> {
    let time = Timestamp::new(time.seconds, time.nanos).ok()?;
    Some(format!("{time:.3}"))
}
