//! The results of running suites.
//!
//! INVARIANT: `sayso test --json` prints the results of cases and invariants field by field, so
//! the names and the order of those fields are part of its output.

use serde::Serialize;

use crate::analysis::proof::Undecided;
use crate::model::answer::Decision;
use crate::model::policy::RuleRef;
use crate::model::request::Request;
use crate::model::source::Diagnostic;
use crate::model::text::Text;

/// The results of all the suites of a directory.
pub struct TestReport<'s> {
    /// How many passed and failed. Each case counts as one, and so does each invariant.
    pub passed: usize,
    pub failed: usize,
    pub cases: Vec<CaseResult<'s>>,
    pub invariants: Vec<InvariantResult<'s>>,
    /// About the conditions of invariants.
    pub warnings: Vec<Diagnostic>,
    /// How many active rules there are.
    pub rules: usize,
    /// The active rules that no test made match.
    pub uncovered: Vec<RuleRef>,
}

impl TestReport<'_> {
    /// Whether there was no case and no invariant to run.
    pub fn is_empty(&self) -> bool {
        self.passed + self.failed == 0
    }

    /// How many active rules some test made match.
    pub fn covered_rules(&self) -> usize {
        self.rules - self.uncovered.len()
    }

    pub fn coverage_percent(&self) -> f64 {
        if self.rules == 0 {
            100.0
        } else {
            100.0 * self.covered_rules() as f64 / self.rules as f64
        }
    }
}

/// The result of one request of a test.
#[derive(Serialize)]
pub struct CaseResult<'s> {
    pub file: Text,
    /// The line of the expected answer.
    pub line: u32,
    /// The test's name.
    pub test: Text,
    /// Such as `user:ana edit doc:plan`.
    pub request: String,
    pub passed: bool,
    #[serde(flatten)]
    pub failure: Option<Box<CaseFailure<'s>>>,
}

/// Why a case failed.
#[derive(Serialize)]
pub struct CaseFailure<'s> {
    /// Such as `expected allow, got deny`.
    pub message: String,
    /// The answer that it got. For the first failures of a run, this has a trace.
    pub decision: Decision<'s>,
}

/// How the proof of an invariant ended.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum InvariantStatus {
    /// No request that it forbids is allowed.
    Proved,
    /// A request that it forbids is allowed.
    Broken,
    /// The search could not tell. This counts as a failure.
    Undecided,
}

/// The result of one invariant.
#[derive(Serialize)]
pub struct InvariantResult<'s> {
    pub name: Text,
    pub result: InvariantStatus,
    /// If it is broken, a request that breaks it.
    pub request: Option<Request>,
    /// The answer to that request, with its trace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decision: Option<Decision<'s>>,
    /// If it is undecided, why.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undecided: Option<Undecided>,
    pub file: Text,
    pub line: u32,
}

impl InvariantResult<'_> {
    /// Why it fails, in one line. `None` if it is proved.
    pub fn failure(&self) -> Option<String> {
        if let Some(request) = &self.request {
            return Some(format!("this request is allowed: {}", request.to_json()));
        }
        let undecided = self.undecided.as_ref()?;
        Some(format!("it is undecided: {undecided}"))
    }
}
