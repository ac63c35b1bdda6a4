//! What gRPC and HTTP share: one snapshot a call, one question to SpiceDB, and the record of each decision.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::logging::{DecisionLog, TraceId};
use super::metrics::{Method, Metrics};
use super::slow_lane::SlowLane;
use super::spicedb::SpiceDb;
use crate::engine::{Answers, Call, Candidate, Clock, Query, Snapshot};
use crate::model::{
    Decision, Diagnostic, HashSet, InvalidRequest, Permission, Plan, PlanError, Reason, Request, SqlOptions, Trial,
    counted,
};
use crate::store::{Limits, Store};

/// How long a call may keep its thread before other calls get a turn.
const TURN: Duration = Duration::from_micros(500);

/// Why a call gets no answer.
#[derive(Debug)]
pub enum Refusal {
    Invalid(String),
    NotFound(String),
    Draft(Vec<Diagnostic>),
    Inexpressible(String),
    Unavailable(String),
}

impl Refusal {
    pub fn message(&self) -> String {
        match self {
            Self::Draft(errors) => {
                format!("draft: {}", errors.iter().take(5).map(ToString::to_string).collect::<Vec<_>>().join("; "))
            }
            Self::Invalid(message)
            | Self::NotFound(message)
            | Self::Inexpressible(message)
            | Self::Unavailable(message) => message.clone(),
        }
    }
}

impl From<InvalidRequest> for Refusal {
    fn from(error: InvalidRequest) -> Self {
        Self::Invalid(error.0)
    }
}

impl From<PlanError> for Refusal {
    fn from(error: PlanError) -> Self {
        match error {
            PlanError::Invalid(error) => error.into(),
            PlanError::Inexpressible(message) => Self::Inexpressible(message),
        }
    }
}

pub type Item = Result<Request, InvalidRequest>;

/// What a call's answers are for.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// One decision, of which a bad request is an error.
    Single(Option<TraceId>),
    /// Decisions of which a bad request is a denial.
    Batch(Option<TraceId>),
    /// Answers that nobody acts on, which are neither counted nor logged. A bad request is an error.
    Listing,
}

pub enum Tried {
    Id(String),
    Draft(String),
}

pub struct Decider {
    pub store: Arc<Store>,
    pub application: String,
    pub max_message_bytes: usize,
    pub max_batch: usize,
    pub file_limits: Limits,
    pub spicedb: Option<SpiceDb>,
    pub metrics: Option<Metrics>,
    pub decision_log: Option<DecisionLog>,
    /// For large or explained decisions.
    pub slow_lane: SlowLane,
    /// For drafts, lists and plans, which must not hold up even those.
    pub tool_lane: SlowLane,
}

/// Decisions whose lines wait for the end of their call, since a full log would refuse all of it.
#[derive(Default)]
struct Withheld {
    lines: Vec<u8>,
    reasons: Vec<Reason>,
}

/// Lets other calls run when one has had its turn.
struct Pacer(Option<Instant>);

impl Pacer {
    async fn pause(&mut self) {
        if self.0.get_or_insert_with(Instant::now).elapsed() > TURN {
            tokio::task::yield_now().await;
            self.0 = None;
        }
    }
}

impl Decider {
    pub fn call<'s, 'r>(&'r self, snapshot: &'s Snapshot) -> Call<'s, 'r> {
        snapshot.call(Clock::on_first_use(Timestamp::now), &self.application)
    }

    /// Decides each item in order, and gives `emit` the item and its decision.
    pub async fn decide_each<'s>(
        &self,
        call: &Call<'s, '_>,
        items: &[Item],
        purpose: Purpose,
        mut emit: impl FnMut(Option<&Request>, Decision<'s>) -> ControlFlow<()>,
    ) -> Result<(), Refusal> {
        let answers = match &self.spicedb {
            Some(spicedb) => Some(Box::pin(fetch(spicedb, call, items)).await),
            None => None,
        };
        let (mut pacer, mut withheld, mut was_traced) = (Pacer(None), Withheld::default(), false);
        for (index, item) in items.iter().enumerate() {
            // Reading the clock costs a good part of a decision, so it is not read for every one.
            if index % 4 == 1 || was_traced {
                pacer.pause().await;
            }
            let decision = self.decide(call, item, answers.as_ref(), purpose, &mut withheld)?;
            was_traced = !decision.trace.is_empty();
            if emit(item.as_ref().ok(), decision).is_break() {
                break;
            }
        }
        self.release(&withheld)
    }

