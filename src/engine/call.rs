//! One call: one snapshot, one reading of the clock, and the defaults that its requests share.
//!
//! A [`Call`] is the way into the evaluator. It turns each request into a [`Query`], looks up its
//! subject in the stored data, gives it a budget of steps, and hands the lot to the evaluator as
//! [`Facts`]. For a batch it does once whatever the items share. It also keeps the sum of their
//! steps, since a budget for each decision alone would let a large batch run for minutes.
//!
//! A [`LimitedCall`] is a call on a thread that others are waiting for.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::clock::Clock;
use super::defaults::Defaults;
use super::evaluate::{Evaluator, Facts, RelationChecker, WalkMemo};
use super::index::Breadth;
use super::query::Query;
use super::snapshot::Snapshot;
use super::subject::ResolvedSubject;
use crate::expr::{Coverage, MAX_STEPS, Recorder, Scratch, SharedLists, Silent};
use crate::model;
use crate::model::answer::{Decision, Step};
use crate::model::expr::Root;
use crate::model::request::{InvalidRequest, Request};
use crate::relations::{Layer, NO_OVERLAYS};

/// How many steps one trace may have, and all the traces of one call together.
pub const MAX_TRACE_STEPS: usize = 2_000;
const MAX_CALL_STEPS: usize = 20_000;

/// The budget of all the decisions of one call together.
const MAX_CALL_WORK: u64 = 10 * MAX_STEPS;

/// Decisions borrow from the snapshot for `'s`. The defaults need only live for `'r`.
pub struct Call<'s, 'r> {
    pub snapshot: &'s Snapshot,
    pub clock: Clock,
    pub defaults: Defaults<'r>,
    shared: OnceLock<Box<Shared<'s>>>,
    /// How long its traces are so far, and the steps that writing them took.
    trace_steps: AtomicUsize,
    trace_work: AtomicU64,
    /// The answers of long walks through the graph that hold for all its items.
    walks: WalkMemo,
    /// The steps of all its decisions so far.
    work: AtomicU64,
    /// How many steps it may take where it runs. Only a [`LimitedCall`] has a limit.
    allowance: u64,
}

/// What is worked out from the defaults, once for all items.
#[derive(Default)]
struct Shared<'s> {
    resolved: OnceLock<ResolvedSubject<'s>>,
    relationships: OnceLock<Result<Layer, String>>,
    lists: OnceLock<Option<Arc<SharedLists>>>,
}

/// A call that stops after a number of steps, so that it can be started again on a thread where it
/// holds nobody up.
///
/// INVARIANT: once the steps are used up, every condition is unknown, so the call would deny what
/// it ought to allow. That is why the [`Call`] inside is reached only through [`Self::run`], which
/// throws away what was computed then.
pub struct LimitedCall<'s, 'r>(Call<'s, 'r>);

/// A [`LimitedCall`] has used up its steps. Nothing is known about its answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RanLong;

impl<'s, 'r> LimitedCall<'s, 'r> {
    #[inline]
    pub fn new(call: Call<'s, 'r>, allowance: u64) -> Self {
        Self(Call { allowance, ..call })
    }

    /// What `body` returns, unless the call has used up its steps by then.
    #[inline]
    pub fn run<R>(&self, body: impl FnOnce(&Call<'s, 'r>) -> R) -> Result<R, RanLong> {
        let result = body(&self.0);
        let trace_work = self.0.trace_work.load(Relaxed);
        if self.work().max(trace_work) > self.0.allowance {
            return Err(RanLong);
        }
        Ok(result)
    }

    /// A call with this one's snapshot, time, defaults and allowance, and nothing spent.
    pub fn afresh(&self) -> Self {
        let call = Call {
            defaults: self.0.defaults,
            ..Call::new(self.0.snapshot, self.0.clock.now())
        };
        Self::new(call, self.0.allowance)
    }

    /// The steps of all its decisions so far.
    #[inline]
    pub fn work(&self) -> u64 {
        self.0.work()
    }

    pub fn snapshot(&self) -> &'s Snapshot {
        self.0.snapshot
    }

    pub fn clock(&self) -> &Clock {
        &self.0.clock
    }

    pub fn defaults(&self) -> Defaults<'r> {
        self.0.defaults
    }
}

impl<'s, 'r> Call<'s, 'r> {
    #[inline]
    pub fn new(snapshot: &'s Snapshot, clock: impl Into<Clock>) -> Self {
        Self {
            snapshot,
            clock: clock.into(),
            defaults: Defaults::NONE,
            shared: OnceLock::new(),
            trace_steps: AtomicUsize::new(0),
            trace_work: AtomicU64::new(0),
            walks: WalkMemo::default(),
            work: AtomicU64::new(0),
            allowance: u64::MAX,
        }
    }

    /// Sets what the call's requests have where they say nothing themselves.
    #[inline]
    pub fn with_defaults(mut self, request: &'r Request) -> Self {
        self.defaults.request = request;
        self
    }

    /// Sets the application of requests that name none.
    #[inline]
    pub fn with_application(mut self, application: &'r str) -> Self {
        self.defaults.application = application;
        self
    }

