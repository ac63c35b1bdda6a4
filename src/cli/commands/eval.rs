//! `sayso eval`

use std::path::{Path, PathBuf};

use jiff::Timestamp;

use crate::cli::Outcome;
use crate::cli::backend::load;
use crate::cli::local::Local;
use crate::cli::request_flags::RequestFlags;
use crate::cli::show::{self, BOLD, YELLOW, paint};
use crate::engine::{Expression, Snapshot};
use crate::model::value::Value;
use crate::read::read_expression;
use crate::server::FileLimits;

#[derive(clap::Args)]
#[command(
    after_help = "No part of the request is required. Exit codes: 0 for a value, 1 for false or unknown."
)]
pub struct Flags {
    /// Such as 'resource.attrs.owner == subject.id'
    #[arg(value_name = "EXPRESSION", allow_hyphen_values = true)]
    expression: String,
    /// Take defs, variables and stored data from this directory [default: policies, if there is one]
    #[arg(long, value_name = "DIR")]
    policies: Option<PathBuf>,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    /// The trace is always shown; this is here so that a `check` command can be reused
    #[arg(long, hide = true)]
    explain: bool,
    #[command(flatten)]
    files: FileLimits,
    #[command(flatten)]
    request: RequestFlags,
}

pub fn run(flags: &Flags) -> Outcome {
    let snapshot = match flags
        .policies
        .as_deref()
        .or(Some(Path::new("policies")).filter(|usual| usual.is_dir()))
    {
        Some(directory) => load(directory, &flags.files)?,
        None => Snapshot::compile(Vec::new(), "".into(), None)?,
    };
    let expression = Expression::compile(&snapshot, read_expression(&flags.expression))?;
    let local = Local::new(snapshot)?;
    let mut request = local.with_claims_as_token(flags.request.request()?);
    local.wait(local.decider.verify_token(local.scope(), &mut request));
    let evaluation = expression.evaluate(&request, Timestamp::now())?;
    if flags.json {
        show::print_json(&evaluation)?;
    } else {
        let value = evaluation
            .text
            .as_ref()
            .map_or_else(|| paint(YELLOW, "unknown"), |text| paint(BOLD, text));
        let trace = if evaluation.trace.is_empty() {
            String::new()
        } else {
            format!("\n{}", show::trace(&evaluation.trace))
        };
        show::print(&format!(
            "{value}\n{}{trace}",
            show::doubts(&evaluation.errors)
        ))?;
    }
    Ok(evaluation
        .value
        .is_some_and(|value| value != Value::Bool(false)))
}
