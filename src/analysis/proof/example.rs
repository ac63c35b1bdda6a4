//! From the solver's values to a small request that the real evaluator confirms.
//!
//! The request is then shrunk as a property test's input is: one key or item after another is
//! dropped, for as long as the same rules still decide it in the same way.

use jiff::Timestamp;
use serde_json::Value as Json;

use super::relationships::relationships_for;
use crate::analysis::logic::{Assignment, Circuit, Input, STRANGER, StepBudget, USUAL_TIME};
use crate::engine::{Call, Clock, Query, Snapshot};
use crate::model::answer::{Decision, Reason};
use crate::model::expr::Root;
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::request::{Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value, ValueRef};

/// How many smaller requests are tried.
const MAX_SHRINK_ATTEMPTS: usize = 500;
const STEPS_PER_REPLAY: usize = 100;

/// Runs `body` on a request in the real engine. `None` if the request is invalid, or if the clock
/// was read, since the result could then be another at another time.
pub fn replay<'s, R>(
    snapshot: &'s Snapshot,
    request: &Request,
    budget: &StepBudget<'_>,
    body: impl FnOnce(&Call<'s, '_>, &Query<'_>) -> Option<R>,
) -> Option<R> {
    let call = Call::new(snapshot, Clock::on_first_use(|| Timestamp::UNIX_EPOCH));
    let result = body(&call, &call.query(request).ok()?);
    budget.spend(STEPS_PER_REPLAY + call.work() as usize);
    if call.clock.was_read() {
        return None;
    }
    result
}

/// The engine's decision, on the terms of [`replay`].
pub fn decide<'s>(
    snapshot: &'s Snapshot,
    request: &Request,
    budget: &StepBudget<'_>,
) -> Option<Decision<'s>> {
    replay(snapshot, request, budget, |call, query| {
        call.decide(query).ok()
    })
}

/// Why an example is decided as it is, which shrinking it must not change.
#[derive(Default)]
pub struct Rationale {
    /// One for each snapshot that decided it.
    grounds: Vec<Grounds>,
    error_count: usize,
}

#[derive(PartialEq)]
struct Grounds {
    reason: Reason,
    policy_id: String,
    rule_id: String,
}

impl Rationale {
    pub fn of(decisions: &[Decision<'_>]) -> Self {
        let mut rationale = Self::default();
        for decision in decisions {
            rationale.grounds.push(Grounds {
                reason: decision.reason,
                policy_id: decision.policy_id.to_string(),
                rule_id: decision.rule_id.to_string(),
            });
            rationale.error_count += decision.extras().errors.len();
        }
        rationale
    }

    /// Whether it has the same grounds, and no more evaluation errors.
    fn preserves(&self, original: &Self) -> bool {
        self.grounds == original.grounds && self.error_count <= original.error_count
    }
}

/// A small request made from `values`, if `confirm` takes it for an example by giving its
/// rationale. The relationships that it needs may follow the model of any of `snapshots`.
pub fn confirmed_example(
    circuit: &Circuit<'_>,
    values: &Assignment<'_>,
    snapshots: &[&Snapshot],
    confirm: &dyn Fn(&Request) -> Option<Rationale>,
) -> Option<Request> {
    let bare = RequestParts { circuit, values }.request().checked().ok()?;
    let mut candidates = Vec::new();
    for snapshot in snapshots {
        candidates.push(Request {
            relationships: relationships_for(snapshot, values, &bare),
            ..bare.clone()
        });
    }
    candidates.push(bare);
    candidates.dedup();
    for request in candidates {
        if let Some(original) = confirm(&request) {
            let is_example = |smaller: &Request| {
                confirm(smaller).is_some_and(|rationale| rationale.preserves(&original))
            };
            return Some(shrink(request, &is_example));
        }
    }
    None
}

/// Reads the parts of a request from the solver's values.
struct RequestParts<'a> {
    circuit: &'a Circuit<'a>,
    values: &'a Assignment<'a>,
}

