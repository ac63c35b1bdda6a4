//! One call: one snapshot, one reading of the clock, and the defaults that its requests share.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::data_index::ResolvedSubject;
use super::evaluate::{Checker, Evaluator, Facts, Walks};
use super::index::Breadth;
use super::{Clock, Query, Snapshot};
use crate::expr::{Coverage, MAX_STEPS, Recorder, Scratch, SharedLists, Silent};
use crate::model;
use crate::model::answer::{Decision, Step};
use crate::model::expr::Root;
use crate::model::request::{InvalidRequest, Request};
use crate::model::value::Map;
use crate::relations::Layer;

/// How many steps one trace may have, and all the traces of one call together.
pub const MAX_TRACE_STEPS: usize = 2_000;
const MAX_CALL_STEPS: usize = 20_000;

/// The budget of all the decisions of one call together.
const MAX_CALL_WORK: u64 = 10 * MAX_STEPS;

static NO_DEFAULTS: Request = Request {
    subject: None,
    token: None,
    sent_token: None,
    claims: Map::new(),
    action: None,
    resource: None,
    context: Map::new(),
    tenant: None,
    application: None,
    relationships: Vec::new(),
    request_id: None,
    explain: None,
    base_context: None,
};

pub struct Call<'s, 'r> {
    pub snapshot: &'s Snapshot,
    pub clock: Clock,
    pub defaults: &'r Request,
    pub(super) application: &'r str,
    shared: OnceLock<Box<Shared<'s>>>,
    /// How long its traces are so far, and the steps that writing them took.
    trace_steps: AtomicUsize,
    trace_work: AtomicU64,
    walks: Walks,
    /// The steps of all its decisions so far, and how many it may take where it runs.
    work: AtomicU64,
    allowance: u64,
}

/// What is worked out from the defaults, once for all items.
#[derive(Default)]
struct Shared<'s> {
    resolved: OnceLock<ResolvedSubject<'s>>,
    relationships: OnceLock<Result<Layer, String>>,
    lists: OnceLock<Option<Arc<SharedLists>>>,
}

impl Snapshot {
    /// `application` is that of requests that name none.
    #[inline]
    pub fn call<'r>(&self, clock: impl Into<Clock>, application: &'r str) -> Call<'_, 'r> {
        Call {
            snapshot: self,
            clock: clock.into(),
            defaults: &NO_DEFAULTS,
            application,
            shared: OnceLock::new(),
            trace_steps: AtomicUsize::new(0),
            trace_work: AtomicU64::new(0),
            walks: Walks::default(),
            work: AtomicU64::new(0),
            allowance: u64::MAX,
        }
    }

    #[inline]
    pub fn decide(
        &self,
        request: &Request,
        clock: impl Into<Clock>,
    ) -> Result<Decision<'_>, InvalidRequest> {
        let call = self.call(clock, "");
        match call.query(request) {
            Ok(query) => call.decide(&query),
            Err(error) => call.token_denial(request).ok_or(error),
        }
    }
}

impl<'s, 'r> Call<'s, 'r> {
    pub fn with_defaults(self, defaults: &'r Request) -> Self {
        Self { defaults, ..self }
    }

    /// The same call at the same time, with nothing spent.
    pub fn afresh(&self) -> Self {
        self.snapshot
            .call(self.clock.now(), self.application)
            .with_defaults(self.defaults)
            .with_allowance(self.allowance)
    }

    /// Makes the call give up after this many steps, so that it can be started again where it holds nobody up.
    pub fn with_allowance(self, allowance: u64) -> Self {
        Self { allowance, ..self }
    }

    /// If so, nothing that it has returned since it was last asked may be used.
    #[inline]
    pub fn has_given_up(&self) -> bool {
        self.work().max(self.trace_work.load(Relaxed)) > self.allowance
    }

    #[inline]
    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    /// Decides with the snapshot's own relationship graph.
    #[inline]
    pub fn decide(&self, query: &Query<'_>) -> Result<Decision<'s>, InvalidRequest> {
        self.with_local_facts(query, |facts| self.decide_on(facts))
    }

    /// Decides, and tells `matched` of each rule that matched.
    pub fn decide_covering(
        &self,
        query: &Query<'_>,
        matched: impl FnMut(model::policy::RuleKey),
    ) -> Result<Decision<'s>, InvalidRequest> {
        let (program, mut rules) = (&self.snapshot.program, Vec::new());
        let decision = self.with_local_facts(query, |facts| {
            Evaluator::new(facts, Coverage(&mut rules)).decide(program, Breadth::Exact)
        });
        rules
            .into_iter()
            .map(|rule| program.key_of(program.rule(rule)))
            .for_each(matched);
        decision
    }

