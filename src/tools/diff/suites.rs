//! Comparing the requests of test suites. What the tests expect plays no part.

use super::differ::Differ;
use super::report::RequestSource;
use crate::engine::{Defaults, Query, Snapshot};
use crate::model::request::Request;
use crate::model::suite::{Expectation, Suite, SuiteTest};
use crate::tools::http_case::HttpCase;

impl Differ<'_> {
    /// Compares every case of the suites, which belong to the directory `home`.
    ///
    /// Claims and routes become plain checks as they do in `home`, so that both sides are asked
    /// the very same thing.
    pub fn compare_suites(&mut self, suites: &[Suite], home: &Snapshot) {
        for suite in suites {
            for test in &suite.tests {
                self.compare_checks(suite, test, home);
                self.compare_http_cases(suite, test, home);
            }
        }
    }

    fn compare_checks(&mut self, suite: &Suite, test: &SuiteTest, home: &Snapshot) {
        let now = test.now.unwrap_or(self.now);
        for (case, expected) in test.cases() {
            let request = Request {
                subject: case.subject,
                claims: case.claims,
                action: case.action,
                resource: case.resource,
                ..test.defaults.clone()
            };
            let request = home.gateway.issuers.with_claims_as_token(request, now);
            if let Some(request) = without_token(request) {
                self.compare(&request, test.now, || source(suite, expected));
            }
        }
    }

    fn compare_http_cases(&mut self, suite: &Suite, test: &SuiteTest, home: &Snapshot) {
        for (http, sender, expected) in test.http_cases() {
            let case = HttpCase {
                test,
                http,
                sender: &sender,
            };
            // Only the route's check is wanted here, and not the reply.
            case.answer(home, self.now, |call, query| {
                let request = Request {
                    relationships: test.defaults.relationships.clone(),
                    ..query.to_request()
                };
                self.compare(&request, test.now, || source(suite, expected));
                call.decide(query)
            });
        }
    }
}

/// The request with what its token says in place of the token. `None` if that is no valid request.
fn without_token(request: Request) -> Option<Request> {
    if request.token.is_none() {
        return Some(request);
    }
    Defaults::NONE.query(&request).ok().map(Query::to_request)
}

fn source(suite: &Suite, expected: &Expectation) -> RequestSource {
    RequestSource::Line(format!("{}:{}", suite.file, expected.at.line))
}
