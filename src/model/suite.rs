//! A test suite, as `sayso test` runs it.
//!
//! A test is a table: it lists subjects, resources and actions, and stands for one case for each
//! combination. The cases are made only as they are run.

use std::sync::Arc;

use jiff::Timestamp;

use crate::model::answer::Reason;
use crate::model::file::File;
use crate::model::request::{Request, WrittenHttp};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::Map;

/// The tests and invariants of one file.
#[derive(Debug, Default)]
pub struct Suite {
    pub file: Text,
    pub tests: Vec<SuiteTest>,
    /// The suite's text, with one policy that has a rule for each invariant. The rule's id is the
    /// invariant's name.
    pub invariants: File,
}

/// One table of cases.
#[derive(Debug, Default)]
pub struct SuiteTest {
    pub name: Text,
    /// The time at which its cases are decided. `None` for the real clock.
    pub now: Option<Timestamp>,
    /// The context, tenant, application and relationships of its cases.
    pub defaults: Request,
    /// Each is a request with only a subject.
    pub subjects: Vec<Arc<Request>>,
    /// Each is a request with only a resource.
    pub resources: Vec<Arc<Request>>,
    /// Requests for the routes, in place of resources. There is then one expectation, without an
    /// action.
    pub http: Vec<WrittenHttp>,
    /// With a subject, these are only what policies read under `claims`. Without one, they stand
    /// for a valid token.
    pub claims: Map,
    pub expectations: Vec<Expectation>,
}

/// The answer that a test expects for one action. A part that is `None` is not checked.
#[derive(Debug, Default)]
pub struct Expectation {
    pub action: Text,
    pub at: Position,
    pub allowed: bool,
    pub reason: Option<Reason>,
    /// The id of the policy that must decide.
    pub policy: Option<Text>,
    /// The id of the rule that must decide.
    pub rule: Option<Text>,
    pub challenge: Option<Text>,
    pub message: Option<Text>,
    /// All the obligations that the answer must have: each type, and its attributes if they matter.
    pub obligations: Option<Vec<(Text, Option<Map>)>>,
    /// The HTTP status that a proxy must be told.
    pub status: Option<u16>,
    /// The headers that a proxy must be told. An empty value is a header that must not be set.
    pub headers: Vec<(Text, Text)>,
}

impl SuiteTest {
    /// Each case's request, which takes the rest from `defaults`.
    pub fn cases(&self) -> impl Iterator<Item = (Request, &Expectation)> {
        let pairs = self.subjects.iter().flat_map(|subject| {
            self.resources
                .iter()
                .map(move |resource| (subject, resource))
        });
        pairs.flat_map(move |(subject, resource)| {
            self.expectations.iter().map(move |expectation| {
                let request = Request {
                    action: Some(expectation.action.clone()),
                    resource: resource.resource.clone(),
                    ..self.asker(subject)
                };
                (request, expectation)
            })
        })
    }

    /// Each HTTP request, with who sends it.
    pub fn http_cases(&self) -> impl Iterator<Item = (&WrittenHttp, Request, &Expectation)> {
        let pairs = self
            .subjects
            .iter()
            .flat_map(|subject| self.http.iter().map(move |http| (http, subject)));
        pairs.filter_map(|(http, subject)| {
            Some((http, self.asker(subject), self.expectations.first()?))
        })
    }

    /// A request with only the subject and its claims.
    fn asker(&self, subject: &Request) -> Request {
        Request {
            subject: subject.subject.clone(),
            claims: self.claims.clone(),
            ..Request::default()
        }
    }
}
