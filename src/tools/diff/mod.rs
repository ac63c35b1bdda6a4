//! Which decisions differ between two directories.

mod cross;
mod gateway;
mod replay;
mod search;

use jiff::Timestamp;
use serde::Serialize;

pub use self::gateway::Edited;
pub use self::search::SOURCE as SEARCH;
use super::coverage::Coverage;
use super::http_case::HttpCase;
use crate::analysis::proof::Undecided;
use crate::engine::{Call, Defaults, Query, Snapshot};
use crate::model::answer::{Change, Decision, Reason};
use crate::model::collections::HashSet;
use crate::model::policy::RuleRef;
use crate::model::request::Request;
use crate::model::suite::Suite;

/// Past this many, flips are only counted.
const MAX_KEPT: usize = 10_000;

#[derive(Serialize)]
pub struct Flip<'s> {
    pub request: Request,
    /// Where the request came from.
    pub source: String,
    /// The changed rule that the search made it up for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<RuleRef>,
    pub old: Decision<'s>,
    pub new: Decision<'s>,
}

/// For the subject of an example, the resources that it may act on are told by another condition than before.
#[derive(Serialize)]
pub struct ConditionChange {
    pub request: Request,
    pub old: String,
    pub new: String,
}

#[derive(Default, Serialize)]
pub struct Report<'s> {
    pub compared: usize,
    /// How many differences there are, of which the lists below hold the first.
    pub differences: usize,
    pub newly_allowed: Vec<Flip<'s>>,
    pub newly_denied: Vec<Flip<'s>>,
    pub changed_obligations: Vec<Flip<'s>>,
    pub changed_conditions: Vec<ConditionChange>,
    pub changed_routes: Vec<Edited>,
    pub changed_issuers: Vec<Edited>,
    /// No request is newly allowed, newly denied or allowed with other obligations, and no route or issuer differs.
    pub proved_same: bool,
    pub undecided: Vec<Undecided>,
    pub skipped_lines: Vec<SkippedLine>,
    /// Rules of either directory that no request made match. Empty after a search, which leaves no rule out.
    pub unmatched_rules: Vec<RuleRef>,
    pub not_covered: Vec<String>,
}

#[derive(Serialize)]
pub struct SkippedLine {
    pub source: String,
    pub why: String,
}

pub struct Differ<'s> {
    snapshots: [&'s Snapshot; 2],
    coverage: [Coverage<'s>; 2],
    /// The clock of requests that fix none. It is the same for both sides.
    now: Timestamp,
    /// The flips so far as JSON, so that a request that comes twice counts once.
    seen: HashSet<String>,
    has_searched: bool,
    report: Report<'s>,
}

impl<'s> Differ<'s> {
    pub fn new(old: &'s Snapshot, new: &'s Snapshot, now: Timestamp) -> Self {
        Self {
            snapshots: [old, new],
            coverage: [old, new].map(Coverage::new),
            now,
            seen: HashSet::default(),
            has_searched: false,
            report: Report {
                changed_routes: gateway::routes([old, new]),
                changed_issuers: gateway::issuers([old, new]),
                ..Report::default()
            },
        }
    }

    pub fn request(
        &mut self,
        request: &Request,
        now: Option<Timestamp>,
        source: impl FnOnce() -> String,
    ) {
        self.compare(request, now, source, None);
    }

    fn compare(
        &mut self,
        request: &Request,
        now: Option<Timestamp>,
        source: impl FnOnce() -> String,
        rule: Option<RuleRef>,
    ) {
        let [old, new] = [0, 1].map(|side| {
            self.coverage[side].decide(
                &Call::new(self.snapshots[side], now.unwrap_or(self.now)),
                request,
            )
        });
        if old.reason == Reason::InvalidRequest && new.reason == Reason::InvalidRequest {
            return self.skip(
                source(),
                new.extras()
                    .errors
                    .iter()
                    .map(|error| error.message.clone())
                    .collect(),
            );
        }
        self.report.compared += 1;
        let list = match Change::between(&old, &new) {
            None => return,
            Some(Change::NewlyAllowed) => &mut self.report.newly_allowed,
            Some(Change::NewlyDenied) => &mut self.report.newly_denied,
            Some(Change::Obligations) => &mut self.report.changed_obligations,
        };
        if list.len() == MAX_KEPT || self.seen.insert(request.to_json()) {
            self.report.differences += 1;
            list.extend((list.len() < MAX_KEPT).then(|| Flip {
                request: request.clone(),
                source: source(),
                rule,
                old,
                new,
            }));
        }
    }

    pub fn skip(&mut self, source: String, why: String) {
        self.report.skipped_lines.push(SkippedLine { source, why });
    }

    /// Claims and routes become checks as they do in `home`, the directory of the suites.
    pub fn suites(&mut self, suites: &[Suite], home: &Snapshot) {
        for (suite, test) in suites
            .iter()
            .flat_map(|suite| suite.tests.iter().map(move |test| (suite, test)))
        {
            let now = test.now.unwrap_or(self.now);
            for (
                Request {
                    subject,
                    claims,
                    action,
                    resource,
                    ..
                },
                expectation,
            ) in test.cases()
            {
                let request = Request {
                    subject,
                    claims,
                    action,
                    resource,
                    ..test.defaults.clone()
                };
                let request = home.gateway.issuers.with_claims_as_token(request, now);
                let plain = request
                    .token
                    .as_ref()
                    .and_then(|_| Defaults::NONE.query(&request).ok().map(Query::to_request));
                if request.token.is_none() || plain.is_some() {
                    self.request(&plain.unwrap_or(request), test.now, || {
                        format!("{}:{}", suite.file, expectation.at.line)
                    });
                }
            }
            for (http, asker, expectation) in test.http_cases() {
                let case = HttpCase {
                    test,
                    http,
                    sender: &asker,
                };
                case.answer(home, now, |call, query| {
                    let request = Request {
                        relationships: test.defaults.relationships.clone(),
                        ..query.to_request()
                    };
                    self.request(&request, test.now, || {
                        format!("{}:{}", suite.file, expectation.at.line)
                    });
                    call.decide(query)
                });
            }
        }
    }

    pub fn finish(mut self) -> Report<'s> {
        self.report.differences +=
            self.report.changed_routes.len() + self.report.changed_issuers.len();
        // A request's own relationship may be valid in only one model, and a huge request may run out of budget in only one.
        self.report.proved_same &= self.report.differences == 0;
        if self.has_searched {
            return self.report;
        }
        let [old, new] = self.coverage.each_ref().map(Coverage::rules);
        let name = |rule: &RuleRef| (rule.policy_id.clone(), rule.rule_id.clone());
        let mut seen: HashSet<_> = old.matched.iter().chain(&new.matched).map(name).collect();
        let mut unmatched: Vec<RuleRef> = new
            .unmatched
            .into_iter()
            .chain(old.unmatched)
            .filter(|rule| seen.insert(name(rule)))
            .collect();
        unmatched.sort();
        self.report.not_covered.push(
            "attributes, tags, context, times and applications other than those of the compared requests".to_owned(),
        );
        Report {
            unmatched_rules: unmatched,
            ..self.report
        }
    }
}
