//! Running test suites.

use jiff::Timestamp;
use serde::Serialize;

use super::coverage::Coverage;
use super::http_case::{reply_mismatch, through_route};
use super::invariants::{Finding, InvariantResult, check_invariants};
use crate::analysis::proof::Effort;
use crate::engine::{Call, Query, Snapshot};
use crate::model::answer::{Decision, Reason};
use crate::model::collections::HashSet;
use crate::model::expr::Root;
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Obligation, RuleRef};
use crate::model::request::{Request, Token};
use crate::model::slips::NearNames;
use crate::model::source::Diagnostic;
use crate::model::suite::{Expectation, Suite};
use crate::model::text::{Text, quoted, suggest};
use crate::model::value::{Map, Value};
use crate::read::suite::read_suite;

/// A trace is long, so only the first failures get one.
const MAX_TRACES: usize = 100;

#[derive(Serialize)]
pub struct TestReport<'s> {
    /// An invariant counts as one.
    pub passed: usize,
    pub failed: usize,
    pub cases: Vec<CaseResult<'s>>,
    pub invariants: Vec<InvariantResult<'s>>,
    pub warnings: Vec<Diagnostic>,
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
        if self.rules == 0 {
            100.0
        } else {
            100.0 * (self.rules - self.uncovered.len()) as f64 / self.rules as f64
        }
    }
}

pub fn read_suites(
    snapshot: &Snapshot,
    files: Vec<(String, Vec<u8>)>,
) -> Result<Vec<Suite>, Vec<Diagnostic>> {
    let users = snapshot.subject_ids(DEFAULT_SUBJECT_TYPE);
    let (mut suites, mut errors) = (Vec::new(), Vec::new());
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

/// `now` is the clock of tests that fix none. The error has the mistakes in invariants.
pub fn run_suites<'s>(
    snapshot: &'s Snapshot,
    suites: &[Suite],
    now: Timestamp,
    effort: Effort<'_>,
) -> Result<TestReport<'s>, Vec<Diagnostic>> {
    let (invariants, warnings) = check_invariants(snapshot, suites, effort)?;
    let (mut coverage, mut cases, mut failed) = (Coverage::new(snapshot), Vec::new(), 0);
    let known = KnownNames::of(snapshot);
    for (suite, test) in suites
        .iter()
        .flat_map(|suite| suite.tests.iter().map(move |test| (suite, test)))
    {
        let call = Call::new(snapshot, test.now.unwrap_or(now)).with_defaults(&test.defaults);
        let mut add = |expectation: &Expectation, request: String, failure: Option<Failure<'s>>| {
            let (file, test, line) = (suite.file.clone(), test.name.clone(), expectation.at.line);
            cases.push(CaseResult {
                file,
                line,
                test,
                request,
                passed: failure.is_none(),
                failure: failure.map(Box::new),
            });
        };
        for (request, expectation) in test.cases() {
            let request = snapshot
                .gateway
                .issuers
                .with_claims_as_token(request, call.clock.now());
            let (decision, summary) = (coverage.decide(&call, &request), summary(&request));
            let failure = misspelling(snapshot, &known, &request, &decision)
                .or_else(|| mismatch(expectation, &decision, true));
            let failure = failure.map(|message| {
                failed += 1;
                let traced = call
                    .query(&request)
                    .and_then(|query| call.decide(&query.explained(failed <= MAX_TRACES)));
                Failure {
                    message,
                    decision: traced.unwrap_or(decision),
                }
            });
            add(expectation, summary, failure);
        }
        for (http, asker, expectation) in test.http_cases() {
            let case = (test, http, &asker);
            let (decision, reply) = through_route(snapshot, case, now, |call, query| {
                coverage.decide_query(call, query)
            });
            let failure = reply_mismatch(expectation, &reply)
                .or_else(|| {
                    mismatch(
                        expectation,
                        &decision,
                        decision.reason == Reason::InvalidToken && !asker.claims.is_empty(),
                    )
                })
                .map(|message| {
                    failed += 1;
                    let traced = |call: &Call<'s, '_>, query: &Query<'_>| {
                        call.decide(&query.explained(failed <= MAX_TRACES))
                    };
                    Failure {
                        message,
                        decision: through_route(snapshot, case, now, traced).0,
                    }
                });
            let asker = summary(
                &snapshot
                    .gateway
                    .issuers
                    .with_claims_as_token(asker, call.clock.now()),
            );
            add(
                expectation,
                format!("{asker} {} {}", http.method, http.target)
                    .trim_start()
                    .to_owned(),
                failure,
            );
        }
    }
    let (covered, uncovered) = coverage.split();
    let rules = covered.len() + uncovered.len();
    failed += invariants
        .iter()
        .filter(|invariant| invariant.result != Finding::Proved)
        .count();
    Ok(TestReport {
        passed: cases.len() + invariants.len() - failed,
        failed,
        cases,
        invariants,
        warnings,
        rules,
        uncovered,
    })
}

fn summary(request: &Request) -> String {
    match &request.token {
        Some(Token::Verified(identity)) => Request {
            subject: Some(identity.subject.clone()),
            ..request.clone()
        }
        .summary(),
        _ => request.summary(),
    }
}

