//! The methods of `DecisionService` and Envoy's, from a request's bytes to its response.

use std::ops::ControlFlow;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{Stream, StreamExt};
use tokio::sync::watch;
use tonic::{Status, Streaming};

use crate::model::answer::Permission;
use crate::model::request::{Batch, InvalidRequest, Request};
use crate::server::capacity::admission::Decoding;
use crate::server::decider::{Decider, Item, Purpose};
use crate::server::error::CallError;
use crate::server::observe::metrics::Method;
use crate::server::observe::shadow::Asked;
use crate::server::observe::telemetry::Trace;
use crate::server::phase::Phase;
use crate::server::queries::Tried;
use crate::wire::{self, Encoded, envoy, v1};

type Answered<R> = Result<R, CallError>;

fn decode<M: prost::Message + Default>(message: Bytes) -> Answered<M> {
    M::decode(message).map_err(|error| CallError::Invalid(error.to_string()))
}

fn reader(purpose: Purpose) -> fn(&[u8]) -> Item {
    if matches!(purpose, Purpose::Single(_)) {
        wire::decode_check
    } else {
        wire::decode_stream_item
    }
}

/// As a `CheckResponse` for a single decision, and otherwise as a `CheckStreamResponse`.
async fn answer_here(
    decider: &Decider,
    item: &mut Item,
    message: &[u8],
    purpose: Purpose,
) -> Answered<Encoded> {
    let snapshot = decider.store.snapshot();
    if let Ok(request) = item {
        decider.keys.admit(&snapshot.gateway, request).await;
    }
    let call = decider.call(&snapshot);
    let decision = decider
        .decide_one(&call, item, purpose, |_| {
            Asked::Message(message.into(), reader(purpose))
        })
        .await?;
    let (mut encoded, id) = (
        Encoded::for_answers(1),
        item.as_ref().map_or("", |item| call.request_id(item)),
    );
    match purpose {
        Purpose::Single(_) => encoded.answer(decision, &snapshot.revision, id),
        _ => encoded.result(decision, &snapshot.revision, id),
    }
    Ok(encoded)
}

/// A trace can be long to write, so it goes to the slow lane.
async fn answer(decider: Arc<Decider>, message: Bytes, purpose: Purpose) -> Answered<Encoded> {
    let mut item = reader(purpose)(&message);
    if item.as_ref().is_ok_and(|item| item.explain == Some(true)) {
        let worker = decider.clone();
        return Box::pin(
            decider
                .slow_lane
                .run(async move { answer_here(&worker, &mut item, &message, purpose).await }),
        )
        .await;
    }
    answer_here(&decider, &mut item, &message, purpose).await
}

pub fn check(
    decider: Arc<Decider>,
    message: Bytes,
    trace: Option<Trace>,
) -> impl Future<Output = Answered<Encoded>> {
    answer(decider, message, Purpose::Single(trace))
}

pub async fn envoy_check(
    decider: Arc<Decider>,
    message: Bytes,
    trace: Option<Trace>,
) -> Answered<envoy::CheckResponse> {
    let (check, snapshot) = (
        decode::<envoy::CheckRequest>(message)?,
        decider.store.snapshot(),
    );
    let headers = check.headers();
    let http = check.request(&headers);
    // An Envoy that does not trace still passes on the client's header.
    let of_client = || {
        decider.trace(Method::Envoy, || {
            http.only_value("traceparent").map(str::as_bytes)
        })
    };
    let reply = decider
        .answer_proxy(
            &snapshot,
            http,
            trace.filter(|it| it.parent != 0).or_else(of_client),
        )
        .await?;
    Ok(envoy::CheckResponse::of(
        reply,
        &snapshot.gateway.routes.managed,
    ))
}

