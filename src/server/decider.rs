//! What gRPC and HTTP share: one snapshot a call, and its questions to SpiceDB.

use std::ops::ControlFlow;
use std::sync::Arc;

use bytes::Bytes;
use jiff::Timestamp;

use crate::decider::keys::Keyring;
use crate::decider::pacer::Pacer;
use crate::decider::spicedb::SpiceDb;
use crate::engine::{Answers, Call, Clock, Snapshot};
use crate::model::answer::Decision;
use crate::model::request::Request;
use crate::model::source::Diagnostic;
use crate::model::text::counted;
use crate::server::capacity::admission::{self, Decoding};
use crate::server::capacity::slow_lane::{self, LARGE_MESSAGE_BYTES, SlowLane};
use crate::server::error::CallError;
use crate::server::observe::logging::{DecisionLog, Entry};
use crate::server::observe::metrics::Metrics;
use crate::server::observe::record::PendingRecords;
use crate::server::observe::shadow::{Asked, Shadow};
use crate::server::observe::telemetry::{Telemetry, Trace};
use crate::server::observe::unknown_warnings::DoubtWarnings;
use crate::store::{Limits, Store};

/// After a decision of more steps than this, a batch asks at once whether its turn is up.
const LONG_DECISION: u64 = 1_000;

pub use crate::model::request::Item;

/// What a call's answers are for.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// One decision, of which a bad request is an error.
    Single(Option<Trace>),
    /// Decisions of which a bad request is a denial.
    Batch(Option<Trace>),
    /// Answers that nobody acts on, which are neither counted nor logged. A bad request is an error.
    Listing,
}

impl Purpose {
    fn trace(self) -> Option<Trace> {
        if let Self::Single(trace) | Self::Batch(trace) = self {
            trace
        } else {
            None
        }
    }
}

pub struct Decider {
    pub store: Arc<Store>,
    pub keys: Arc<Keyring>,
    pub application: String,
    pub max_message_bytes: usize,
    pub max_batch: usize,
    pub file_limits: Limits,
    pub spicedb: Option<SpiceDb>,
    pub metrics: Option<Metrics>,
    pub decision_log: Option<DecisionLog>,
    pub doubt_warnings: Option<DoubtWarnings>,
    pub shadow: Option<Arc<Shadow>>,
    pub telemetry: Option<Arc<Telemetry>>,
    /// For large or explained decisions.
    pub slow_lane: SlowLane,
    /// For drafts, lists and plans, which must not hold up even those.
    pub tool_lane: SlowLane,
}

impl Decider {
    pub fn call<'s, 'r>(&'r self, snapshot: &'s Snapshot) -> Call<'s, 'r> {
        snapshot
            .call(Clock::on_first_use(Timestamp::now), &self.application)
            .with_allowance(slow_lane::allowance())
    }

