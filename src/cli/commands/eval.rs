//! `sayso eval`: the value of a CEL expression for a request, and how it came about.

use std::path::{Path, PathBuf};

use jiff::Timestamp;

use crate::cli::directory::{DEFAULT_DIRECTORY, Loaded, load};
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::local::Local;
use crate::cli::request_flags::RequestFlags;
use crate::cli::show::{self, BOLD, YELLOW, paint};
use crate::engine::{Expression, Snapshot};
use crate::model::value::Value;
use crate::read::read_expression;
use crate::server::FileLimits;

#[derive(clap::Args)]
#[command(
    after_help = "No part of the request is required. Exit codes: 0 for a value, 1 for false or \
                  unknown."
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

pub fn run(flags: &Flags) -> CommandResult {
    let snapshot = load_or_empty(flags)?;
    let expression = Expression::compile(&snapshot, read_expression(&flags.expression))?;
    let local = Local::new(snapshot)?;
    let mut request = local.with_claims_as_token(flags.request.request()?);
    local.wait(local.decider.verify_token(local.scope(), &mut request));
    let evaluation = expression.evaluate(&request, Timestamp::now())?;

    if flags.json {
        show::print_json(&evaluation)?;
    } else {
        let value = match &evaluation.text {
            Some(text) => paint(BOLD, text),
            None => paint(YELLOW, "unknown"),
        };
        let errors = show::evaluation_errors(&evaluation.errors);
        let trace = show::trace_paragraph(&evaluation.trace);
        show::print(&format!("{value}\n{errors}{trace}"))?;
    }
    let is_false_or_unknown = matches!(evaluation.value, None | Some(Value::Bool(false)));
    Ok(Exit::yes_if(!is_false_or_unknown))
}

/// An expression needs no directory, so the default one is loaded only if it is there.
fn load_or_empty(flags: &Flags) -> Loaded {
    let default = Path::new(DEFAULT_DIRECTORY);
    match &flags.policies {
        Some(directory) => load(directory, &flags.files),
        None if default.is_dir() => load(default, &flags.files),
        None => Snapshot::compile(Vec::new(), "".into(), None),
    }
}