impl RequestParts<'_> {
    fn request(&self) -> Request {
        // The time is always given, so that no replay reads the clock.
        let mut context = self.map(Root::Context);
        let now = self
            .values
            .input(Input::Now)
            .unwrap_or_else(|| ValueRef::Time(USUAL_TIME).to_plain());
        context.insert("now".into(), now);
        let subject = Subject {
            kind: self
                .name(Root::SubjectType)
                .filter(|kind| kind != DEFAULT_SUBJECT_TYPE)
                .unwrap_or_default(),
            id: self.name(Root::SubjectId).unwrap_or(STRANGER.into()),
            roles: self.names(Root::SubjectRoles).into(),
            groups: self.names(Root::SubjectGroups),
            attrs: self.map(Root::SubjectAttrs),
            membership: self.map(Root::Membership),
        };
        let kind = self.required_name(Root::ResourceType, "thing");
        let id = self.name(Root::ResourceId).unwrap_or_default();
        Request {
            subject: Some(subject),
            action: Some(self.required_name(Root::Action, "read")),
            resource: Some(Resource {
                kind,
                id,
                attrs: self.map(Root::ResourceAttrs),
                tags: self.map(Root::Tags),
            }),
            context,
            claims: self.map(Root::Claims),
            tenant: self.name(Root::Tenant),
            application: self.name(Root::Application),
            ..Request::default()
        }
    }

    fn value(&self, root: Root) -> Option<Value> {
        self.values.input(Input::Part(root))
    }

    fn name(&self, root: Root) -> Option<Text> {
        self.value(root)?.as_str().map(Text::from)
    }

    /// If the name makes no difference, this is one that the rules mention, or else `fallback`.
    fn required_name(&self, root: Root, fallback: &str) -> Text {
        if let Some(name) = self.name(root) {
            return name;
        }
        let mentioned = self.circuit.suggestions(self.circuit.part(root));
        mentioned.into_iter().next().unwrap_or(fallback.into())
    }

    fn names(&self, root: Root) -> Vec<Text> {
        let Some(Value::List(items)) = self.value(root) else {
            return Vec::new();
        };
        items
            .iter()
            .filter_map(Value::as_str)
            .map(Text::from)
            .collect()
    }

    /// The map, with its keys sorted.
    fn map(&self, root: Root) -> Map {
        let Some(Value::Map(map)) = self.value(root) else {
            return Map::new();
        };
        let mut entries = map.into_entries();
        entries.sort_by(|(a, _), (b, _)| a.cmp(b));
        Map::from_iter(entries)
    }
}

/// Drops one key or item after another, and keeps each result that is still an example.
fn shrink(mut request: Request, is_example: &dyn Fn(&Request) -> bool) -> Request {
    let mut needed_parts = 0;
    for _ in 0..MAX_SHRINK_ATTEMPTS {
        let mut json = serde_json::to_value(&request).unwrap_or_default();
        let mut skip = needed_parts;
        if !remove_part(&mut json, &mut skip) {
            break;
        }
        match request_from_json(json) {
            Some(smaller) if smaller != request && is_example(&smaller) => request = smaller,
            _ => needed_parts += 1,
        }
    }
    request
}

/// Reads back a request that was written as JSON. A request's own deserializer skips claims,
/// since no caller may send them, so those are read apart.
fn request_from_json(mut json: Json) -> Option<Request> {
    let claims = json
        .as_object_mut()
        .and_then(|fields| fields.shift_remove("claims"))
        .unwrap_or_default();
    let rest = serde_json::from_value(json).ok()?;
    Some(Request {
        claims: serde_json::from_value(claims).ok()?,
        ..rest
    })
}

/// Counts off `skip` keys and items in pre-order, and removes the next. False if there is none.
fn remove_part(json: &mut Json, skip: &mut usize) -> bool {
    match json {
        Json::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                if *skip == 0 {
                    items.remove(index);
                    return true;
                }
                *skip -= 1;
                if remove_part(item, skip) {
                    return true;
                }
            }
        }
        Json::Object(map) => {
            for (key, value) in map.iter_mut() {
                if *skip == 0 {
                    let key = key.clone();
                    map.shift_remove(&key);
                    return true;
                }
                *skip -= 1;
                if remove_part(value, skip) {
                    return true;
                }
            }
        }
        _ => {}
    }
    false
}
