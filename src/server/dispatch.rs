//! The one path that every call takes, whichever protocol it came by.
//!
//! It times the call, chooses its thread, and reports how it ended. Most calls run where they
//! arrived, on a thread that all callers share, and so get only a small allowance of steps. One
//! that uses that up starts again from its message, in the slow lane. That is safe because deciding
//! has no effects, and because a decision is recorded only once it is whole. A batch that may yet
//! start again holds its records back until it ends.

use std::sync::Arc;

use bytes::Bytes;

use super::call::ServerCall;
use super::capacity::LARGE_MESSAGE_BYTES;
use super::capacity::admission::{self, Decoding};
use super::error::CallError;
use super::observe::Arrival;
use super::sidecar::Sidecar;

/// Has `answer` answer a message. It may be called a second time, on another thread.
/// `decoding` is how it reads the message, which says how much memory a large one will take.
pub async fn dispatch<T, F>(
    sidecar: &Arc<Sidecar>,
    arrival: Arrival,
    message: Bytes,
    decoding: Decoding,
    answer: impl Fn(ServerCall, Bytes) -> F + Send + Sync + 'static,
) -> Result<T, CallError>
where
    T: Send + 'static,
    F: Future<Output = Result<T, CallError>> + Send + 'static,
{
    let began = sidecar.observers.start_timer(arrival);
    let mut result = Err(CallError::RanLong);
    if !arrival.method.is_tool() && message.len() <= LARGE_MESSAGE_BYTES {
        result = answer(
            ServerCall::in_place(sidecar.clone(), arrival),
            message.clone(),
        )
        .await;
    }
    if matches!(result, Err(CallError::RanLong)) {
        // Boxed, so that the future of an ordinary call stays small.
        result = Box::pin(in_lane(sidecar, arrival, message, decoding, answer)).await;
    }
    sidecar
        .observers
        .call_ended(arrival, began, result.is_err(), &sidecar.store);
    result
}

async fn in_lane<T, F>(
    sidecar: &Arc<Sidecar>,
    arrival: Arrival,
    message: Bytes,
    decoding: Decoding,
    answer: impl FnOnce(ServerCall, Bytes) -> F + Send + 'static,
) -> Result<T, CallError>
where
    T: Send + 'static,
    F: Future<Output = Result<T, CallError>> + Send + 'static,
{
    let lane = if arrival.method.is_tool() {
        &sidecar.tool_lane
    } else {
        &sidecar.slow_lane
    };
    let sidecar = sidecar.clone();
    lane.run(async move {
        // The memory for a large message stays reserved until its call ends.
        let mut _reserved = None;
        if message.len() > LARGE_MESSAGE_BYTES {
            _reserved = Some(admission::reserve_for(
                sidecar.file_limits.memory_bytes,
                decoding,
                &message,
            )?);
        }
        // The call takes its snapshot only now, so that a wait for the lane makes no answer stale.
        answer(ServerCall::in_lane(sidecar, arrival), message).await
    })
    .await
}
