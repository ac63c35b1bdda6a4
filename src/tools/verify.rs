//! Holding a snapshot to its own suites before it goes live.

use jiff::Timestamp;

use super::invariants::Finding;
use super::{read_suites, run_suites};
use crate::analysis::proof::Effort;
use crate::engine::Snapshot;
use crate::model::answer::Rejection;
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS, Position};
use crate::model::text::{abridged, quoted};

/// Each test and invariant that fails, as an error at its line.
pub fn verify(
    snapshot: &Snapshot,
    files: Vec<(String, Vec<u8>)>,
    effort: Effort<'_>,
) -> Result<(), Vec<Diagnostic>> {
    let suites = read_suites(snapshot, files)?;
    let report = run_suites(snapshot, &suites, Timestamp::now(), effort)?;
    let hint = "undo the edit, or change the suite with it; `sayso test` shows the trace";
    let error = |file: &str, line: u32, message: String, why: Rejection| {
        let suite = suites.iter().find(|suite| suite.file == file)?;
        Some(
            suite
                .invariants
                .error(Position { line, column: 1 }, abridged(&message, 2000), hint)
                .with_code(why.code()),
        )
    };
    let tests = report.cases.iter().filter_map(|case| {
        let message = format!(
            "the test {} fails for {}: {}",
            quoted(&case.test),
            case.request,
            case.failure.as_ref()?.message
        );
        error(&case.file, case.line, message, Rejection::TestFailed)
    });
    let invariants = report.invariants.iter().filter_map(|it| {
        let why = if it.result == Finding::Broken {
            Rejection::InvariantBroken
        } else {
            Rejection::InvariantUndecided
        };
        error(
            &it.file,
            it.line,
            format!(
                "the invariant {} fails, since {}",
                quoted(&it.name),
                it.failure()?
            ),
            why,
        )
    });
    let mut errors: Vec<Diagnostic> = invariants.chain(tests).take(MAX_DIAGNOSTICS).collect();
    if report.passed + report.failed == 0 {
        let hint = "put a suite such as NAME_test.yaml beside the policies, or leave out --verify";
        errors.push(
            Diagnostic::unplaced(".", "there is no test or invariant to verify", hint)
                .with_code(Rejection::TestFailed.code()),
        );
    }
    if errors.is_empty() {
        Ok(())
    } else {
        Err(errors)
    }
}
