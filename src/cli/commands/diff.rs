//! `sayso diff`

use std::path::PathBuf;

use crate::cli::Outcome;
use crate::cli::backend::{load, located};
use crate::cli::lines::Lines;
use crate::cli::show::{self, BOLD, DIM, GREEN, RED, YELLOW, paint, plain};
use crate::model::{Request, counted};
use crate::server::FileLimits;
use crate::tools::diff::{Differ, Flip, Report};
use crate::{store, tools};

/// How many of each kind are printed for people. `--json` has them all.
const SHOWN: usize = 25;

#[derive(clap::Args)]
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
    /// Do not cross the stored subjects, roles and groups with every action
    #[arg(long)]
    no_cross: bool,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    files: FileLimits,
}

pub fn run(flags: &Flags) -> Outcome {
    let (old, new) = (load(&flags.old, &flags.files)?, load(&flags.new, &flags.files)?);
    let mut comparison = Differ::new(&old, &new, jiff::Timestamp::now());
    for path in &flags.requests {
        let mut lines = Lines::open(path)?;
        while let Some(line) = lines.next_line()? {
            match Request::parse(&line).and_then(Request::checked) {
                Ok(request) => drop(comparison.request(&request, None, || lines.place())),
                Err(error) => {
                    return Err(crate::cli::Failure::Message(format!("{} is not a request: {error}", lines.place())));
                }
            }
        }
    }
    for path in &flags.log {
        let mut lines = Lines::open(path)?;
        while let Some(line) = lines.next_line()? {
            comparison.log_line(&line, lines.place());
        }
    }
    for (directory, snapshot) in [(&flags.new, &new), (&flags.old, &old)].into_iter().filter(|_| !flags.no_tests) {
        let suites =
            store::suites(directory, flags.files.limits()).and_then(|suites| tools::read_suites(snapshot, suites));
        comparison.suites(&suites.map_err(|errors| located(directory, errors))?);
    }
    if !flags.no_cross {
        comparison.cross();
    }
    let report = comparison.finish();
    if flags.json { show::print_json(&report) } else { show::print(&text(&report)) }?;
    Ok(report.differences == 0)
}

fn section<T>(heading: &str, items: &[T], describe: impl Fn(&T) -> String) -> String {
    if items.is_empty() {
        return String::new();
    }
    let more = if items.len() > SHOWN {
        format!("  and {} more; --json lists them\n", items.len() - SHOWN)
    } else {
        String::new()
    };
    format!("{heading} ({})\n{}{more}\n", items.len(), items.iter().take(SHOWN).map(describe).collect::<String>())
}

fn text(report: &Report<'_>) -> String {
    let flip = |flip: &Flip<'_>| {
        let source = paint(DIM, &format!("(from {})", flip.source));
        format!(
            "  {} {source}\n    was {}\n    now {}\n",
            plain(&flip.request.summary()),
            show::verdict(&flip.old),
            show::verdict(&flip.new)
        )
    };
    let mut text = section(&paint(GREEN, "Newly allowed"), &report.newly_allowed, flip)
        + &section(&paint(RED, "Newly denied"), &report.newly_denied, flip);
    text += &section(&paint(YELLOW, "Allowed on other resources than before"), &report.changed_conditions, |change| {
        format!(
            "  {}\n    was {}\n    now {}\n",
            plain(&change.request.summary()),
            plain(&change.old),
            plain(&change.new)
        )
    });
    text += &section(&paint(BOLD, "Not replayed"), &report.skipped_lines, |line| {
        format!("  {}: {}\n", plain(&line.source), plain(&line.why))
    });
    text += &section(&paint(BOLD, "Rules that no request matched"), &report.unmatched_rules, |rule| {
        format!("  {}\n", plain(&format!("{}/{} ({}:{})", rule.policy_id, rule.rule_id, rule.file, rule.line)))
    });
    text.extend(report.not_covered.iter().map(|gap| format!("Not covered: {}.\n", plain(gap))));
    let found =
        if report.differences == 0 { "no difference".to_owned() } else { counted(report.differences, "difference") };
    text + &paint(BOLD, &format!("{found} in {}", counted(report.compared, "request"))) + "\n"
}