    #[inline]
    pub(super) fn decide_on(&self, facts: &Facts<'_>) -> Decision<'s> {
        let mut decision =
            Evaluator::new(facts, Silent).decide(&self.snapshot.program, Breadth::Exact);
        if facts.query.explain {
            decision.extras_mut().trace = self.explain(facts);
        }
        decision
    }

    /// Runs the evaluator a second time, and keeps only its trace.
    ///
    /// INVARIANT: a trace does more work than a decision, and must change no answer of the call. So it spends from
    /// a budget of its own, and leaves nothing remembered that would make a later decision cheaper.
    #[cold]
    fn explain(&self, facts: &Facts<'_>) -> Vec<Step> {
        let spent = self.trace_work.load(Relaxed);
        let walks = Walks::default();
        let facts = facts.afresh(self.scratch(spent, None), &walks);
        let room = MAX_CALL_STEPS
            .saturating_sub(self.trace_steps.load(Relaxed))
            .min(MAX_TRACE_STEPS);
        let mut evaluator = Evaluator::new(&facts, Recorder::new(room));
        evaluator.decide(&self.snapshot.program, Breadth::NearMisses);
        let trace = evaluator.tracer.finish();
        self.trace_steps.fetch_add(trace.len(), Relaxed);
        self.trace_work
            .store(spent.saturating_add(facts.scratch.steps()), Relaxed);
        trace
    }

    /// What one decision may spend, when its call has `spent` so much already.
    #[inline]
    fn scratch(&self, spent: u64, lists: Option<Arc<SharedLists>>) -> Scratch {
        let steps = self
            .allowance
            .min(MAX_CALL_WORK)
            .saturating_sub(spent)
            .min(MAX_STEPS);
        Scratch::new(steps, lists, self.snapshot.program.regexes.clone())
    }

    #[inline]
    pub fn with_local_facts<R>(
        &self,
        query: &Query<'_>,
        body: impl FnOnce(&Facts<'_>) -> R,
    ) -> Result<R, InvalidRequest> {
        if self.defaults.relationships.is_empty() && query.relationships.is_empty() {
            return Ok(self.with_facts(query, Checker::Local([None; 2]), body));
        }
        self.with_overlays(query, body)
    }

    #[inline(never)]
    fn with_overlays<R>(
        &self,
        query: &Query<'_>,
        body: impl FnOnce(&Facts<'_>) -> R,
    ) -> Result<R, InvalidRequest> {
        let graph = &self.snapshot.graph;
        let shared = match self.defaults.relationships.as_slice() {
            [] => None,
            given => {
                let layer = self
                    .shared
                    .get_or_init(Box::default)
                    .relationships
                    .get_or_init(|| graph.overlay(None, given));
                Some(
                    layer
                        .as_ref()
                        .map_err(|why| InvalidRequest(format!("defaults.{why}")))?,
                )
            }
        };
        let own = match query.relationships {
            [] => None,
            given => Some(graph.overlay(shared, given).map_err(InvalidRequest)?),
        };
        Ok(self.with_facts(query, Checker::Local([shared, own.as_ref()]), body))
    }

    #[inline]
    pub(super) fn with_facts<R>(
        &self,
        query: &Query<'_>,
        checker: Checker<'_>,
        body: impl FnOnce(&Facts<'_>) -> R,
    ) -> R {
        let mut own = ResolvedSubject::default();
        let resolved = if query.shares_subject {
            self.shared_subject(query)
        } else {
            self.snapshot
                .data
                .resolve(query.subject, query.tenant, &mut own);
            &own
        };
        let lists = if std::ptr::eq(self.defaults, &NO_DEFAULTS) {
            None
        } else {
            self.shared_lists(query, resolved)
        };
        let scratch = self.scratch(self.work(), lists);
        let facts = Facts::new(
            self.snapshot,
            query,
            resolved,
            checker,
            (&self.clock, &self.walks),
            scratch,
        );
        let result = body(&facts);
        self.work
            .store(self.work().saturating_add(facts.scratch.steps()), Relaxed);
        result
    }

    /// The long lists of the defaults, and of the stored subject if the first item's is theirs.
    fn shared_lists(
        &self,
        query: &Query<'_>,
        resolved: &ResolvedSubject<'_>,
    ) -> Option<Arc<SharedLists>> {
        let find = || {
            let (
                Request {
                    subject,
                    resource,
                    context,
                    ..
                },
                mut lists,
            ) = (self.defaults, SharedLists::default());
            let stored = [resolved.stored, resolved.member]
                .into_iter()
                .flatten()
                .filter(|_| query.shares_subject);
            stored
                .flat_map(|it| it.map(Root::SubjectAttrs).iter())
                .for_each(|(_, value)| lists.add(value));
            let given = subject
                .iter()
                .flat_map(|it| [&it.attrs, &it.membership])
                .chain(resource.iter().map(|it| &it.attrs));
            given
                .chain([context])
                .flat_map(Map::iter)
                .for_each(|(_, value)| lists.add(value));
            (!lists.is_empty()).then(|| Arc::new(lists))
        };
        self.shared
            .get_or_init(Box::default)
            .lists
            .get_or_init(find)
            .clone()
    }

    fn shared_subject(&self, query: &Query<'_>) -> &ResolvedSubject<'s> {
        self.shared
            .get_or_init(Box::default)
            .resolved
            .get_or_init(|| {
                let mut resolved = ResolvedSubject::default();
                self.snapshot
                    .data
                    .resolve(query.subject, query.tenant, &mut resolved);
                resolved
            })
    }
}
