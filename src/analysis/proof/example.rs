//! From the search's values to a small request that the real evaluator confirms.

use jiff::Timestamp;
use serde_json::Value as Json;

use super::relationships::granting;
use crate::analysis::logic::{Assignment, Circuit, Input, STRANGER, StepBudget, USUAL_TIME};
use crate::engine::{Call, Clock, Query, Snapshot};
use crate::model::answer::{Decision, Reason};
use crate::model::expr::Root;
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::request::{Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value, ValueRef};

/// How many smaller requests are tried.
const MAX_CUTS: usize = 500;
const STEPS_PER_REPLAY: usize = 100;

/// Runs `body` on a request. `None` if it is invalid, or if what came of it could be otherwise at another time.
pub fn replay<'s, R>(
    snapshot: &'s Snapshot,
    request: &Request,
    budget: &StepBudget<'_>,
    body: impl FnOnce(&Call<'s, '_>, &Query<'_>) -> Option<R>,
) -> Option<R> {
    let call = Call::new(snapshot, Clock::on_first_use(|| Timestamp::UNIX_EPOCH));
    let result = body(&call, &call.query(request).ok()?);
    budget.spend(STEPS_PER_REPLAY + call.work() as usize);
    result.filter(|_| !call.clock.was_read())
}

pub fn decide<'s>(
    snapshot: &'s Snapshot,
    request: &Request,
    budget: &StepBudget<'_>,
) -> Option<Decision<'s>> {
    replay(snapshot, request, budget, |call, query| {
        call.decide(query).ok()
    })
}

/// What an example shows, which making it smaller must not change.
pub struct Gist {
    grounds: Vec<(Reason, String, String)>,
    doubts: usize,
}

impl Gist {
    pub fn of(decisions: &[Decision<'_>]) -> Self {
        let grounds = decisions
            .iter()
            .map(|it| (it.reason, it.policy_id.to_string(), it.rule_id.to_string()))
            .collect();
        Self {
            grounds,
            doubts: decisions
                .iter()
                .map(|decision| decision.extras().errors.len())
                .sum(),
        }
    }
}

/// `confirm` gives the gist of a request that is an example. `snapshots` say how a relationship may be granted.
pub fn example(
    circuit: &Circuit<'_>,
    values: &Assignment<'_>,
    snapshots: &[&Snapshot],
    confirm: &dyn Fn(&Request) -> Option<Gist>,
) -> Option<Request> {
    let bare = request(circuit, values).checked().ok()?;
    let mut candidates: Vec<Request> = snapshots
        .iter()
        .map(|snapshot| Request {
            relationships: granting(snapshot, values, &bare),
            ..bare.clone()
        })
        .collect();
    candidates.push(bare);
    candidates.dedup();
    let (request, gist) = candidates
        .into_iter()
        .find_map(|request| confirm(&request).map(|gist| (request, gist)))?;
    Some(shrunk(request, &|smaller| {
        confirm(smaller).is_some_and(|it| it.grounds == gist.grounds && it.doubts <= gist.doubts)
    }))
}

fn request(circuit: &Circuit<'_>, values: &Assignment<'_>) -> Request {
    let part = |root: Root| values.input(Input::Part(root));
    let name = |root: Root| part(root).as_ref().and_then(Value::as_str).map(Text::from);
    let named = |root: Root, usual: &str| {
        name(root)
            .or_else(|| circuit.suggestions(circuit.part(root)).into_iter().next())
            .unwrap_or(usual.into())
    };
    let map = |root: Root| {
        let mut entries = if let Some(Value::Map(map)) = part(root) {
            map.into_entries()
        } else {
            Vec::new()
        };
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        Map::from_iter(entries)
    };
    let names = |root: Root| match part(root) {
        Some(Value::List(items)) => items
            .iter()
            .filter_map(Value::as_str)
            .map(Text::from)
            .collect(),
        _ => Vec::new(),
    };
    let mut context = map(Root::Context);
    context.insert(
        "now".into(),
        values
            .input(Input::Now)
            .unwrap_or_else(|| ValueRef::Time(USUAL_TIME).to_plain()),
    );
    let subject = Subject {
        kind: name(Root::SubjectType)
            .filter(|kind| kind != DEFAULT_SUBJECT_TYPE)
            .unwrap_or_default(),
        id: name(Root::SubjectId).unwrap_or(STRANGER.into()),
        roles: names(Root::SubjectRoles).into(),
        groups: names(Root::SubjectGroups),
        attrs: map(Root::SubjectAttrs),
        membership: map(Root::Membership),
    };
    let (kind, id) = (
        named(Root::ResourceType, "thing"),
        name(Root::ResourceId).unwrap_or_default(),
    );
    Request {
        subject: Some(subject),
        action: Some(named(Root::Action, "read")),
        resource: Some(Resource {
            kind,
            id,
            attrs: map(Root::ResourceAttrs),
            tags: map(Root::Tags),
        }),
        context,
        claims: map(Root::Claims),
        tenant: name(Root::Tenant),
        application: name(Root::Application),
        ..Request::default()
    }
}

/// Drops one key or item after another, for as long as it stays an example.
fn shrunk(mut request: Request, is_example: &dyn Fn(&Request) -> bool) -> Request {
    let mut next = 0;
    for _ in 0..MAX_CUTS {
        let mut json = serde_json::to_value(&request).unwrap_or_default();
        if !cut(&mut json, &mut { next }) {
            break;
        }
        let claims = json
            .as_object_mut()
            .and_then(|fields| fields.shift_remove("claims"))
            .unwrap_or_default();
        let smaller = serde_json::from_value(json).and_then(|rest| {
            Ok(Request {
                claims: serde_json::from_value(claims)?,
                ..rest
            })
        });
        match smaller
            .ok()
            .filter(|smaller| *smaller != request && is_example(smaller))
        {
            Some(smaller) => request = smaller,
            None => next += 1,
        }
    }
    request
}

/// Removes the part that comes after `skipped` others, with a part before those inside it. False if there is none.
fn cut(json: &mut Json, skipped: &mut usize) -> bool {
    let mut is_next = |inner: &mut Json| match skipped.checked_sub(1) {
        None => Some(true),
        Some(fewer) => {
            *skipped = fewer;
            cut(inner, skipped).then_some(false)
        }
    };
    match json {
        Json::Array(items) => {
            let found = items
                .iter_mut()
                .enumerate()
                .find_map(|(place, item)| Some((place, is_next(item)?)));
            found
                .inspect(|(place, is_whole)| drop(is_whole.then(|| items.remove(*place))))
                .is_some()
        }
        Json::Object(map) => {
            let found = map
                .iter_mut()
                .find_map(|(key, value)| Some((is_next(value)?, key.clone())));
            found
                .inspect(|(is_whole, key)| drop(is_whole.then(|| map.shift_remove(key))))
                .is_some()
        }
        _ => false,
    }
}
