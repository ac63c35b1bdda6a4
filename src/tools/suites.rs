//! Running test suites.

use jiff::Timestamp;
use serde::Serialize;

use super::RuleRef;
use super::coverage::Coverage;
use crate::engine::Snapshot;
use crate::model::{DEFAULT_SUBJECT_TYPE, Decision, Diagnostic, Expectation, Reason, Request, Suite, Text};
use crate::read::suite::read_suite;

/// A trace is long, so only the first failures get one.
const MAX_TRACES: usize = 100;

#[derive(Serialize)]
pub struct TestReport<'s> {
    pub passed: usize,
    pub failed: usize,
    pub cases: Vec<CaseResult<'s>>,
    pub rules: usize,
    /// The active rules that no test made match.
    pub uncovered: Vec<RuleRef>,
}

#[derive(Serialize)]
pub struct CaseResult<'s> {
    pub file: Text,
    pub line: u32,
    pub test: Text,
    /// Such as `user:ana edit doc:plan`.
    pub request: String,
    pub passed: bool,
    #[serde(flatten)]
    pub failure: Option<Box<Failure<'s>>>,
}

#[derive(Serialize)]
pub struct Failure<'s> {
    pub message: String,
    pub decision: Decision<'s>,
}

impl TestReport<'_> {
    pub fn coverage_percent(&self) -> f64 {
        if self.rules == 0 { 100.0 } else { 100.0 * (self.rules - self.uncovered.len()) as f64 / self.rules as f64 }
    }
}

pub fn read_suites(snapshot: &Snapshot, files: Vec<(String, Vec<u8>)>) -> Result<Vec<Suite>, Vec<Diagnostic>> {
    let users = snapshot.subject_ids(DEFAULT_SUBJECT_TYPE);
    let (mut suites, mut errors) = (Vec::new(), Vec::new());
    for (name, bytes) in files {
        match read_suite(&name, bytes, &users) {
            Ok(suite) => suites.push(suite),
            Err(more) => errors.extend(more),
        }
    }
    if errors.is_empty() { Ok(suites) } else { Err(errors) }
}

/// `now` is the clock of tests that fix none.
pub fn run_suites<'s>(snapshot: &'s Snapshot, suites: &[Suite], now: Timestamp) -> TestReport<'s> {
    let (mut coverage, mut cases, mut failed) = (Coverage::new(snapshot), Vec::new(), 0);
    for (suite, test) in suites.iter().flat_map(|suite| suite.tests.iter().map(move |test| (suite, test))) {
        let call = snapshot.call(test.now.unwrap_or(now), "").with_defaults(&test.defaults);
        for (request, expectation) in test.cases() {
            let (decision, summary) = (coverage.decide(&call, &request), request.summary());
            let failure = mismatch(expectation, &decision).map(|message| {
                failed += 1;
                let traced = Request { explain: Some(failed <= MAX_TRACES), ..request };
                Box::new(Failure {
                    message,
                    decision: call.query(&traced).and_then(|query| call.decide(&query)).unwrap_or(decision),
                })
            });
            let (file, test) = (suite.file.clone(), test.name.clone());
            cases.push(CaseResult {
                file,
                line: expectation.at.line,
                test,
                request: summary,
                passed: failure.is_none(),
                failure,
            });
        }
    }
    let (covered, uncovered) = coverage.split();
    let rules = covered.len() + uncovered.len();
    TestReport { passed: cases.len() - failed, failed, cases, rules, uncovered }
}

fn mismatch(expected: &Expectation, decision: &Decision<'_>) -> Option<String> {
    // A bad request is denied too, which must not pass for the denial that the test is about.
    if decision.reason == Reason::InvalidRequest && expected.reason != Some(Reason::InvalidRequest) {
        return Some(format!("the request is invalid: {}", decision.errors.first().map_or("", |error| &error.message)));
    }
    let answer = |allowed| if allowed { "allow" } else { "deny" };
    let parts = [
        ("", Some(answer(expected.allowed)), answer(decision.allowed)),
        ("reason ", expected.reason.map(Reason::name), decision.reason.name()),
        ("policy ", expected.policy.as_deref(), &decision.policy_id),
        ("rule ", expected.rule.as_deref(), &decision.rule_id),
        ("challenge ", expected.challenge.as_deref(), &decision.challenge),
    ];
    parts.into_iter().find_map(|(label, wanted, got)| {
        wanted
            .filter(|wanted| *wanted != got)
            .map(|wanted| format!("expected {label}{wanted}, got {}", if got.is_empty() { "none" } else { got }))
    })
}
