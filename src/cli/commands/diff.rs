//! `sayso diff`: which decisions a change to a directory flips.

use std::path::{Path, PathBuf};

use jiff::Timestamp;

use crate::cli::directory::{load, load_suites};
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::cli::lines::Lines;
use crate::cli::progress::with_progress;
use crate::cli::show;
use crate::model::request::Request;
use crate::server::{FileLimits, SearchLimits};
use crate::tools::diff::{Differ, Report, RequestSource};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Markdown,
    Json,
}

#[derive(clap::Args)]
#[command(
    after_help = "Exits with 0 only when it has proved that nothing changes. With --no-cross, \
                  when it compared some requests, found no difference and skipped none."
)]
pub struct Flags {
    /// The directory before the change
    old: PathBuf,
    /// The directory after it
    new: PathBuf,
    /// Also compare these requests, one JSON object a line; may repeat
    #[arg(long, value_name = "FILE")]
    requests: Vec<PathBuf>,
    /// Also replay this decision log; may repeat
    #[arg(long, visible_alias = "decision-log", value_name = "FILE")]
    log: Vec<PathBuf>,
    /// Leave out the requests of the two directories' test suites
    #[arg(long)]
    no_tests: bool,
    /// Compare only the requests of suites, --requests and --log: no search, and no requests made from the files
    #[arg(long)]
    no_cross: bool,
    /// Print JSON, for programs
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// How to print the report; markdown suits a pull request
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    format: Format,
    #[command(flatten)]
    files: FileLimits,
    #[command(flatten)]
    search: SearchLimits,
}

/// The order of the sources matters: a request that comes twice is reported with the first.
pub fn run(flags: &Flags) -> CommandResult {
    let old = load(&flags.old, &flags.files)?;
    let new = load(&flags.new, &flags.files)?;
    let mut differ = Differ::new(&old, &new, Timestamp::now());

    let changes = if flags.no_cross {
        None
    } else {
        Some(with_progress(&flags.search, |effort| differ.search(effort)))
    };
    for path in &flags.requests {
        compare_requests(&mut differ, path)?;
    }
    for path in &flags.log {
        replay_log(&mut differ, path)?;
    }
    if !flags.no_tests {
        differ.compare_suites(&load_suites(&flags.new, &flags.files, &new)?, &new);
        differ.compare_suites(&load_suites(&flags.old, &flags.files, &old)?, &old);
    }
    if let Some(changes) = &changes {
        differ.cross(changes);
    }
    let report = differ.finish();

    let format = if flags.json {
        Format::Json
    } else {
        flags.format
    };
    match format {
        Format::Json => show::print_json(&report)?,
        Format::Text => show::print(&show::diff::text(&report))?,
        Format::Markdown => show::print(&show::diff::markdown(&report))?,
    }
    let is_same = if flags.no_cross {
        is_same_in_sample(&report)
    } else {
        report.proved_same
    };
    Ok(Exit::yes_if(is_same))
}

/// Without a search nothing is proved. The most to ask is that every given request agreed.
fn is_same_in_sample(report: &Report<'_>) -> bool {
    report.compared > 0 && report.differences == 0 && report.skipped_lines.is_empty()
}

fn compare_requests(differ: &mut Differ<'_>, path: &Path) -> Result<(), Failure> {
    let mut lines = Lines::open(path)?;
    while let Some(line) = lines.next_line()? {
        let request = Request::parse(&line)
            .and_then(Request::checked)
            .map_err(|error| {
                Failure::Message(format!("{} is not a request: {error}", lines.location()))
            })?;
        let source = || RequestSource::Line(lines.location());
        if request.token.is_some() {
            differ.skip(source(), "it has a token; give its subject".to_owned());
        } else {
            differ.compare(&request, None, source);
        }
    }
    Ok(())
}

fn replay_log(differ: &mut Differ<'_>, path: &Path) -> Result<(), Failure> {
    let mut lines = Lines::open(path)?;
    while let Some(line) = lines.next_line()? {
        differ.replay(&line, RequestSource::Line(lines.location()));
    }
    Ok(())
}
