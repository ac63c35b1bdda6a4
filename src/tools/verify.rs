//! Holding a snapshot to its own suites before it goes live.
//!
//! Failures become diagnostics, so that they reject a reload just as a mistake in a file does.

use jiff::Timestamp;

use super::suites::{CaseResult, InvariantResult, InvariantStatus, read_suites, run_suites};
use crate::analysis::proof::Effort;
use crate::engine::Snapshot;
use crate::model::answer::Rejection;
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS, Position};
use crate::model::suite::Suite;
use crate::model::text::{abridged, quoted};

/// A message holds a whole request, which may be long.
const MAX_MESSAGE_LENGTH: usize = 2000;

/// Runs the suites in `files`, each a name and its bytes.
///
/// Each test and invariant that fails is an error at its line. Having none at all is an error too.
pub fn verify(
    snapshot: &Snapshot,
    files: Vec<(String, Vec<u8>)>,
    effort: Effort<'_>,
) -> Result<(), Vec<Diagnostic>> {
    let suites = read_suites(snapshot, files)?;
    let report = run_suites(snapshot, &suites, Timestamp::now(), effort)?;
    if report.is_empty() {
        let error = Diagnostic::unplaced(
            ".",
            "there is no test or invariant to verify",
            "put a suite such as NAME_test.yaml beside the policies, or leave out --verify",
        );
        return Err(vec![error.with_code(Rejection::TestFailed.code())]);
    }

    let of_invariants = report
        .invariants
        .iter()
        .filter_map(|invariant| invariant_error(&suites, invariant));
    let of_tests = report
        .cases
        .iter()
        .filter_map(|case| test_error(&suites, case));
    let errors: Vec<Diagnostic> = of_invariants
        .chain(of_tests)
        .take(MAX_DIAGNOSTICS)
        .collect();
    if errors.is_empty() {
        Ok(())
    } else {
        Err(errors)
    }
}

fn test_error(suites: &[Suite], case: &CaseResult<'_>) -> Option<Diagnostic> {
    let failure = case.failure.as_ref()?;
    let message = format!(
        "the test {} fails for {}: {}",
        quoted(&case.test),
        case.request,
        failure.message
    );
    let error = error_at(suites, &case.file, case.line, &message)?;
    Some(error.with_code(Rejection::TestFailed.code()))
}

fn invariant_error(suites: &[Suite], invariant: &InvariantResult<'_>) -> Option<Diagnostic> {
    let rejection = match invariant.result {
        InvariantStatus::Proved => return None,
        InvariantStatus::Broken => Rejection::InvariantBroken,
        InvariantStatus::Undecided => Rejection::InvariantUndecided,
    };
    let message = format!(
        "the invariant {} fails, since {}",
        quoted(&invariant.name),
        invariant.failure()?
    );
    let error = error_at(suites, &invariant.file, invariant.line, &message)?;
    Some(error.with_code(rejection.code()))
}

/// An error that quotes a line of the suite named `file`.
fn error_at(suites: &[Suite], file: &str, line: u32, message: &str) -> Option<Diagnostic> {
    let suite = suites.iter().find(|suite| suite.file == file)?;
    // `invariants` holds the text of the whole suite.
    Some(suite.invariants.error(
        Position { line, column: 1 },
        abridged(message, MAX_MESSAGE_LENGTH),
        "undo the edit, or change the suite with it; `sayso test` shows the trace",
    ))
}
