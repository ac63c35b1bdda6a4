//! A test suite, with its tables spelt out as one case for each subject, resource and action.

use std::sync::Arc;

use jiff::Timestamp;

use crate::model::answer::Reason;
use crate::model::file::File;
use crate::model::request::{Request, WrittenHttp};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::Map;

#[derive(Debug, Default)]
pub struct Suite {
    pub file: Text,
    pub tests: Vec<SuiteTest>,
    /// The suite's text, with one policy that has a rule for each invariant. The rule's id is the invariant's name.
    pub invariants: File,
}

#[derive(Debug, Default)]
pub struct SuiteTest {
    pub name: Text,
    /// `None` for the real clock.
    pub now: Option<Timestamp>,
    /// The context, tenant, application and relationships of its cases.
    pub defaults: Request,
    /// Each is a request with only its subject, or only its resource.
    pub subjects: Vec<Arc<Request>>,
    pub resources: Vec<Arc<Request>>,
    /// In place of resources. The one expectation then has no action.
    pub http: Vec<WrittenHttp>,
    /// With a subject, just what policies read. Without one, those of a valid token.
    pub claims: Map,
    pub expectations: Vec<Expectation>,
}

#[derive(Debug, Default)]
pub struct Expectation {
    pub action: Text,
    pub at: Position,
    pub allowed: bool,
    pub reason: Option<Reason>,
    pub policy: Option<Text>,
    pub rule: Option<Text>,
    pub challenge: Option<Text>,
    pub message: Option<Text>,
    /// All that the answer must have: each type, and its attributes if they matter.
    pub obligations: Option<Vec<(Text, Option<Map>)>>,
    pub status: Option<u16>,
    /// An empty value is a header that must not be set.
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
                let (action, resource) =
                    (Some(expectation.action.clone()), resource.resource.clone());
                (
                    Request {
                        action,
                        resource,
                        ..self.asker(subject)
                    },
                    expectation,
                )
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

    fn asker(&self, subject: &Request) -> Request {
        Request {
            subject: subject.subject.clone(),
            claims: self.claims.clone(),
            ..Request::default()
        }
    }
}
