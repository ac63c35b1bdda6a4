//! One attempt at answering a call: the decider's questions, each with its recording attached.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::error::CallError;
use super::observe::shadow::Replay;
use super::observe::{Arrival, Recorder};
use super::sidecar::Sidecar;
use crate::decider::{OnInvalid, Scope};
use crate::engine::{Isolated, Snapshot, TriedPolicy};
use crate::model::answer::{Decision, Permission, Plan, SqlOptions, Trial};
use crate::model::memory::{MemoryBudget, OutOfMemory};
use crate::model::request::{Batch, HttpReply, HttpRequest, Item, OwnedHttp, Request};
use crate::read::read_draft;
use crate::store::memory::Memory;

/// How many steps a call may take on a serving thread. That is about a third of a millisecond.
const STEPS_IN_PLACE: u64 = 30_000;

/// What a protocol's handler is given.
///
/// INVARIANT: an answer that somebody acts on comes from a method here, which records it. Only the
/// console and searches, on whose answers nobody acts, ask the decider directly.
pub struct ServerCall {
    pub sidecar: Arc<Sidecar>,
    /// The policies that the whole call is answered from.
    pub snapshot: Arc<Snapshot>,
    pub arrival: Arrival,
    /// It runs on a serving thread, and may have to start again in a lane.
    is_in_place: bool,
}

/// The policy that `TryPolicy` names.
pub enum Tried {
    Id(String),
    /// The text of a policy.
    Draft(String),
}

impl ServerCall {
    /// An attempt on a serving thread.
    pub fn in_place(sidecar: Arc<Sidecar>, arrival: Arrival) -> Self {
        Self {
            snapshot: sidecar.decider.snapshot(),
            sidecar,
            arrival,
            is_in_place: true,
        }
    }

    /// An attempt in a lane, where it may take as long as it needs.
    pub fn in_lane(sidecar: Arc<Sidecar>, arrival: Arrival) -> Self {
        Self {
            is_in_place: false,
            ..Self::in_place(sidecar, arrival)
        }
    }

    pub fn scope(&self) -> Scope<'_> {
        let mut scope = Scope::new(&self.snapshot);
        if self.is_in_place {
            scope.allowance = STEPS_IN_PLACE;
        }
        scope
    }

    fn recorder(&self) -> Recorder<'_> {
        Recorder::new(&self.sidecar.observers, self.arrival.trace)
    }

    /// Decides one request. `replay` copies it for the shadow, if there is one.
    pub async fn check(
        &self,
        item: &mut Item,
        on_invalid: OnInvalid,
        replay: impl FnOnce(&Item) -> Replay,
    ) -> Result<Decision<'_>, CallError> {
        // A trace can be long to write, and that is not counted in steps.
        if self.is_in_place
            && item
                .as_ref()
                .is_ok_and(|request| request.explain == Some(true))
        {
            return Err(CallError::RanLong);
        }
        let mut recorder = self.recorder();
        let decision = self
            .sidecar
            .decider
            .check(self.scope(), item, on_invalid, &mut recorder)
            .await?;
        recorder.finish_decisions(&self.snapshot, |_| replay(item))?;
        Ok(decision)
    }

    /// Gives `each` the id and the decision of each item in turn, until it breaks.
    pub async fn batch<'s>(
        &'s self,
        mut batch: Batch,
        each: impl FnMut(&str, Decision<'s>) -> ControlFlow<()>,
    ) -> Result<(), CallError> {
        let mut recorder = self.recorder();
        if self.is_in_place {
            recorder.hold_back();
        }
        self.sidecar
            .decider
            .batch(self.scope(), &mut batch, &mut recorder, each)
            .await?;
        recorder.finish_decisions(&self.snapshot, |decided| {
            batch.items.truncate(decided);
            Replay::Batch(Box::new(batch))
        })
    }

    pub async fn answer_proxy(&self, http: HttpRequest<'_>) -> Result<HttpReply, CallError> {
        let mut recorder = self.recorder();
        let reply = self
            .sidecar
            .decider
            .answer_proxy(self.scope(), http, &mut recorder)
            .await?;
        recorder.finish_decisions(&self.snapshot, |_| Replay::Http(OwnedHttp::of(http)))?;
        Ok(reply)
    }

    pub async fn plan(
        &self,
        request: Request,
        sql: Option<&SqlOptions>,
    ) -> Result<Plan, CallError> {
        let mut recorder = self.recorder();
        let plan = self
            .sidecar
            .decider
            .plan(self.scope(), request, sql, &mut recorder)
            .await?;
        recorder.finish()?;
        Ok(plan)
    }

    pub async fn permissions(
        &self,
        request: Request,
        resource_type: &str,
    ) -> Result<Vec<Permission>, CallError> {
        let mut recorder = self.recorder();
        let permissions = self
            .sidecar
            .decider
            .permissions(self.scope(), request, resource_type, &mut recorder)
            .await?;
        recorder.finish()?;
        Ok(permissions)
    }

    pub async fn try_policy(&self, tried: &Tried, request: Request) -> Result<Trial, CallError> {
        // A draft is compiled as a file is, and a small one can take much memory.
        let memory = Memory::new(self.sidecar.file_limits.memory_bytes);
        let policy = match MemoryBudget::within(&memory, |budget| self.isolate(tried, budget)) {
            Ok(policy) => policy?,
            Err(OutOfMemory) => {
                let message = format!(
                    "there is not enough memory to try this{}",
                    memory.limit_in_words()
                );
                return Err(CallError::Exhausted(message));
            }
        };
        Ok(self
            .sidecar
            .decider
            .try_policy(self.scope(), &policy, request)
            .await?)
    }

    fn isolate(&self, tried: &Tried, budget: &MemoryBudget<'_>) -> Result<Isolated, CallError> {
        let limit = self.sidecar.file_limits.file_bytes;
        match tried {
            Tried::Id(id) => {
                Isolated::new(&self.snapshot, TriedPolicy::Id(id), budget).map_err(|errors| {
                    let messages = errors
                        .iter()
                        .map(|error| format!("policy_id: {}; {}", error.message, error.hint));
                    CallError::NotFound(messages.collect())
                })
            }
            Tried::Draft(text) if text.len() as u64 > limit => Err(CallError::Invalid(format!(
                "draft is larger than the limit of {limit} bytes for a file"
            ))),
            Tried::Draft(text) => {
                let draft = read_draft(text, budget);
                Isolated::new(&self.snapshot, TriedPolicy::Draft(&draft), budget)
                    .map_err(CallError::Draft)
            }
        }
    }
}