pub async fn batch_check(
    decider: Arc<Decider>,
    message: Bytes,
    trace: Option<Trace>,
) -> Answered<Encoded> {
    let Batch {
        mut defaults,
        mut items,
    } = wire::decode_batch(&message, decider.max_batch)?;
    let snapshot = decider.store.snapshot();
    decider.keys.admit(&snapshot.gateway, &mut defaults).await;
    decider.admit(&snapshot, &mut items).await;
    let call = decider.call(&snapshot).with_defaults(&defaults);
    let mut results = Encoded::for_answers(items.len());
    let emit = |item: Option<&Request>, decision| {
        results.result(
            decision,
            &snapshot.revision,
            item.map_or("", |item| call.request_id(item)),
        );
        ControlFlow::Continue(())
    };
    decider
        .decide_each(&call, &items, Purpose::Batch(trace), emit)
        .await?;
    results.batch_revision(&snapshot.revision);
    Ok(results)
}

/// A check is read only when its answer can be sent, so HTTP/2's flow control pushes back on a slow reader.
pub fn check_stream(
    decider: Arc<Decider>,
    checks: Streaming<Bytes>,
    traceparent: Option<Bytes>,
    mut phase: watch::Receiver<Phase>,
) -> impl Stream<Item = Result<Encoded, Status>> + Send + 'static {
    checks
        .take_until(async move { drop(phase.wait_for(|phase| *phase == Phase::Draining).await) })
        .then(move |message| {
            let (decider, trace) = (
                decider.clone(),
                decider.trace(Method::Check, || traceparent.as_deref()),
            );
            async move {
                // Pipelined checks are always ready, and would otherwise keep the thread from other calls.
                tokio::task::coop::consume_budget().await;
                let message: Bytes = message?;
                let work = || answer(decider.clone(), message.clone(), Purpose::Batch(trace));
                Ok(decider
                    .run_if_long(&message, Decoding::Checks, work)
                    .await?)
            }
        })
}

pub async fn try_policy(
    decider: Arc<Decider>,
    message: Bytes,
    _: Option<Trace>,
) -> Answered<v1::TryPolicyResponse> {
    let v1::TryPolicyRequest { policy, request } = decode(message)?;
    let tried = match policy.ok_or_else(|| InvalidRequest::missing("policy_id or draft"))? {
        v1::try_policy_request::Policy::PolicyId(id) => Tried::Id(id),
        v1::try_policy_request::Policy::Draft(text) => Tried::Draft(text),
    };
    let request = Request::from_wire(request.ok_or_else(|| InvalidRequest::missing("request"))?)?;
    let snapshot = decider.store.snapshot();
    Ok(wire::try_response(
        decider.try_policy(&snapshot, tried, request).await?,
        &snapshot.revision,
    ))
}

pub async fn list_permissions(
    decider: Arc<Decider>,
    message: Bytes,
    trace: Option<Trace>,
) -> Answered<v1::ListPermissionsResponse> {
    let (request, resource_type) = Request::from_listing(decode(message)?)?;
    let snapshot = decider.store.snapshot();
    let permissions = decider
        .logged_permissions(&snapshot, request, &resource_type, trace)
        .await?;
    Ok(v1::ListPermissionsResponse {
        permissions: permissions.into_iter().map(Permission::into_wire).collect(),
        revision: snapshot.revision.to_string(),
    })
}

pub async fn plan_resources(
    decider: Arc<Decider>,
    message: Bytes,
    trace: Option<Trace>,
) -> Answered<v1::PlanResourcesResponse> {
    let (request, sql) = Request::from_planning(decode(message)?)?;
    let snapshot = decider.store.snapshot();
    Ok(wire::plan_response(
        decider
            .plan(&snapshot, request, sql.as_ref(), trace)
            .await?,
        &snapshot.revision,
    )?)
}

pub async fn get_status(
    decider: Arc<Decider>,
    message: Bytes,
    _: Option<Trace>,
) -> Answered<v1::GetStatusResponse> {
    let v1::GetStatusRequest {} = decode(message)?;
    let snapshot = decider.store.snapshot();
    Ok(wire::status_response(
        &snapshot.revision,
        snapshot.counts,
        &decider.store.history(),
        &decider.warnings(&snapshot),
        decider.checker(),
    ))
}
