//! Proving the invariants of suites.
//!
//! A suite's invariants are read as one policy, with a rule for each whose condition is its
//! `never`. That policy is compiled beside the directory, so that it sees the same data. The search
//! then looks for a request of which `never` is true, and which the directory allows.

use jiff::Timestamp;

use super::report::{InvariantResult, InvariantStatus};
use crate::analysis::proof::{Effort, StepBudget, Verdict, check_invariant};
use crate::engine::{Call, Snapshot, compile_beside};
use crate::model::answer::Decision;
use crate::model::request::Request;
use crate::model::source::Diagnostic;
use crate::model::suite::Suite;

/// The results of all invariants, and the warnings about their conditions.
#[derive(Default)]
pub struct CheckedInvariants<'s> {
    pub results: Vec<InvariantResult<'s>>,
    pub warnings: Vec<Diagnostic>,
}

/// Each invariant gets the whole of `effort`. The error has the mistakes in a suite's conditions.
pub fn check_invariants<'s>(
    snapshot: &'s Snapshot,
    suites: &[Suite],
    effort: Effort<'_>,
) -> Result<CheckedInvariants<'s>, Vec<Diagnostic>> {
    let mut checked = CheckedInvariants::default();
    for suite in suites {
        let policies = &suite.invariants.policies;
        if policies.iter().any(|policy| !policy.rules.is_empty()) {
            check_suite(snapshot, suite, effort, &mut checked)?;
        }
    }
    Ok(checked)
}

fn check_suite<'s>(
    snapshot: &'s Snapshot,
    suite: &Suite,
    effort: Effort<'_>,
    checked: &mut CheckedInvariants<'s>,
) -> Result<(), Vec<Diagnostic>> {
    let compiled = compile_beside(snapshot, &suite.invariants)?;
    checked.warnings.extend(compiled.warnings.iter().cloned());

    for rule in &compiled.program.rules {
        let Some(never) = &rule.condition else {
            continue;
        };
        let at = compiled.program.written(rule).at;
        let proved = InvariantResult {
            name: rule.id.clone(),
            result: InvariantStatus::Proved,
            request: None,
            decision: None,
            undecided: None,
            file: suite.file.clone(),
            line: at.line,
        };
        let result = match check_invariant(snapshot, &compiled, never, &StepBudget::new(effort)) {
            Verdict::Proved => proved,
            Verdict::Vacuous => {
                let warning = suite.invariants.error(
                    at,
                    "`never` is true of no request, so this invariant cannot fail",
                    "look for two tests that exclude each other",
                );
                checked.warnings.push(warning.into_warning());
                proved
            }
            Verdict::Broken(request) => InvariantResult {
                result: InvariantStatus::Broken,
                decision: explained(snapshot, &request),
                request: Some(*request),
                ..proved
            },
            Verdict::Undecided(undecided) => InvariantResult {
                result: InvariantStatus::Undecided,
                undecided: Some(undecided),
                ..proved
            },
        };
        checked.results.push(result);
    }
    Ok(())
}

/// The answer to a counterexample, with its trace.
fn explained<'s>(snapshot: &'s Snapshot, request: &Request) -> Option<Decision<'s>> {
    let request = Request {
        explain: Some(true),
        ..request.clone()
    };
    Call::new(snapshot, Timestamp::UNIX_EPOCH)
        .check(&request)
        .ok()
}