    /// Decides a call's only item.
    pub async fn decide_one<'s>(
        &self,
        call: &Call<'s, '_>,
        item: &Item,
        purpose: Purpose,
    ) -> Result<Decision<'s>, Refusal> {
        let answers = match &self.spicedb {
            Some(spicedb) => Some(Box::pin(fetch(spicedb, call, std::slice::from_ref(item))).await),
            None => None,
        };
        let mut withheld = Withheld::default();
        let decision = self.decide(call, item, answers.as_ref(), purpose, &mut withheld)?;
        self.release(&withheld).map(|()| decision)
    }

    fn release(&self, withheld: &Withheld) -> Result<(), Refusal> {
        if !withheld.lines.is_empty() && self.decision_log.as_ref().is_some_and(|log| !log.queue.push(&withheld.lines))
        {
            return Err(Refusal::Unavailable("the decision log is full, and no decision is given unlogged".to_owned()));
        }
        self.metrics.iter().for_each(|metrics| withheld.reasons.iter().for_each(|reason| metrics.count(*reason)));
        Ok(())
    }

    fn decide<'s>(
        &self,
        call: &Call<'s, '_>,
        item: &Item,
        answers: Option<&Answers>,
        purpose: Purpose,
        withheld: &mut Withheld,
    ) -> Result<Decision<'s>, Refusal> {
        let query = item.as_ref().map_err(Clone::clone).and_then(|item| call.query(item));
        let decided = query.as_ref().map_err(Clone::clone).and_then(|query| match answers {
            Some(answers) => call.decide_with(query, answers),
            None => call.decide(query),
        });
        let (decision, trace_id) = match (decided, purpose) {
            (Ok(decision), Purpose::Listing) => return Ok(decision),
            (Ok(decision), Purpose::Single(trace_id) | Purpose::Batch(trace_id)) => (decision, trace_id),
            (Err(error), Purpose::Batch(trace_id)) => (Decision::invalid(&error), trace_id),
            (Err(error), _) => return Err(error.into()),
        };
        if let Some(log) = &self.decision_log {
            let request_id = item.as_ref().map_or("", |item| call.request_id(item));
            let write =
                |line: &mut Vec<u8>| log.write_line(call, query.as_ref().ok(), &decision, request_id, trace_id, line);
            if log.queue.refuses() {
                write(&mut withheld.lines);
                withheld.reasons.push(decision.reason);
                return Ok(decision);
            }
            log.push_now(write);
        }
        if let Some(metrics) = &self.metrics {
            metrics.count(decision.reason);
        }
        Ok(decision)
    }

    pub async fn try_policy(&self, snapshot: &Snapshot, tried: Tried, request: &Request) -> Result<Trial, Refusal> {
        let alone = match tried {
            Tried::Id(id) => snapshot.isolate(Candidate::Id(&id)).map_err(|errors| {
                Refusal::NotFound(
                    errors.iter().map(|error| format!("policy_id: {}; {}", error.message, error.hint)).collect(),
                )
            })?,
            Tried::Draft(text) if text.len() as u64 > self.file_limits.file_bytes => {
                return Err(Refusal::Invalid(format!(
                    "draft is larger than the limit of {} bytes for a file",
                    self.file_limits.file_bytes
                )));
            }
            Tried::Draft(text) => {
                snapshot.isolate(Candidate::Draft(&crate::read::read_draft(&text))).map_err(Refusal::Draft)?
            }
        };
        let call = self.call(&alone);
        let query = call.query(request)?;
        let answers = match &self.spicedb {
            // An author wants to see every test, and not only those that change the answer.
            Some(spicedb) => Some(spicedb.ask(call.open_questions(&query)?).await),
            None => None,
        };
        Ok(call.trial(&query, answers.as_ref())?)
    }

    pub async fn permissions(
        &self,
        snapshot: &Snapshot,
        request: &Request,
        resource_type: &str,
    ) -> Result<Vec<Permission>, Refusal> {
        let call = self.call(snapshot).with_defaults(request);
        let requests = call.permission_requests(resource_type)?;
        let mut permissions = Vec::with_capacity(requests.len());
        if let Some(resource) = &request.resource {
            let items: Vec<Item> = requests.into_iter().map(Ok).collect();
            let emit = |item: Option<&Request>, decision| {
                permissions.extend(
                    item.and_then(|item| item.action.as_ref())
                        .map(|action| Permission::decided(&resource.kind, action, decision)),
                );
                ControlFlow::Continue(())
            };
            self.decide_each(&call, &items, Purpose::Listing, emit).await?;
        } else {
            let mut pacer = Pacer(None);
            for item in &requests {
                pacer.pause().await;
                permissions.push(call.permission(&call.query(item)?, self.spicedb.is_some())?);
            }
        }
        Ok(permissions)
    }

    pub fn plan(&self, snapshot: &Snapshot, request: &Request, sql: Option<&SqlOptions>) -> Result<Plan, Refusal> {
        let call = self.call(snapshot);
        let query: Query<'_> = call.query(request)?;
        Ok(call.plan(&query, self.spicedb.is_some(), sql)?)
    }

    /// The clock is read only if there are metrics to tell.
    pub fn stopwatch(&self) -> Option<Instant> {
        self.metrics.as_ref().map(|_| Instant::now())
    }

    pub fn observe(&self, method: Option<Method>, began: Option<Instant>, was_refused: bool) {
        if let (Some(metrics), Some(method), Some(began)) = (&self.metrics, method, began) {
            metrics.observe(method, began.elapsed(), was_refused);
        }
    }

    pub fn checker(&self) -> &'static str {
        if self.spicedb.is_some() { "spicedb" } else { "local" }
    }

    /// The snapshot's own warnings, and that its relationships are not used if they are not.
    pub fn warnings(&self, snapshot: &Snapshot) -> Vec<Diagnostic> {
        let unused =
            Some(snapshot.counts.relationships).filter(|count| *count > 0 && self.spicedb.is_some()).map(|count| {
                let message = format!(
                    "SpiceDB answers every `rel`, so the files' {} are not used",
                    counted(count, "relationship")
                );
                Diagnostic::unplaced(".", message, "write them to SpiceDB, and remove them here").into_warning()
            });
        snapshot.warnings.iter().cloned().chain(unused).collect()
    }
}

/// One round trip for all that the items need to know. With nothing to ask, SpiceDB is not called.
async fn fetch(spicedb: &SpiceDb, call: &Call<'_, '_>, items: &[Item]) -> Answers {
    let (mut questions, mut pacer) = (HashSet::default(), Pacer(None));
    for item in items.iter().flatten() {
        pacer.pause().await;
        questions.extend(call.query(item).and_then(|query| call.questions(&query)).unwrap_or_default());
    }
    spicedb.ask(questions).await
}
