//! Deciding each case of each test, and putting the report together.

use jiff::Timestamp;

use super::expectations::{decision_mismatch, reply_mismatch, unexpectedly_invalid};
use super::invariants::{CheckedInvariants, check_invariants};
use super::misspelling::KnownNames;
use super::report::{CaseFailure, CaseResult, InvariantStatus, TestReport};
use crate::analysis::proof::Effort;
use crate::engine::{Call, Snapshot};
use crate::model::answer::Reason;
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::request::{Request, Token};
use crate::model::source::Diagnostic;
use crate::model::suite::{Expectation, Suite, SuiteTest};
use crate::read::suite::read_suite;
use crate::tools::coverage::Coverage;
use crate::tools::http_case::HttpCase;

/// A trace is long, so only the first failures get one.
const MAX_TRACES: usize = 100;

/// Reads `files`, each a name and its bytes. The error has the mistakes in all of them.
pub fn read_suites(
    snapshot: &Snapshot,
    files: Vec<(String, Vec<u8>)>,
) -> Result<Vec<Suite>, Vec<Diagnostic>> {
    let users = snapshot.subject_ids(DEFAULT_SUBJECT_TYPE);
    let mut suites = Vec::new();
    let mut errors = Vec::new();
    for (name, bytes) in files {
        match read_suite(&name, bytes, &users) {
            Ok(suite) => suites.push(suite),
            Err(more) => errors.extend(more),
        }
    }
    if errors.is_empty() {
        Ok(suites)
    } else {
        Err(errors)
    }
}

/// Proves the invariants and runs the tests.
///
/// `now` is the clock of tests that fix none. The error has the mistakes in invariants; a test or
/// an invariant that fails is in the report.
pub fn run_suites<'s>(
    snapshot: &'s Snapshot,
    suites: &[Suite],
    now: Timestamp,
    effort: Effort<'_>,
) -> Result<TestReport<'s>, Vec<Diagnostic>> {
    let invariants = check_invariants(snapshot, suites, effort)?;
    let mut runner = Runner {
        snapshot,
        now,
        coverage: Coverage::new(snapshot),
        known_names: KnownNames::of(snapshot),
        cases: Vec::new(),
        failed_cases: 0,
    };
    for suite in suites {
        for test in &suite.tests {
            runner.run_test(suite, test);
        }
    }
    Ok(runner.into_report(invariants))
}

/// A run in progress.
struct Runner<'s> {
    snapshot: &'s Snapshot,
    now: Timestamp,
    coverage: Coverage<'s>,
    known_names: KnownNames<'s>,
    cases: Vec<CaseResult<'s>>,
    failed_cases: usize,
}

impl<'s> Runner<'s> {
    fn run_test(&mut self, suite: &Suite, test: &SuiteTest) {
        let now = test.now.unwrap_or(self.now);
        let call = Call::new(self.snapshot, now).with_defaults(&test.defaults);
        let issuers = &self.snapshot.gateway.issuers;

        for (request, expected) in test.cases() {
            let request = issuers.with_claims_as_token(request, now);
            let failure = self.run_check(&call, &request, expected);
            self.record(suite, test, expected, summary(&request), failure);
        }
        for (http, sender, expected) in test.http_cases() {
            let case = HttpCase {
                test,
                http,
                sender: &sender,
            };
            let failure = self.run_http(case, expected);
            let sender = summary(&issuers.with_claims_as_token(sender, now));
            let request = format!("{sender} {} {}", http.method, http.target);
            let request = request.trim_start().to_owned();
            self.record(suite, test, expected, request, failure);
        }
    }

    /// Runs a case that names an action and a resource. `None` if it passes.
    fn run_check(
        &mut self,
        call: &Call<'s, '_>,
        request: &Request,
        expected: &Expectation,
    ) -> Option<CaseFailure<'s>> {
        let decision = self.coverage.decide(call, request);
        let message = self
            .known_names
            .misspelling(request, &decision)
            .or_else(|| unexpectedly_invalid(expected, &decision))
            .or_else(|| decision_mismatch(expected, &decision))?;

        let traced = call
            .query(request)
            .and_then(|query| call.decide(&query.explained(self.wants_trace())));
        Some(CaseFailure {
            message,
            decision: traced.unwrap_or(decision),
        })
    }

    /// Runs a case that goes through a route. `None` if it passes.
    fn run_http(&mut self, case: HttpCase<'_>, expected: &Expectation) -> Option<CaseFailure<'s>> {
        let (decision, reply) = case.answer(self.snapshot, self.now, |call, query| {
            self.coverage.decide_query(call, query)
        });
        let mut mismatch = reply_mismatch(expected, &reply);
        // A refused path, or no token at all, is a usual thing to test. Refused claims are not.
        let claims_were_refused =
            decision.reason == Reason::InvalidToken && !case.sender.claims.is_empty();
        if mismatch.is_none() && claims_were_refused {
            mismatch = unexpectedly_invalid(expected, &decision);
        }
        let message = mismatch.or_else(|| decision_mismatch(expected, &decision))?;

        let (decision, _) = case.answer(self.snapshot, self.now, |call, query| {
            call.decide(&query.explained(self.wants_trace()))
        });
        Some(CaseFailure { message, decision })
    }

    /// Whether the next failure is to have a trace.
    fn wants_trace(&self) -> bool {
        self.failed_cases < MAX_TRACES
    }

    fn record(
        &mut self,
        suite: &Suite,
        test: &SuiteTest,
        expected: &Expectation,
        request: String,
        failure: Option<CaseFailure<'s>>,
    ) {
        if failure.is_some() {
            self.failed_cases += 1;
        }
        self.cases.push(CaseResult {
            file: suite.file.clone(),
            line: expected.at.line,
            test: test.name.clone(),
            request,
            passed: failure.is_none(),
            failure: failure.map(Box::new),
        });
    }

    fn into_report(self, invariants: CheckedInvariants<'s>) -> TestReport<'s> {
        let rules = self.coverage.rules();
        let failed_invariants = invariants
            .results
            .iter()
            .filter(|invariant| invariant.result != InvariantStatus::Proved)
            .count();
        let failed = self.failed_cases + failed_invariants;
        TestReport {
            passed: self.cases.len() + invariants.results.len() - failed,
            failed,
            cases: self.cases,
            invariants: invariants.results,
            warnings: invariants.warnings,
            rules: rules.matched.len() + rules.unmatched.len(),
            uncovered: rules.unmatched,
        }
    }
}

/// The request in a few words. A verified token is shown as the subject that it vouches for.
fn summary(request: &Request) -> String {
    let Some(Token::Verified(identity)) = &request.token else {
        return request.summary();
    };
    let with_subject = Request {
        subject: Some(identity.subject.clone()),
        ..request.clone()
    };
    with_subject.summary()
}
