//! Access evaluation, one at a time and many at once.

use std::ops::ControlFlow;

use serde::Serialize;

use super::Caller;
use super::entities::{self, Read, mistyped, optional_text, take_object};
use crate::engine::Snapshot;
use crate::model::{Decision, Doubt, InvalidRequest, Map, Obligation, Reason, Request, Value, Via};
use crate::server::decider::{Decider, Item, Purpose, Refusal};
use crate::server::http::reply::{Reply, ok};

#[derive(Serialize)]
struct Evaluation<'a> {
    decision: bool,
    context: Context<'a>,
}

#[derive(Serialize)]
struct Context<'a> {
    reason: Reason,
    #[serde(skip_serializing_if = "str::is_empty")]
    policy_id: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    rule_id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    via: Option<&'a Via>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    obligations: &'a [Obligation],
    #[serde(skip_serializing_if = "str::is_empty")]
    challenge: &'a str,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    errors: &'a [Doubt],
    revision: &'a str,
}

fn evaluation<'a>(decision: &'a Decision<'_>, revision: &'a str) -> Evaluation<'a> {
    let Decision { allowed, reason, policy_id, rule_id, via, obligations, challenge, errors, .. } = decision;
    Evaluation {
        decision: *allowed,
        context: Context {
            reason: *reason,
            policy_id,
            rule_id,
            via: via.as_ref(),
            obligations,
            challenge,
            errors,
            revision,
        },
    }
}

pub async fn one(decider: &Decider, mut body: Map, caller: Caller) -> Result<Reply, Refusal> {
    let snapshot = decider.store.snapshot();
    let item =
        entities::request(&mut body, &snapshot).map(|request| Request { request_id: caller.request_id, ..request });
    let decision = decider.decide_one(&decider.call(&snapshot), &item, Purpose::Single(caller.trace_id)).await?;
    ok(&evaluation(&decision, &snapshot.revision))
}

pub async fn many(decider: &Decider, mut body: Map, caller: Caller) -> Result<Reply, Refusal> {
    let stop_at =
        match optional_text(&take_object(&mut body, "options")?.unwrap_or_default(), "options.evaluations_semantic")?
            .as_deref()
        {
            None | Some("execute_all") => None,
            Some("deny_on_first_deny") => Some(false),
            Some("permit_on_first_permit") => Some(true),
            Some(_) => {
                return Err(mistyped(
                    "options.evaluations_semantic",
                    "execute_all, deny_on_first_deny or permit_on_first_permit",
                )
                .into());
            }
        };
    let listed = match body.take("evaluations") {
        Value::Null => Vec::new(),
        Value::List(listed) => listed,
        _ => return Err(mistyped("evaluations", "an array").into()),
    };
    if listed.is_empty() {
        return one(decider, body, caller).await;
    }
    if listed.len() > decider.max_batch {
        return Err(Refusal::Invalid(format!(
            "evaluations has {} items, past the limit of {} for a batch",
            listed.len(),
            decider.max_batch
        )));
    }

    let snapshot = decider.store.snapshot();
    let mut defaults = Request { request_id: caller.request_id, ..entities::request(&mut body, &snapshot)? };
    // An item's context replaces the default one, where a batch's would merge. Then each item needs its own copy.
    let has_context = |item: &Value| matches!(item, Value::Map(item) if item.get("context").is_some());
    let copied = listed.iter().any(has_context).then(|| std::mem::take(&mut defaults.context));
    if let Some(context) = &copied {
        (defaults.tenant, defaults.application) = (None, None);
        if serde_json::to_vec(context).map_or(0, |json| json.len()) * listed.len() > 4 * decider.max_message_bytes {
            return Err(Refusal::Invalid(
                "context, counted once for each evaluation, passes four times the limit for a message".to_owned(),
            ));
        }
    }
    let items: Vec<Item> = listed.into_iter().map(|listed| item(listed, copied.as_ref(), &snapshot)).collect();

    let mut decisions = Vec::with_capacity(items.len());
    let emit = |_: Option<&Request>, decision: Decision<'_>| {
        let stops = Some(decision.allowed) == stop_at;
        decisions.push(serde_json::value::to_raw_value(&evaluation(&decision, &snapshot.revision)).ok());
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    decider
        .decide_each(&decider.call(&snapshot).with_defaults(&defaults), &items, Purpose::Batch(caller.trace_id), emit)
        .await?;
    ok(&std::collections::BTreeMap::from([("evaluations", decisions)]))
}

/// `copied` is the default context, if items take a copy of it and do not share it.
fn item(listed: Value, copied: Option<&Map>, snapshot: &Snapshot) -> Read<Request> {
    let Value::Map(mut body) = listed else { return Err(InvalidRequest("an evaluation must be an object".to_owned())) };
    if let Some(context) = copied.filter(|_| matches!(body.get("context"), None | Some(Value::Null))) {
        body.insert("context".into(), Value::Map(context.clone()));
    }
    let mut request = entities::request(&mut body, snapshot)?;
    // An action's properties go with the action: the item's own hide the default's, even where it has none.
    let properties = if request.action.is_some() {
        Some(request.context.take("action"))
    } else {
        copied.and_then(|context| context.get("action").cloned())
    };
    properties.into_iter().for_each(|properties| request.context.insert("action".into(), properties));
    Ok(request)
}
