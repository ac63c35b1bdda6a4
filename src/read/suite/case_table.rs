//! One test of a suite, which is a table of cases.
//!
//! It either names resources and expects an answer for each action, or has `http` requests and
//! expects one answer from the routes.

use std::sync::Arc;

use super::expectation::written_status;
use super::requests::{Fixtures, SETTING_KEYS, Settings};
use crate::model::request::WrittenHttp;
use crate::model::suite::SuiteTest;
use crate::model::text::Text;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// The keys of a test, beside its settings.
pub const TEST_KEYS: &[&str] = &["name", "subject", "resource", "http", "headers", "expect"];
const WHAT: &str = "a test";

impl Reader<'_> {
    /// Reads a test, which lays its own settings over those of its suite.
    pub(super) fn test(
        &mut self,
        node: &Node,
        of_suite: &Settings,
        fixtures: &Fixtures<'_>,
    ) -> Option<SuiteTest> {
        self.keys(node, WHAT, &[TEST_KEYS, SETTING_KEYS])?;
        let Settings { now, mut defaults } = self.settings(node, of_suite);
        let claims = std::mem::take(&mut defaults.claims);
        let name = self.name_or_line(node);
        // Claims may make the subject, and an HTTP request may have none.
        let may_lack_subject = !claims.is_empty() || node.has("http");
        let subjects = if may_lack_subject && !node.has("subject") {
            vec![Arc::default()]
        } else {
            let written = self.required_not_empty(node, WHAT, "subject");
            self.parties(written, &fixtures.subjects)
        };
        let test = SuiteTest {
            name,
            now,
            defaults,
            subjects,
            claims,
            ..SuiteTest::default()
        };
        if node.has("http") {
            self.http_test(node, test)
        } else {
            self.resource_test(node, test, fixtures)
        }
    }

    /// The `name` of a test or an invariant, or else its line.
    pub(super) fn name_or_line(&mut self, node: &Node) -> Text {
        self.optional_name(node, "name")
            .unwrap_or_else(|| format!("line {}", node.at.line).into())
    }

    /// Adds the resources, and the answer that is expected for each action.
    fn resource_test(
        &mut self,
        node: &Node,
        mut test: SuiteTest,
        fixtures: &Fixtures<'_>,
    ) -> Option<SuiteTest> {
        let written = self.required_not_empty(node, WHAT, "resource");
        test.resources = self.parties(written, &fixtures.resources);
        let table = self.required(node, WHAT, "expect")?;
        if table.is_empty_map() {
            let hint = "write expect: {read: allow, delete: deny}";
            self.error(table.at, "`expect` is empty", hint);
        }
        let rows = self.entries(table, "`expect`");
        for (_, row) in rows {
            self.refuse_without_http(row.get("status"));
            self.refuse_without_http(row.get("headers"));
            self.refuse_without_http(written_status(row.get("allowed").unwrap_or(row)));
        }
        self.refuse_without_http(node.get("headers"));
        for (action, row) in rows {
            if let Some(mut expectation) = self.expectation(row) {
                expectation.action = action.item.clone();
                expectation.at = action.at;
                test.expectations.push(expectation);
            }
        }
        Some(test)
    }

    fn refuse_without_http(&mut self, stray: Option<&Node>) {
        if let Some(stray) = stray {
            let message = "only a test with `http` has a status or headers";
            self.error(stray.at, message, "remove it, or add `http`");
        }
    }

    /// Adds the HTTP requests, and the one answer that is expected for all of them.
    fn http_test(&mut self, node: &Node, mut test: SuiteTest) -> Option<SuiteTest> {
        self.refuse_with_http(node.get("resource"));
        self.refuse_with_http(node.get("tenant"));
        for (key, value) in node.entries_of("context") {
            if key.item != "ip" {
                self.refuse_with_http(Some(value));
            }
        }
        let headers = self.headers(node);
        for line in self.not_empty(node, "http")?.items() {
            let Some(text) = self.name(line, "`http`") else {
                continue;
            };
            match WrittenHttp::parse(&text, headers.clone()) {
                Ok(request) => test.http.push(request),
                Err(usage) => self.error(line.at, "this is no HTTP request", usage),
            }
        }
        let expect = self.required(node, WHAT, "expect")?;
        let mut expectation = self.expectation(expect)?;
        expectation.at = expect.at;
        test.expectations = vec![expectation];
        Some(test)
    }

    fn refuse_with_http(&mut self, stray: Option<&Node>) {
        if let Some(stray) = stray {
            let message = "with `http`, the route gives the resource, the tenant and all of the \
                context but `ip`";
            let hint = "remove it; the route may read `headers` and `claims`";
            self.error(stray.at, message, hint);
        }
    }
}
