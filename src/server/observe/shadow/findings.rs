//! Comparing the shadow's decisions with the live ones, and what has come of that so far.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::decider::{CallInfo, Observer, Proxied};
use crate::model::answer::Decision;
use crate::model::request::Request;
use crate::model::text::{abridged, printable};
use crate::server::observe::summary::{DecisionSummaries, DecisionSummary};

const MAX_LINES_A_SECOND: u32 = 200;
/// How many kinds of disagreement the console can show.
const MAX_KEPT: usize = 100;

/// What came of one live decision.
#[derive(Clone, Copy)]
pub enum Outcome {
    Same,
    NewlyAllowed,
    NewlyDenied,
    /// The shadow had fallen behind, and did not decide it.
    Dropped,
}

impl Outcome {
    const ALL: [Self; 4] = [
        Self::Same,
        Self::NewlyAllowed,
        Self::NewlyDenied,
        Self::Dropped,
    ];

    fn label(self) -> &'static str {
        match self {
            Self::Same => "same",
            Self::NewlyAllowed => "newly_allowed",
            Self::NewlyDenied => "newly_denied",
            Self::Dropped => "dropped",
        }
    }
}

/// All the disagreements between the same two rules.
#[derive(Clone, Serialize)]
pub struct Disagreement {
    live: DecisionSummary,
    shadow: DecisionSummary,
    count: u64,
    /// The last request, without its attributes.
    request: String,
}

/// The counts for the metrics, and the latest disagreements for the console.
#[derive(Default)]
pub struct Findings {
    counts: [AtomicU64; Outcome::ALL.len()],
    /// The latest comes last.
    kept: Mutex<Vec<Disagreement>>,
}

impl Findings {
    pub fn count(&self, outcome: Outcome, decisions: usize) {
        self.counts[outcome as usize].fetch_add(decisions as u64, Relaxed);
    }

    /// Each outcome's label, with how often it has come about.
    pub fn counts(&self) -> [(&'static str, u64); Outcome::ALL.len()] {
        Outcome::ALL.map(|outcome| (outcome.label(), self.counts[outcome as usize].load(Relaxed)))
    }

    /// The latest comes first.
    pub fn disagreements(&self) -> Vec<Disagreement> {
        self.kept().iter().rev().cloned().collect()
    }

    fn kept(&self) -> MutexGuard<'_, Vec<Disagreement>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn keep(&self, live: DecisionSummary, shadow: DecisionSummary, request: String) {
        let mut kept = self.kept();
        let mut count = 1;
        if let Some(index) = kept
            .iter()
            .position(|earlier| earlier.live == live && earlier.shadow == shadow)
        {
            count += kept.remove(index).count;
        }
        if kept.len() == MAX_KEPT {
            kept.remove(0);
        }
        kept.push(Disagreement {
            live,
            shadow,
            count,
            request,
        });
    }
}

/// Holds the log to [`MAX_LINES_A_SECOND`] disagreements.
pub struct LogLimit {
    second_began: Instant,
    lines: u32,
}

impl LogLimit {
    pub fn new() -> Self {
        Self {
            second_began: Instant::now(),
            lines: 0,
        }
    }

    fn allows_a_line(&mut self) -> bool {
        if self.second_began.elapsed() >= Duration::from_secs(1) {
            *self = Self::new();
        }
        self.lines += 1;
        self.lines <= MAX_LINES_A_SECOND
    }
}

/// Hears the shadow's decisions for one call, and compares each with the live one in its place.
pub struct Comparison<'a> {
    pub findings: &'a Findings,
    pub log_limit: &'a mut LogLimit,
    /// The live verdicts that have not been compared yet.
    pub live: <DecisionSummaries as IntoIterator>::IntoIter,
}

impl Comparison<'_> {
    /// `describe` gives the request in words, and is called only for a disagreement.
    fn compare(
        &mut self,
        call: CallInfo<'_>,
        decision: &Decision<'_>,
        request_id: &str,
        describe: impl FnOnce() -> String,
    ) {
        let Some(live) = self.live.next() else {
            return;
        };
        let outcome = match (live.allowed, decision.allowed) {
            (false, true) => Outcome::NewlyAllowed,
            (true, false) => Outcome::NewlyDenied,
            _ => return self.findings.count(Outcome::Same, 1),
        };
        let shadow = DecisionSummary::of(decision);
        let request = describe();
        if self.log_limit.allows_a_line() {
            let shown = |verdict: &DecisionSummary| printable(&verdict.to_string()).into_owned();
            tracing::warn!(
                result = outcome.label(),
                request = %printable(&request),
                request_id = %printable(&abridged(request_id, 200)),
                live = shown(&live),
                shadow = shown(&shadow),
                shadow_revision = %call.snapshot.revision,
                "the shadow disagrees"
            );
        }
        self.findings.keep(live, shadow, request);
        self.findings.count(outcome, 1);
    }
}

impl Observer for Comparison<'_> {
    fn decided(&mut self, call: CallInfo<'_>, request: Option<&Request>, decision: &Decision<'_>) {
        let request_id = request.map_or("", |request| call.defaults.request_id(request));
        self.compare(call, decision, request_id, || {
            request
                .map(|request| summary(call, request))
                .unwrap_or_default()
        });
    }

    fn proxied(&mut self, call: CallInfo<'_>, proxied: &Proxied<'_>) {
        let request_id = proxied.http.only_value("x-request-id").unwrap_or("");
        self.compare(call, proxied.decision, request_id, || {
            let route = proxied
                .routed
                .matched()
                .map_or("no route", |matched| &matched.compiled.name);
            match proxied.routed.request() {
                Some(request) => format!("{route}: {}", summary(call, request)),
                None => route.to_owned(),
            }
        });
    }
}

/// Who asked to do what, with the defaults and the token's subject filled in where that can be
/// done.
fn summary(call: CallInfo<'_>, request: &Request) -> String {
    match call.defaults.query(request) {
        Ok(query) => query.to_request().summary(),
        Err(_) => request.summary(),
    }
}
