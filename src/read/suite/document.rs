//! A whole suite, and its invariants.

use std::sync::Arc;

use super::requests::{Fixtures, SETTING_KEYS, Settings};
use crate::model::expr::EvalMode;
use crate::model::policy::{Few, Glob, Policy, Rule};
use crate::model::source::{Diagnostic, Placed};
use crate::model::suite::{Suite, SuiteTest};
use crate::read::reader::Reader;
use crate::read::syntax::{self, Node};

/// The keys of a suite's document, beside its settings.
pub const SUITE_KEYS: &[&str] = &[
    "tests",
    "invariants",
    "subjects",
    "resources",
    "description",
    "$schema",
];
pub const INVARIANT_KEYS: &[&str] = &["name", "never"];
/// How many cases the tests of one file may stand for.
const MAX_CASES: usize = 1_000_000;

/// What the documents of a file have added up to so far.
#[derive(Default)]
struct Contents {
    tests: Vec<SuiteTest>,
    invariants: Vec<Rule>,
    case_count: usize,
}

/// Reads a suite, or returns all of its errors.
///
/// `known_users` are the ids of the users that the directory names, sorted. A bare name must be one
/// of them or one of the suite's own, or a typo would test a stranger.
pub fn read_suite(
    name: &str,
    bytes: Vec<u8>,
    known_users: &[&str],
) -> Result<Suite, Vec<Diagnostic>> {
    let source = syntax::decode(name, bytes).map_err(|error| vec![*error])?;
    let mut reader = Reader::new(&source);
    let mut contents = Contents::default();
    for document in reader.documents().unwrap_or_default() {
        reader.suite_document(&document, known_users, &mut contents);
    }
    if !reader.diagnostics.is_empty() {
        return Err(reader.diagnostics);
    }
    let mut suite = Suite {
        file: name.into(),
        tests: contents.tests,
        ..Suite::default()
    };
    reader.finish(&mut suite.invariants);
    suite.invariants.policies.push(Arc::new(Policy {
        rules: contents.invariants.into(),
        ..Policy::default()
    }));
    suite.invariants.source = source;
    Ok(suite)
}

impl Reader<'_> {
    fn suite_document(&mut self, document: &Node, known_users: &[&str], contents: &mut Contents) {
        let what = "a test suite";
        if self
            .keys(document, what, &[SUITE_KEYS, SETTING_KEYS])
            .is_none()
        {
            return;
        }
        let settings = self.settings(document, &Settings::default());
        let fixtures = self.fixtures(document, known_users);
        for node in self.optional_list(document, "invariants") {
            contents.invariants.extend(self.invariant(node));
        }
        if !document.has("invariants") {
            self.required(document, what, "tests");
        }
        self.tests(document, &settings, &fixtures, contents);
    }

    fn tests(
        &mut self,
        document: &Node,
        settings: &Settings,
        fixtures: &Fixtures<'_>,
        contents: &mut Contents,
    ) {
        for node in self.optional_list(document, "tests") {
            let Some(test) = self.test(node, settings, fixtures) else {
                continue;
            };
            contents.case_count += case_count(&test);
            if contents.case_count > MAX_CASES {
                let message = format!("the suite passes the limit of {MAX_CASES} cases");
                return self.error(node.at, message, "split it");
            }
            contents.tests.push(test);
        }
    }

    /// Reads an invariant as a rule on every action and type, with its `never` as the condition.
    fn invariant(&mut self, node: &Node) -> Option<Rule> {
        self.keys(node, "an invariant", &[INVARIANT_KEYS])?;
        let never = self.required(node, "an invariant", "never")?;
        let id = self.name_or_line(node);
        let condition = self.condition(never, EvalMode::default().into())?;
        let any = Few::from([Placed::new(Glob::Any, node.at)]);
        Some(Rule {
            id,
            at: node.at,
            actions: any.clone(),
            types: any,
            condition: Some(condition),
            ..Rule::default()
        })
    }
}

fn case_count(test: &SuiteTest) -> usize {
    let targets = test.resources.len() + test.http.len();
    test.subjects
        .len()
        .saturating_mul(targets)
        .saturating_mul(test.expectations.len())
}
