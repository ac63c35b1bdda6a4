//! Test suites.

use std::sync::Arc;

use jiff::Timestamp;

use super::reader::Reader;
use super::syntax::{self, Node, Shape};
use crate::model::answer::Reason;
use crate::model::collections::HashMap;
use crate::model::expr::EvalMode;
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Few, Glob, Policy, Rule, split_entity};
use crate::model::request::{Request, Resource, Subject, WrittenHttp};
use crate::model::source::{Diagnostic, Placed};
use crate::model::suite::{Expectation, Suite, SuiteTest};
use crate::model::text::{Text, did_you_mean, quoted};
use crate::model::value::{Map, parse_time};

pub const SUITE_KEYS: &[&str] = &[
    "tests",
    "invariants",
    "subjects",
    "resources",
    "description",
    "$schema",
];
pub const TEST_KEYS: &[&str] = &["name", "subject", "resource", "http", "headers", "expect"];
pub const INVARIANT_KEYS: &[&str] = &["name", "never"];
/// What a suite sets for all of its tests, and a test for itself.
pub const SETTING_KEYS: &[&str] = &[
    "now",
    "claims",
    "context",
    "tenant",
    "application",
    "relationships",
];
pub const SUBJECT_KEYS: &[&str] = &["type", "id", "roles", "groups", "attrs", "membership"];
pub const RESOURCE_KEYS: &[&str] = &["type", "id", "attrs", "tags"];
pub const EXPECTATION_KEYS: &[&str] = &[
    "allowed",
    "reason",
    "policy",
    "rule",
    "challenge",
    "message",
    "obligations",
    "status",
    "headers",
];
const MAX_CASES: usize = 1_000_000;

type Named = HashMap<Text, Arc<Request>>;

/// `known_users` is sorted. A bare name must be one of them or of the suite's own, or a slip would test a stranger.
pub fn read_suite(
    name: &str,
    bytes: Vec<u8>,
    known_users: &[&str],
) -> Result<Suite, Vec<Diagnostic>> {
    let source = syntax::decode(name, bytes).map_err(|error| vec![*error])?;
    let mut reader = Reader::new(&source);
    let (mut suite, mut rules, mut cases) = (
        Suite {
            file: name.into(),
            ..Suite::default()
        },
        Vec::new(),
        0,
    );
    for document in reader.documents().unwrap_or_default() {
        if reader
            .keys(&document, "a test suite", &[SUITE_KEYS, SETTING_KEYS])
            .is_none()
        {
            continue;
        }
        let setting = reader.setting(&document, &(None, Request::default()));
        let subjects = reader.named(&document, "subjects", Reader::test_subject);
        let resources = reader.named(&document, "resources", Reader::test_resource);
        let invariants = document
            .get("invariants")
            .map(|all| reader.list(all, "`invariants`"));
        rules.extend(
            invariants
                .unwrap_or_default()
                .iter()
                .filter_map(|node| reader.invariant(node)),
        );
        let tests = if invariants.is_some() {
            document.get("tests")
        } else {
            reader.required(&document, "a test suite", "tests")
        };
        let tests = tests.map(|tests| reader.list(tests, "`tests`"));
        for node in tests.unwrap_or_default() {
            let Some(test) = reader.test(node, &setting, [&subjects, &resources], known_users)
            else {
                continue;
            };
            cases += test
                .subjects
                .len()
                .saturating_mul(test.resources.len() + test.http.len())
                .saturating_mul(test.expectations.len());
            if cases > MAX_CASES {
                reader.error(
                    node.at,
                    format!("the suite passes the limit of {MAX_CASES} cases"),
                    "split it",
                );
                break;
            }
            suite.tests.push(test);
        }
    }
    if !reader.diagnostics.is_empty() {
        return Err(reader.diagnostics);
    }
    reader.finish(&mut suite.invariants);
    suite.invariants.policies.push(Arc::new(Policy {
        rules: rules.into(),
        ..Policy::default()
    }));
    suite.invariants.source = source;
    Ok(suite)
}

