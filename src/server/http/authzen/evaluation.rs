//! Access evaluation, one at a time and many at once.

use std::ops::ControlFlow;
use std::sync::Arc;

use serde::Serialize;

use super::entities::{self, Asked, mistyped, optional_text, take_object};
use crate::decider::OnInvalid;
use crate::engine::Snapshot;
use crate::model::answer::{Decision, EvaluationError, Extras, Reason, Via};
use crate::model::policy::Obligation;
use crate::model::request::{Batch, InvalidRequest, Item, Request};
use crate::model::text::Text;
use crate::model::value::{Map, Value};
use crate::server::call::ServerCall;
use crate::server::error::CallError;
use crate::server::http::reply::{Reply, ok};
use crate::server::observe::shadow::Replay;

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
    #[serde(skip_serializing_if = "str::is_empty")]
    message: &'a str,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    errors: &'a [EvaluationError],
    revision: &'a str,
}

fn evaluation<'a>(decision: &'a Decision<'_>, revision: &'a str) -> Evaluation<'a> {
    let Decision {
        allowed,
        reason,
        policy_id,
        rule_id,
        via,
        ..
    } = decision;
    let Extras {
        obligations,
        challenge,
        message,
        errors,
        ..
    } = decision.extras();
    Evaluation {
        decision: *allowed,
        context: Context {
            reason: *reason,
            policy_id,
            rule_id,
            via: via.as_ref(),
            obligations,
            challenge,
            message,
            errors,
            revision,
        },
    }
}

pub async fn one(
    call: &ServerCall,
    mut body: Map,
    request_id: Option<Text>,
) -> Result<Reply, CallError> {
    let mut asked = entities::request(&mut body, &call.snapshot)?;
    asked.request.request_id = request_id;
    // A request that lacks a part is an error. One with a property that cannot be read is denied.
    call.sidecar.decider.defaults().query(&asked.request)?;
    let decision = call
        .check(&mut asked.into_item(), OnInvalid::Deny, Replay::one)
        .await?;
    ok(&evaluation(&decision, &call.snapshot.revision))
}

pub async fn many(
    call: &ServerCall,
    mut body: Map,
    request_id: Option<Text>,
) -> Result<Reply, CallError> {
    let stop_at = match optional_text(
        &take_object(&mut body, "options")?.unwrap_or_default(),
        "options.evaluations_semantic",
    )?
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
        return one(call, body, request_id).await;
    }
    if listed.len() > call.sidecar.max_batch {
        return Err(CallError::Invalid(format!(
            "evaluations has {} items, past the limit of {} for a batch",
            listed.len(),
            call.sidecar.max_batch
        )));
    }

    let snapshot = &call.snapshot;
    let Asked { request, doubts } = entities::request(&mut body, snapshot)?;
    let defaults = Request {
        request_id,
        ..request
    };
    let action_alone = Arc::new(
        defaults
            .context
            .get("action")
            .map(|it| ("action".into(), it.clone()))
            .into_iter()
            .collect(),
    );
    let items: Vec<Item> = listed
        .into_iter()
        .map(|listed| item(listed, &action_alone, &doubts, snapshot))
        .collect();

    let mut decisions = Vec::with_capacity(items.len());
    let emit = |_: &str, decision: Decision<'_>| {
        let stops = Some(decision.allowed) == stop_at;
        decisions
            .push(serde_json::value::to_raw_value(&evaluation(&decision, &snapshot.revision)).ok());
        if stops {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    call.batch(Batch { defaults, items }, emit).await?;
    ok(&std::collections::BTreeMap::from([(
        "evaluations",
        decisions,
    )]))
}

/// `action_alone` is the default action's properties as a context, and `doubts` are those of the defaults.
fn item(
    listed: Value,
    action_alone: &Arc<Map>,
    doubts: &[(&'static str, &'static str)],
    snapshot: &Snapshot,
) -> Item {
    let Value::Map(mut body) = listed else {
        return Err(InvalidRequest("an evaluation must be an object".to_owned()));
    };
    let inherits = |key: &str| matches!(body.get(key), None | Some(Value::Null));
    let inherited: Vec<_> = doubts
        .iter()
        .filter(|(field, _)| field.split('.').next().is_some_and(inherits))
        .collect();
    let has_context = !inherits("context");
    let mut asked = entities::request(&mut body, snapshot)?;
    asked.doubts.extend(inherited);
    let request = &mut asked.request;
    // An action's properties go with the action: the item's own hide the default's, even where it has none.
    if request.action.is_some() {
        let properties = request.context.take("action");
        request.context.insert("action".into(), properties);
    } else if request.context.get("action").is_some() {
        request.context = std::mem::take(&mut request.context)
            .into_entries()
            .into_iter()
            .filter(|(key, _)| key != "action")
            .collect();
    }
    // An item's context replaces the default one, where a batch's would merge.
    if has_context {
        request.base_context = Some(action_alone.clone());
        request.tenant.get_or_insert_default();
        request.application.get_or_insert_default();
    }
    asked.into_item()
}
