//! Which decisions differ between two directories.

mod cross;
mod replay;

use jiff::Timestamp;
use serde::Serialize;

use super::RuleRef;
use super::coverage::Coverage;
use crate::engine::Snapshot;
use crate::model::{Decision, HashSet, Reason, Request, Suite};

/// Past this many, flips are only counted.
const MAX_KEPT: usize = 10_000;

#[derive(Serialize)]
pub struct Flip<'s> {
    pub request: Request,
    /// Where the request came from.
    pub source: String,
    pub old: Decision<'s>,
    pub new: Decision<'s>,
}

/// The resources that a subject may act on are told by another condition than before.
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
    pub changed_conditions: Vec<ConditionChange>,
    pub skipped_lines: Vec<SkippedLine>,
    /// Rules of either directory that no request made match.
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
    report: Report<'s>,
}

impl<'s> Differ<'s> {
    pub fn new(old: &'s Snapshot, new: &'s Snapshot, now: Timestamp) -> Self {
        Self {
            snapshots: [old, new],
            coverage: [old, new].map(Coverage::new),
            now,
            seen: HashSet::default(),
            report: Report::default(),
        }
    }

    /// Whether the decision flips.
    pub fn request(&mut self, request: &Request, now: Option<Timestamp>, source: impl FnOnce() -> String) -> bool {
        let [old, new] = [0, 1]
            .map(|side| self.coverage[side].decide(&self.snapshots[side].call(now.unwrap_or(self.now), ""), request));
        if old.reason == Reason::InvalidRequest && new.reason == Reason::InvalidRequest {
            self.skip(source(), new.errors.into_iter().map(|error| error.message).collect());
            return false;
        }
        self.report.compared += 1;
        let flips = old.allowed != new.allowed;
        let list = if new.allowed { &mut self.report.newly_allowed } else { &mut self.report.newly_denied };
        if flips && (list.len() == MAX_KEPT || self.seen.insert(serde_json::to_string(request).unwrap_or_default())) {
            self.report.differences += 1;
            list.extend((list.len() < MAX_KEPT).then(|| Flip { request: request.clone(), source: source(), old, new }));
        }
        flips
    }

    pub fn skip(&mut self, source: String, why: String) {
        self.report.skipped_lines.push(SkippedLine { source, why });
    }

    pub fn suites(&mut self, suites: &[Suite]) {
        for (suite, test) in suites.iter().flat_map(|suite| suite.tests.iter().map(move |test| (suite, test))) {
            for (Request { subject, action, resource, .. }, expectation) in test.cases() {
                let request = Request { subject, action, resource, ..test.defaults.clone() };
                self.request(&request, test.now, || format!("{}:{}", suite.file, expectation.at.line));
            }
        }
    }

    pub fn finish(mut self) -> Report<'s> {
        let [old, new] = self.coverage.each_ref().map(Coverage::split);
        let name = |rule: &RuleRef| (rule.policy_id.clone(), rule.rule_id.clone());
        let mut seen: HashSet<_> = old.0.iter().chain(&new.0).map(name).collect();
        let mut unmatched: Vec<RuleRef> =
            new.1.into_iter().chain(old.1).filter(|rule| seen.insert(name(rule))).collect();
        unmatched.sort();
        self.report.not_covered.push(
            "attributes, tags, context, times and applications other than those of the compared requests".to_owned(),
        );
        Report { unmatched_rules: unmatched, ..self.report }
    }
}