/// The actions and types that the directory names.
#[derive(Default)]
struct KnownNames<'s> {
    all: HashSet<(Root, &'s str)>,
    near: NearNames<'s>,
}

impl<'s> KnownNames<'s> {
    fn of(snapshot: &'s Snapshot) -> Self {
        let mut known = Self::default();
        for mention in snapshot.files.iter().flat_map(|file| &file.vocabulary) {
            if matches!(mention.kind, Root::Action | Root::ResourceType)
                && known.all.insert((mention.kind, &mention.name))
            {
                known.near.add(mention.kind, &mention.name);
            }
        }
        known
    }
}

/// A misspelt name is denied like anything else, which must not pass for the denial that the test is about.
fn misspelling(
    snapshot: &Snapshot,
    known: &KnownNames<'_>,
    request: &Request,
    decision: &Decision<'_>,
) -> Option<String> {
    let (action, kind) = (
        request.action.as_deref()?,
        request.resource.as_ref()?.kind.as_str(),
    );
    if let Some(actions) = snapshot
        .resource_type(kind)
        .and_then(|kind| kind.actions.as_ref())
    {
        let actions: Vec<&str> = actions.iter().map(|name| name.as_str()).collect();
        return (!actions.contains(&action) && !snapshot.is_meant(action)).then(|| {
            format!(
                "the catalogue has no action {} for {}; {}",
                quoted(action),
                quoted(kind),
                suggest(action, &actions)
            )
        });
    }
    let names = [(Root::ResourceType, kind), (Root::Action, action)]
        .into_iter()
        .filter(|_| decision.reason == Reason::NoMatch);
    names
        .filter(|name| !known.all.contains(name) || name.1.contains('*'))
        .find_map(|(kind, name)| {
            if name.contains(['*', ',']) && !snapshot.is_meant(name) {
                return Some(format!(
                    "{} is one name in a request; test each on its own",
                    kind.naming(name)
                ));
            }
            let near = known
                .near
                .near(kind, name)
                .min()
                .filter(|_| !snapshot.is_meant(name))?;
            Some(format!(
                "no file names {}; did you mean {}?",
                kind.naming(name),
                quoted(near)
            ))
        })
}

fn obligations_mismatch(expected: &[(Text, Option<Map>)], got: &[Obligation]) -> Option<String> {
    let fits = |(kind, attrs): &(Text, Option<Map>), it: &Obligation| {
        it.kind == *kind && attrs.as_ref().is_none_or(|attrs| *attrs == it.attrs)
    };
    let show = |kind: &str, attrs: Option<&Map>| match attrs.filter(|attrs| !attrs.is_empty()) {
        Some(attrs) => format!("{kind} {}", Value::Map(attrs.clone())),
        None => kind.to_owned(),
    };
    let is_same = expected
        .iter()
        .all(|wanted| got.iter().any(|it| fits(wanted, it)))
        && got
            .iter()
            .all(|it| expected.iter().any(|wanted| fits(wanted, it)));
    (!is_same).then(|| {
        let expected: Vec<String> = expected
            .iter()
            .map(|(kind, attrs)| show(kind, attrs.as_ref()))
            .collect();
        let got: Vec<String> = got
            .iter()
            .map(|it| show(&it.kind, Some(&it.attrs)))
            .collect();
        format!(
            "expected obligations [{}], got [{}]",
            expected.join(", "),
            got.join(", ")
        )
    })
}

/// `is_suspect` is false where an invalid request is a usual thing to test: a refused path, or no token at all.
fn mismatch(expected: &Expectation, decision: &Decision<'_>, is_suspect: bool) -> Option<String> {
    // A bad request is denied too, which must not pass for the denial that the test is about.
    let extras = decision.extras();
    let is_invalid = matches!(
        decision.reason,
        Reason::InvalidRequest | Reason::InvalidToken
    );
    let is_meant =
        expected.reason == Some(decision.reason) || expected.status.is_some() || !is_suspect;
    if is_invalid && !is_meant {
        return Some(format!(
            "the request is invalid: {}",
            extras.errors.first().map_or("", |error| &error.message)
        ));
    }
    let answer = |allowed| if allowed { "allow" } else { "deny" };
    let parts = [
        ("", Some(answer(expected.allowed)), answer(decision.allowed)),
        (
            "reason ",
            expected.reason.map(Reason::name),
            decision.reason.name(),
        ),
        ("policy ", expected.policy.as_deref(), &decision.policy_id),
        ("rule ", expected.rule.as_deref(), &decision.rule_id),
        (
            "challenge ",
            expected.challenge.as_deref(),
            &extras.challenge,
        ),
        ("message ", expected.message.as_deref(), &extras.message),
    ];
    let differing = parts.into_iter().find_map(|(label, wanted, got)| {
        wanted
            .filter(|wanted| *wanted != got)
            .map(|wanted| [wanted, got].map(|text| if text.is_empty() { "none" } else { text }))
            .map(|[wanted, got]| format!("expected {label}{wanted}, got {got}"))
    });
    differing.or_else(|| obligations_mismatch(expected.obligations.as_ref()?, &extras.obligations))
}