    /// Runs the work that reads `message` in a lane, once there is memory for it.
    pub async fn run_in<T: Send + 'static>(
        &self,
        lane: &SlowLane,
        message: &Bytes,
        decoding: Decoding,
        work: impl Future<Output = Result<T, CallError>> + Send + 'static,
    ) -> Result<T, CallError> {
        if message.len() <= LARGE_MESSAGE_BYTES {
            return lane.run(work).await;
        }
        let (limit, message) = (self.file_limits.memory_bytes, message.clone());
        let admitted = async move {
            let _admission = admission::admit(limit, decoding, &message)?;
            work.await
        };
        lane.run(admitted).await
    }

    /// In place, unless the message is large or the work turns out to be long. Then it starts over in the slow lane.
    pub async fn run_if_long<T: Send + 'static, F>(
        &self,
        message: &Bytes,
        decoding: Decoding,
        work: impl Fn() -> F,
    ) -> Result<T, CallError>
    where
        F: Future<Output = Result<T, CallError>> + Send + 'static,
    {
        if message.len() <= LARGE_MESSAGE_BYTES {
            match work().await {
                Err(CallError::RanLong) => {}
                done => return done,
            }
        }
        Box::pin(self.run_in(&self.slow_lane, message, decoding, work())).await
    }

    /// Verifies the tokens of a batch's items.
    pub async fn admit(&self, snapshot: &Snapshot, items: &mut [Item]) {
        let mut pacer = Pacer::default();
        for request in items.iter_mut().flatten() {
            if request.token.is_some() {
                pacer.pause().await;
                self.keys.admit(&snapshot.gateway, request).await;
            }
        }
    }

    /// Decides each item in order, and gives `emit` the item and its decision.
    pub async fn decide_each<'s>(
        &self,
        call: &Call<'s, '_>,
        items: &[Item],
        purpose: Purpose,
        mut emit: impl FnMut(Option<&Request>, Decision<'s>) -> ControlFlow<()>,
    ) -> Result<(), CallError> {
        let answers = self.answers(call, items).await?;
        let mut withheld = PendingRecords::new(slow_lane::allowance() < u64::MAX);
        let (mut pacer, mut was_long) = (Pacer::default(), false);
        for (index, item) in items.iter().enumerate() {
            // Reading the clock costs a good part of a decision, so it is not read for every one.
            if index % 16 == 1 || was_long {
                pacer.pause().await;
            }
            let before = call.work();
            let decision = self.decide(call, item, answers.as_ref(), purpose, &mut withheld)?;
            was_long = !decision.extras().trace.is_empty() || call.work() - before > LONG_DECISION;
            if emit(item.as_ref().ok(), decision).is_break() {
                break;
            }
        }
        let asked = |count| {
            Asked::Checks(
                Some(call.defaults.clone().into()),
                items.iter().take(count).cloned().collect(),
            )
        };
        self.release(call, withheld, purpose.trace(), asked)
    }

    /// Decides a call's only item. `asked` copies it for a shadow.
    pub async fn decide_one<'s>(
        &self,
        call: &Call<'s, '_>,
        item: &Item,
        purpose: Purpose,
        asked: impl FnOnce(&Item) -> Asked,
    ) -> Result<Decision<'s>, CallError> {
        let answers = self.answers(call, std::slice::from_ref(item)).await?;
        let mut withheld = PendingRecords::default();
        let decision = self.decide(call, item, answers.as_ref(), purpose, &mut withheld)?;
        self.release(call, withheld, purpose.trace(), |_| asked(item))
            .map(|()| decision)
    }

    /// What SpiceDB says, if it is the one to ask.
    pub(super) async fn answers(
        &self,
        call: &Call<'_, '_>,
        items: &[Item],
    ) -> Result<Option<Answers>, CallError> {
        let Some(spicedb) = &self.spicedb else {
            return Ok(None);
        };
        let requests: Vec<&Request> = items.iter().flatten().collect();
        Box::pin(spicedb.answers(call, &requests, Call::open_questions))
            .await
            .map(Some)
    }

    fn decide<'s>(
        &self,
        call: &Call<'s, '_>,
        item: &Item,
        answers: Option<&Answers>,
        purpose: Purpose,
        withheld: &mut PendingRecords,
    ) -> Result<Decision<'s>, CallError> {
        let query = item
            .as_ref()
            .map_err(Clone::clone)
            .and_then(|item| call.query(item));
        let decided = query
            .as_ref()
            .map_err(Clone::clone)
            .and_then(|query| match answers {
                Some(answers) => call.decide_with(query, answers),
                None => call.decide(query),
            });
        if call.has_given_up() {
            return Err(CallError::RanLong);
        }
        let request = item.as_ref().ok();
        let decision = match (decided, purpose) {
            (Ok(decision), _) => decision,
            (Err(_), _) if let Some(denial) = request.and_then(|item| call.token_denial(item)) => {
                denial
            }
            (Err(error), Purpose::Batch(_)) => Decision::invalid(&error),
            (Err(error), _) => return Err(error.into()),
        };
        if let Purpose::Single(trace) | Purpose::Batch(trace) = purpose {
            self.record(
                call,
                Entry {
                    request,
                    query: query.as_ref().ok(),
                    trace,
                    http: None,
                },
                &decision,
                withheld,
            );
        }
        Ok(decision)
    }

    pub fn checker(&self) -> &'static str {
        if self.spicedb.is_some() {
            "spicedb"
        } else {
            "local"
        }
    }

    /// The snapshot's own warnings, and those about how it is being served.
    pub fn warnings(&self, snapshot: &Snapshot) -> Vec<Diagnostic> {
        let unused = Some(snapshot.counts.relationships)
            .filter(|count| *count > 0 && self.spicedb.is_some())
            .map(|count| {
                let message = format!(
                    "SpiceDB answers every `rel`, so the files' {} are not used",
                    counted(count, "relationship")
                );
                Diagnostic::unplaced(".", message, "write them to SpiceDB, and remove them here")
                    .into_warning()
            });
        self.store
            .memory_warning()
            .into_iter()
            .chain(unused)
            .chain(snapshot.warnings.iter().cloned())
            .collect()
    }
}