    /// The steps of all its decisions so far.
    #[inline]
    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    /// The request with the call's defaults filled in, if that makes it whole and valid.
    #[inline(always)]
    pub fn query<'q>(&self, request: &'q Request) -> Result<Query<'q>, InvalidRequest>
    where
        'r: 'q,
    {
        self.defaults.query(request)
    }

    /// Decides a request with the snapshot's own relationship graph. A token that does not stand
    /// gives a denial, and anything else that is wrong with the request an error.
    #[inline]
    pub fn check(&self, request: &Request) -> Result<Decision<'s>, InvalidRequest> {
        self.check_by(request, |query| self.decide(query))
    }

    /// As [`Self::check`], where `decide` decides a request that is valid.
    #[inline(always)]
    pub fn check_by(
        &self,
        request: &Request,
        decide: impl FnOnce(&Query<'_>) -> Result<Decision<'s>, InvalidRequest>,
    ) -> Result<Decision<'s>, InvalidRequest> {
        match self.query(request) {
            Ok(query) => decide(&query),
            Err(error) => self.defaults.token_denial(request).ok_or(error),
        }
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
        mut matched: impl FnMut(model::policy::RuleKey),
    ) -> Result<Decision<'s>, InvalidRequest> {
        let program = &self.snapshot.program;
        let mut rules = Vec::new();
        let decision = self.with_local_facts(query, |facts| {
            Evaluator::new(facts, Coverage(&mut rules)).decide(program, Breadth::Exact)
        });
        for rule in rules {
            matched(program.key_of(program.rule(rule)));
        }
        decision
    }

    /// Decides, and adds a trace if the query asks for one.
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
    /// INVARIANT: a trace does more work than a decision, and must change no answer of the call. So
    /// it spends from a budget of its own, and leaves nothing remembered that would make a later
    /// decision cheaper.
    #[cold]
    fn explain(&self, facts: &Facts<'_>) -> Vec<Step> {
        let spent = self.trace_work.load(Relaxed);
        let walks = WalkMemo::default();
        let facts = facts.afresh(self.scratch(spent, None), &walks);
        let max_steps = MAX_CALL_STEPS
            .saturating_sub(self.trace_steps.load(Relaxed))
            .min(MAX_TRACE_STEPS);
        let mut evaluator = Evaluator::new(&facts, Recorder::new(max_steps));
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

    /// Runs `body` on the query's facts, with the snapshot's own graph to answer `rel`. It fails if
    /// a relationship that was sent is invalid.
    #[inline]
    pub fn with_local_facts<R>(
        &self,
        query: &Query<'_>,
        body: impl FnOnce(&Facts<'_>) -> R,
    ) -> Result<R, InvalidRequest> {
        if self.defaults.request.relationships.is_empty() && query.relationships.is_empty() {
            return Ok(self.with_facts(query, RelationChecker::Local(NO_OVERLAYS), body));
        }
        self.with_overlays(query, body)
    }

    /// Lays the relationships of the defaults, and then the query's own, over the graph.
    #[inline(never)]
    fn with_overlays<R>(
        &self,
        query: &Query<'_>,
        body: impl FnOnce(&Facts<'_>) -> R,
    ) -> Result<R, InvalidRequest> {
        let graph = &self.snapshot.graph;
        let shared = match self.defaults.request.relationships.as_slice() {
            [] => None,
            given => {
                let layer = self
                    .shared()
                    .relationships
                    .get_or_init(|| graph.overlay(None, given));
                match layer {
                    Ok(layer) => Some(layer),
                    Err(why) => return Err(InvalidRequest(format!("defaults.{why}"))),
                }
            }
        };
        let own = match query.relationships {
            [] => None,
            given => Some(graph.overlay(shared, given).map_err(InvalidRequest)?),
        };
        Ok(self.with_facts(query, RelationChecker::Local([shared, own.as_ref()]), body))
    }

    /// Runs `body` on the query's facts, and adds the steps that it takes to the call's.
    #[inline]
    pub(super) fn with_facts<R>(
        &self,
        query: &Query<'_>,
        checker: RelationChecker<'_>,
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
        let lists = if self.defaults.has_request() {
            self.shared_lists(query, resolved)
        } else {
            None
        };
        let scratch = self.scratch(self.work(), lists);
        let facts = Facts::new(
            self.snapshot,
            query,
            resolved,
            checker,
            &self.clock,
            &self.walks,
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
        let lists = &self.shared().lists;
        lists
            .get_or_init(|| self.find_shared_lists(query, resolved))
            .clone()
    }

    fn find_shared_lists(
        &self,
        query: &Query<'_>,
        resolved: &ResolvedSubject<'_>,
    ) -> Option<Arc<SharedLists>> {
        let mut lists = SharedLists::default();
        if query.shares_subject {
            for record in [resolved.stored, resolved.member].into_iter().flatten() {
                for (_, value) in record.map(Root::SubjectAttrs).iter() {
                    lists.add(value);
                }
            }
        }
        let defaults = self.defaults.request;
        let of_subject = defaults
            .subject
            .iter()
            .flat_map(|subject| [&subject.attrs, &subject.membership]);
        let of_resource = defaults.resource.iter().map(|resource| &resource.attrs);
        for map in of_subject.chain(of_resource).chain([&defaults.context]) {
            for (_, value) in map.iter() {
                lists.add(value);
            }
        }
        (!lists.is_empty()).then(|| Arc::new(lists))
    }

    /// The subject of the defaults, which the first item that has it resolves for all.
    fn shared_subject(&self, query: &Query<'_>) -> &ResolvedSubject<'s> {
        self.shared().resolved.get_or_init(|| {
            let mut resolved = ResolvedSubject::default();
            self.snapshot
                .data
                .resolve(query.subject, query.tenant, &mut resolved);
            resolved
        })
    }

    /// Allocated on first use, so that a call without defaults does not pay for it.
    #[inline]
    fn shared(&self) -> &Shared<'s> {
        self.shared.get_or_init(Box::default)
    }
}
