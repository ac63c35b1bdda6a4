//! `sayso test`

use std::path::PathBuf;

use jiff::Timestamp;
use serde_json::json;

use super::DirectoryFlags;
use crate::cli::backend::{located, path_in};
use crate::cli::search::with_progress;
use crate::cli::show::{self, GREEN, RED, YELLOW, paint, plain};
use crate::cli::{Failure, Outcome};
use crate::model::answer::Decision;
use crate::model::source::Diagnostic;
use crate::model::text::counted;
use crate::server::SearchLimits;
use crate::store;
use crate::tools::{self, InvariantStatus, TestReport};

#[derive(clap::Args)]
pub struct Flags {
    /// List the rules that no test made match; with a number, fail below that percentage
    #[arg(long, value_name = "PERCENT", num_args = 0..=1, require_equals = true, default_missing_value = "0", value_parser = percent)]
    coverage: Option<f64>,
    /// The same as --coverage=PERCENT
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    min_coverage: Option<f64>,
    /// Also write the results there as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    target: DirectoryFlags,
    #[command(flatten)]
    search: SearchLimits,
}

fn percent(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches('%')
        .parse()
        .ok()
        .filter(|percent| (0.0..=100.0).contains(percent))
        .ok_or("write a number from 0 to 100")
}

pub fn run(flags: &Flags) -> Outcome {
    let (directory, DirectoryFlags { json, files, .. }) = (flags.target.directory(), &flags.target);
    let refuse = |errors: Vec<Diagnostic>| {
        let printed = match json {
            true => show::print_json(&json!({ "ok": false, "diagnostics": errors })),
            false => show::print(&show::diagnostics(&errors)),
        };
        Ok(printed.map(|()| false)?)
    };
    let snapshot = match flags.target.load()? {
        Ok(snapshot) => snapshot,
        Err(errors) => return refuse(errors),
    };
    let suites = store::suites(directory, files.limits())
        .and_then(|suites| tools::read_suites(&snapshot, suites));
    let run = |suites: Vec<_>| {
        with_progress(&flags.search, |effort| {
            tools::run_suites(&snapshot, &suites, Timestamp::now(), effort)
        })
    };
    let mut report = match suites.and_then(run) {
        Ok(report) => report,
        Err(errors) => return refuse(located(directory, errors)),
    };
    report.warnings = located(directory, report.warnings);
    let of_invariants = report.invariants.iter_mut().flat_map(|it| {
        [&mut it.file].into_iter().chain(
            it.undecided
                .iter_mut()
                .flat_map(|it| &mut it.rule)
                .map(|rule| &mut rule.file),
        )
    });
    let names = report
        .cases
        .iter_mut()
        .map(|case| &mut case.file)
        .chain(report.uncovered.iter_mut().map(|rule| &mut rule.file));
    names
        .chain(of_invariants)
        .filter(|name| !name.is_empty())
        .for_each(|name| *name = path_in(directory, name));
    let least = flags
        .min_coverage
        .into_iter()
        .chain(flags.coverage)
        .reduce(f64::max);
    let is_ok = report.failed == 0
        && report.passed > 0
        && report.coverage_percent() >= least.unwrap_or(0.0);

    if let Some(path) = &flags.junit {
        let xml = tools::junit(&report, |it| {
            anstream::adapter::strip_str(&show::decision(it, false)).to_string()
        });
        std::fs::write(path, xml).map_err(|error| Failure::of_file("write", path, &error))?;
    }
    if *json {
        let coverage = json!({ "percent": report.coverage_percent(), "rules": report.rules, "uncovered": report.uncovered });
        show::print_json(
            &json!({ "ok": is_ok, "passed": report.passed, "failed": report.failed, "cases": report.cases,
                "invariants": report.invariants, "warnings": report.warnings, "coverage": coverage }),
        )?;
    } else {
        show::print(&summary(&report, least))?;
    }
    Ok(is_ok)
}

fn explanation(decision: &Decision<'_>) -> String {
    show::decision(decision, false)
        .lines()
        .map(|line| format!("  {line}").trim_end().to_owned() + "\n")
        .collect()
}

fn summary(report: &TestReport<'_>, least: Option<f64>) -> String {
    if report.passed + report.failed == 0 {
        return format!(
            "{} no tests were found; a suite is a file named like NAME_test.yaml beside the policies\n",
            paint(RED, "failed:")
        );
    }
    let mut text = String::new();
    for (case, failure) in report
        .cases
        .iter()
        .filter_map(|case| Some((case, case.failure.as_ref()?)))
    {
        text += &format!(
            "{} {} ({}:{})\n",
            paint(RED, "FAIL"),
            plain(&case.test),
            plain(&case.file),
            case.line
        );
        text += &format!("  {}: {}\n", plain(&case.request), plain(&failure.message));
        text += &(explanation(&failure.decision) + "\n");
    }
    for invariant in &report.invariants {
        let Some(failure) = invariant.failure() else {
            text += &format!("{} {}\n", paint(GREEN, "proved:"), plain(&invariant.name));
            continue;
        };
        let word = if invariant.result == InvariantStatus::Broken {
            "BROKEN"
        } else {
            "UNDECIDED"
        };
        text += &format!(
            "{} {} ({}:{})\n",
            paint(RED, word),
            plain(&invariant.name),
            plain(&invariant.file),
            invariant.line
        );
        text += &format!(
            "  {}\n{}\n",
            plain(&failure),
            invariant
                .decision
                .as_ref()
                .map(explanation)
                .unwrap_or_default()
        );
    }
    if !report.warnings.is_empty() {
        text += &show::diagnostics(&report.warnings);
    }
    if let Some(least) = least {
        for rule in &report.uncovered {
            text += &format!(
                "{} {}\n",
                paint(YELLOW, "not covered:"),
                plain(&rule.to_string())
            );
        }
        let (matched, percent) = (
            report.rules - report.uncovered.len(),
            report.coverage_percent(),
        );
        let shortfall = if percent < least {
            paint(RED, &format!(", below the required {least}%"))
        } else {
            String::new()
        };
        text += &format!(
            "coverage: {matched} of {} ({}%){shortfall}\n",
            counted(report.rules, "rule"),
            (percent * 10.0).floor() / 10.0
        );
    }
    text + &paint(
        if report.failed == 0 { GREEN } else { RED },
        &format!("{} passed, {} failed", report.passed, report.failed),
    ) + "\n"
}
