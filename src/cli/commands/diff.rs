//! `sayso diff`

use std::path::PathBuf;

use crate::cli::Outcome;
use crate::cli::backend::{load, located};
use crate::cli::lines::Lines;
use crate::cli::search::with_progress;
use crate::cli::show;
use crate::model::request::Request;
use crate::server::{FileLimits, SearchLimits};
use crate::tools::diff::{Differ, RequestSource};
use crate::{store, tools};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Markdown,
    Json,
}

#[derive(clap::Args)]
#[command(
    after_help = "Exits with 0 only when it has proved that nothing changes. With --no-cross, when it compared \
    some requests, found no difference and skipped none."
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

pub fn run(flags: &Flags) -> Outcome {
    let (old, new) = (
        load(&flags.old, &flags.files)?,
        load(&flags.new, &flags.files)?,
    );
    let mut comparison = Differ::new(&old, &new, jiff::Timestamp::now());
    let changes =
        (!flags.no_cross).then(|| with_progress(&flags.search, |effort| comparison.search(effort)));
    for path in &flags.requests {
        let mut lines = Lines::open(path)?;
        while let Some(line) = lines.next_line()? {
            match Request::parse(&line).and_then(Request::checked) {
                Ok(request) if request.token.is_some() => {
                    comparison.skip(
                        RequestSource::Line(lines.place()),
                        "it has a token; give its subject".to_owned(),
                    );
                }
                Ok(request) => {
                    comparison.compare(&request, None, || RequestSource::Line(lines.place()))
                }
                Err(error) => {
                    return Err(crate::cli::Failure::Message(format!(
                        "{} is not a request: {error}",
                        lines.place()
                    )));
                }
            }
        }
    }
    for path in &flags.log {
        let mut lines = Lines::open(path)?;
        while let Some(line) = lines.next_line()? {
            comparison.replay(&line, RequestSource::Line(lines.place()));
        }
    }
    for (directory, snapshot) in [(&flags.new, &new), (&flags.old, &old)]
        .into_iter()
        .filter(|_| !flags.no_tests)
    {
        let suites = store::suites(directory, flags.files.limits())
            .and_then(|suites| tools::read_suites(snapshot, suites));
        comparison.compare_suites(
            &suites.map_err(|errors| located(directory, errors))?,
            snapshot,
        );
    }
    changes.iter().for_each(|changes| comparison.cross(changes));
    let report = comparison.finish();
    match if flags.json {
        Format::Json
    } else {
        flags.format
    } {
        Format::Json => show::print_json(&report),
        Format::Text => show::print(&show::diff::text(&report)),
        Format::Markdown => show::print(&show::diff::markdown(&report)),
    }?;
    let is_sampled_whole =
        report.compared > 0 && report.differences == 0 && report.skipped_lines.is_empty();
    Ok(if flags.no_cross {
        is_sampled_whole
    } else {
        report.proved_same
    })
}