impl Reader<'_> {
    fn invariant(&mut self, node: &Node) -> Option<Rule> {
        self.keys(node, "an invariant", &[INVARIANT_KEYS])?;
        let never = self.required(node, "an invariant", "never")?;
        let id = self
            .optional_name(node, "name")
            .unwrap_or_else(|| format!("line {}", node.at.line).into());
        let (all, condition) = (
            Few::from([Placed::new(Glob::Any, node.at)]),
            self.condition(never, EvalMode::default().into()),
        );
        Some(Rule {
            id,
            at: node.at,
            actions: all.clone(),
            types: all,
            condition: Some(condition?),
            ..Rule::default()
        })
    }

    fn named(
        &mut self,
        document: &Node,
        key: &str,
        read: fn(&mut Self, &Node, &str) -> Option<Request>,
    ) -> Named {
        let entries = document
            .get(key)
            .map(|section| self.entries(section, &format!("`{key}`")))
            .unwrap_or_default();
        entries
            .iter()
            .map(|(name, node)| {
                (
                    name.item.clone(),
                    Arc::new(read(self, node, name).unwrap_or_default()),
                )
            })
            .collect()
    }

    fn optional_name(&mut self, node: &Node, key: &str) -> Option<Text> {
        Some(self.name(node.get(key)?, &format!("`{key}`"))?.item)
    }

    /// Here a name is just text: a request may say `*`.
    fn texts(&mut self, node: &Node, key: &str) -> Vec<Text> {
        node.get(key)
            .map(Node::items)
            .unwrap_or_default()
            .iter()
            .filter_map(|item| Some(self.name(item, &format!("an item of `{key}`"))?.item))
            .collect()
    }

    fn test_subject(&mut self, node: &Node, name: &str) -> Option<Request> {
        self.keys(node, "a subject", &[SUBJECT_KEYS])?;
        let (kind, id) = split_entity(name, DEFAULT_SUBJECT_TYPE);
        let subject = Subject {
            kind: self.optional_name(node, "type").unwrap_or(kind.into()),
            id: self.optional_name(node, "id").unwrap_or(id.into()),
            roles: self.texts(node, "roles").into(),
            groups: self.texts(node, "groups"),
            attrs: self.values(node, "attrs"),
            membership: self.values(node, "membership"),
        };
        if subject.id.is_empty() {
            return self.fail(node.at, "a subject has no `id`", "add `id`");
        }
        self.valid(
            node,
            Request {
                subject: Some(subject),
                ..Request::default()
            },
        )
    }

    fn test_resource(&mut self, node: &Node, name: &str) -> Option<Request> {
        self.keys(node, "a resource", &[RESOURCE_KEYS])?;
        let (kind, id) = split_entity(name, "");
        let resource = Resource {
            kind: self.optional_name(node, "type").unwrap_or(kind.into()),
            id: self.optional_name(node, "id").unwrap_or(id.into()),
            attrs: self.values(node, "attrs"),
            tags: self.tags(node),
        };
        if resource.kind.is_empty() {
            return self.fail(node.at, "a resource has no `type`", "add `type`");
        }
        self.valid(
            node,
            Request {
                resource: Some(resource),
                ..Request::default()
            },
        )
    }

    fn valid(&mut self, node: &Node, request: Request) -> Option<Request> {
        request
            .checked()
            .map_err(|error| self.error(node.at, error.0, "no real request could carry it"))
            .ok()
    }

    /// The clock and the defaults that `node` sets, on top of the outer ones.
    fn setting(
        &mut self,
        node: &Node,
        (now, outer): &(Option<Timestamp>, Request),
    ) -> (Option<Timestamp>, Request) {
        let own_now = node.get("now").and_then(|now| {
            let time = now.as_str().and_then(|text| parse_time(text, false));
            time.or_else(|| {
                self.fail(
                    now.at,
                    "`now` is not a time",
                    "write RFC 3339, such as 2026-03-01T09:00:00Z",
                )
            })
        });
        let context: Map = outer.context.overlaid(&self.values(node, "context"));
        let request = Request {
            context,
            claims: if node.has("claims") {
                self.values(node, "claims")
            } else {
                outer.claims.clone()
            },
            tenant: self
                .optional_name(node, "tenant")
                .or_else(|| outer.tenant.clone()),
            application: self
                .optional_name(node, "application")
                .or_else(|| outer.application.clone()),
            relationships: [
                outer.relationships.clone(),
                self.texts(node, "relationships"),
            ]
            .concat(),
            ..Request::default()
        };
        (
            own_now.or(*now),
            self.valid(node, request).unwrap_or_default(),
        )
    }

    fn test(
        &mut self,
        node: &Node,
        outer: &(Option<Timestamp>, Request),
        [subjects, resources]: [&Named; 2],
        users: &[&str],
    ) -> Option<SuiteTest> {
        let what = "a test";
        self.keys(node, what, &[TEST_KEYS, SETTING_KEYS])?;
        let (now, mut defaults) = self.setting(node, outer);
        let claims = std::mem::take(&mut defaults.claims);
        let name = self
            .optional_name(node, "name")
            .unwrap_or_else(|| format!("line {}", node.at.line).into());
        let subjects = if node.has("subject") || claims.is_empty() && !node.has("http") {
            let subject = self
                .required(node, what, "subject")
                .and_then(|_| self.not_empty(node, "subject"));
            self.parties(
                subject,
                subjects,
                users,
                Self::test_subject,
                "`subjects`, or write user:ID",
            )
        } else {
            vec![Arc::default()]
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
            return self.http_test(node, test);
        }
        let resource = self
            .required(node, what, "resource")
            .and_then(|_| self.not_empty(node, "resource"));
        let resources = self.parties(
            resource,
            resources,
            &[],
            Self::test_resource,
            "`resources`, or write TYPE:ID",
        );
        let table = self.required(node, what, "expect")?;
        if table.entries().is_some_and(<[_]>::is_empty) {
            self.error(
                table.at,
                "`expect` is empty",
                "write expect: {read: allow, delete: deny}",
            );
        }
        let rows = self.entries(table, "`expect`").iter();
        let details = table
            .entries()
            .unwrap_or_default()
            .iter()
            .flat_map(|(_, row)| {
                [
                    row.get("status"),
                    row.get("headers"),
                    Some(row.get("allowed").unwrap_or(row))
                        .filter(|it| matches!(it.shape, Shape::Number(..))),
                ]
            });
        for stray in details.chain([node.get("headers")]).flatten() {
            self.error(
                stray.at,
                "only a test with `http` has a status or headers",
                "remove it, or add `http`",
            );
        }
        let expectations = rows
            .filter_map(|(action, row)| {
                Some(Expectation {
                    action: action.item.clone(),
                    at: action.at,
                    ..self.expectation(row)?
                })
            })
            .collect();
        Some(SuiteTest {
            resources,
            expectations,
            ..test
        })
    }

    fn http_test(&mut self, node: &Node, test: SuiteTest) -> Option<SuiteTest> {
        let context = node
            .get("context")
            .and_then(Node::entries)
            .unwrap_or_default()
            .iter()
            .filter(|(key, _)| key.item != "ip");
        for stray in [node.get("resource"), node.get("tenant")]
            .into_iter()
            .flatten()
            .chain(context.map(|(_, value)| value))
        {
            let message = "with `http`, the route gives the resource, the tenant and all of the \
                context but `ip`";
            self.error(
                stray.at,
                message,
                "remove it; the route may read `headers` and `claims`",
            );
        }
        let (headers, lines) = (self.headers(node), self.not_empty(node, "http")?);
        let http = lines.items().iter().filter_map(|line| {
            let written = WrittenHttp::parse(&self.name(line, "`http`")?, headers.clone());
            written
                .map_err(|usage| self.error(line.at, "this is no HTTP request", usage))
                .ok()
        });
        let (http, expect) = (http.collect(), self.required(node, "a test", "expect")?);
        Some(SuiteTest {
            http,
            expectations: vec![Expectation {
                at: expect.at,
                ..self.expectation(expect)?
            }],
            ..test
        })
    }

    fn headers(&mut self, node: &Node) -> Vec<(Text, Text)> {
        let entries = node
            .get("headers")
            .map(|all| self.entries(all, "`headers`"))
            .unwrap_or_default();
        let mut text = |value: &Node| {
            value
                .as_scalar_text()
                .map(Text::from)
                .or_else(|| self.mistyped(value, "a header", "a string"))
        };
        entries
            .iter()
            .filter_map(|(name, value)| Some((name.item.clone(), text(value)?)))
            .collect()
    }

    fn parties(
        &mut self,
        node: Option<&Node>,
        named: &Named,
        known: &[&str],
        read: fn(&mut Self, &Node, &str) -> Option<Request>,
        cure: &str,
    ) -> Vec<Arc<Request>> {
        let mut party = |item: &Node| match item.as_name() {
            None => read(self, item, "").map(Arc::new),
            Some(name) if named.contains_key(name) => named.get(name).cloned(),
            Some(name) if name.contains(':') || known.binary_search(&name).is_ok() => {
                read(self, &Node::map(item.at, []), name).map(Arc::new)
            }
            Some(name) => {
                let near = did_you_mean(
                    name,
                    named.keys().map(Text::as_str).chain(known.iter().copied()),
                );
                self.fail(
                    item.at,
                    format!("unknown name {}", quoted(name)),
                    near.unwrap_or_else(|| format!("define it under {cure}")),
                )
            }
        };
        node.map(Node::items)
            .unwrap_or_default()
            .iter()
            .filter_map(&mut party)
            .collect()
    }

    fn expectation(&mut self, node: &Node) -> Option<Expectation> {
        let mut answer = node;
        if node.entries().is_some() {
            self.keys(node, "an expectation", &[EXPECTATION_KEYS]);
            answer = node
                .get("status")
                .filter(|_| !node.has("allowed"))
                .or_else(|| self.required(node, "an expectation", "allowed"))?;
        }
        let status = node
            .get("status")
            .or(Some(answer).filter(|it| matches!(it.shape, Shape::Number(..))));
        let status = status.map(|it| {
            self.keyword(it, "a status", &[("200", 200), ("401", 401), ("403", 403)])
                .unwrap_or(0)
        });
        let allowed = match answer.shape {
            Shape::Bool(allowed) => allowed,
            Shape::Number(..) => status == Some(200),
            _ => self.keyword(
                answer,
                "an answer",
                &[("allow", true), ("permit", true), ("deny", false)],
            )?,
        };
        let reason = node.get("reason").and_then(|reason| {
            self.keyword(
                reason,
                "a reason",
                &Reason::ALL.map(|reason| (reason.name(), reason)),
            )
        });
        let [policy, rule, challenge] =
            ["policy", "rule", "challenge"].map(|key| self.optional_name(node, key));
        let obligations = node.get("obligations").map(|all| {
            all.items()
                .iter()
                .filter_map(|it| self.expected_obligation(it))
                .collect()
        });
        // An empty one asserts that there is none.
        let message = node.get("message").and_then(|it| {
            it.as_name()
                .or_else(|| self.mistyped(it, "`message`", "a string"))
        });
        let message = message.map(Text::from);
        Some(Expectation {
            allowed,
            reason,
            policy,
            rule,
            challenge,
            message,
            obligations,
            status,
            headers: self.headers(node),
            ..Expectation::default()
        })
    }

    fn expected_obligation(&mut self, node: &Node) -> Option<(Text, Option<Map>)> {
        let mut kind = node;
        if node.entries().is_some() {
            self.keys(node, "an obligation", &[&["type", "attrs"]]);
            kind = self.required(node, "an obligation", "type")?;
        }
        Some((
            self.name(kind, "an obligation's type")?.item,
            node.has("attrs").then(|| self.values(node, "attrs")),
        ))
    }
}
