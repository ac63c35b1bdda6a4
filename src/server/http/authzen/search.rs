//! Search over stored data: each subject, resource or action that the files know of is checked in turn.

use serde_json::json;

use super::entities::{self, Asked, Read, mistyped, optional_text, required_text, take_object};
use crate::analysis::actions_by_type;
use crate::engine::{Defaults, Snapshot};
use crate::model::answer::Reason;
use crate::model::data::WILDCARD;
use crate::model::request::{InvalidRequest, Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value};
use crate::server::call::ServerCall;
use crate::server::error::CallError;
use crate::server::http::reply::{Reply, ok};

const MAX_PAGE: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sought {
    Subjects,
    Resources,
    Actions,
}

/// Where a page starts. A token is the three parts, joined by dots.
struct Page {
    /// Of the request, which may not change from one page to the next.
    fingerprint: String,
    limit: usize,
    /// The first candidate to look at.
    from: Text,
}

impl Page {
    fn read(body: &mut Map, sought: Sought) -> Read<Self> {
        let page = take_object(body, "page")?.unwrap_or_default();
        let mut asked: serde_json::Value = ["subject", "action", "resource", "context"]
            .map(|key| body.get(key).map(Value::to_json))
            .into_iter()
            .collect();
        asked.sort_all_objects();
        let fingerprint =
            blake3::hash(format!("{}{asked}", sought as u8).as_bytes()).to_hex()[..16].to_owned();
        let limit = match page.get("limit") {
            None | Some(Value::Null) => None,
            Some(Value::Number(limit)) if *limit >= 0.0 && limit.fract() == 0.0 => {
                Some((*limit as usize).min(MAX_PAGE))
            }
            Some(_) => {
                return Err(mistyped(
                    "page.limit",
                    "a whole number that is not negative",
                ));
            }
        };
        let Some(token) = optional_text(&page, "page.token")?.filter(|token| !token.is_empty())
        else {
            return Ok(Self {
                fingerprint,
                limit: limit.unwrap_or(MAX_PAGE),
                from: "".into(),
            });
        };
        let earlier = Self::from_token(&token).filter(|earlier| {
            earlier.fingerprint == fingerprint && limit.is_none_or(|limit| limit == earlier.limit)
        });
        earlier.ok_or_else(|| mistyped("page.token", "the next_token of this same request"))
    }

    fn from_token(token: &str) -> Option<Self> {
        let [fingerprint, limit, from] = token.split('.').collect::<Vec<_>>()[..] else {
            return None;
        };
        let bytes: Option<Vec<u8>> = from
            .as_bytes()
            .chunks(2)
            .map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok())
            .collect();
        Some(Self {
            fingerprint: fingerprint.to_owned(),
            limit: limit.parse::<usize>().ok()?.min(MAX_PAGE),
            from: Text::from_utf8(bytes?).ok()?,
        })
    }

    fn token_from(&self, next: &str) -> String {
        next.bytes().fold(
            format!("{}.{}.", self.fingerprint, self.limit),
            |token, byte| token + &format!("{byte:02x}"),
        )
    }
}

pub async fn search(call: &ServerCall, sought: Sought, mut body: Map) -> Result<Reply, CallError> {
    let page = Page::read(&mut body, sought)?;
    // Of what is sought only the type counts; the rest comes from what is stored.
    let mut sought_type = |key, field| {
        required_text(
            &take_object(&mut body, key)?.ok_or_else(|| InvalidRequest::missing(key))?,
            field,
        )
    };
    let kind = match sought {
        Sought::Subjects => sought_type("subject", "subject.type")?,
        Sought::Resources => sought_type("resource", "resource.type")?,
        Sought::Actions => {
            body.take("action");
            Text::default()
        }
    };
    let decider = &call.sidecar.decider;
    let snapshot = &call.snapshot;
    let Asked {
        request: defaults,
        doubts,
    } = entities::request(&mut body, snapshot)?;

    let ask = |name: &str| match sought {
        Sought::Subjects => Request {
            subject: Some(Subject {
                kind: kind.clone(),
                id: name.into(),
                ..Subject::default()
            }),
            ..Request::default()
        },
        Sought::Resources => Request {
            resource: Some(Resource {
                kind: kind.clone(),
                id: name.into(),
                ..Resource::default()
            }),
            ..Request::default()
        },
        Sought::Actions => Request {
            action: Some(name.into()),
            ..Request::default()
        },
    };
    let sample = ask("any");
    let query = Defaults {
        request: &defaults,
        ..decider.defaults()
    }
    .query(&sample)?;
    let is_remote = decider.spicedb.is_some();
    if is_remote
        && sought != Sought::Actions
        && snapshot.asks_relations(&query.resource.kind, query.action)
    {
        let why = "the rules for this action use `rel`, and SpiceDB's subjects and resources are not known here";
        return Err(CallError::Inexpressible(format!(
            "{why}; ask SpiceDB's LookupResources or LookupSubjects"
        )));
    }

    if let Some((field, wanted)) = doubts.first() {
        let context = json!({ "reason": Reason::InvalidRequest, "errors": [{ "message": mistyped(field, wanted).0 }] });
        return ok(
            &json!({ "page": { "next_token": "", "count": 0 }, "results": [], "context": context }),
        );
    }
    let is_unknown = !is_remote && names_a_stranger(snapshot, &defaults);
    let mut names = if is_unknown {
        Vec::new()
    } else {
        candidates(snapshot, sought, &kind, &defaults)?
    };
    names.retain(|name| *name >= page.from);
    // One more than fits shows whether there is another page, and where it starts.
    let requests = (0..names.len()).map(|index| ask(&names[index]));
    let allowed = decider
        .search(call.scope(), &defaults, requests, page.limit + 1)
        .await?;
    let mut found: Vec<&Text> = allowed.into_iter().map(|index| &names[index]).collect();
    let next_token = found
        .get(page.limit)
        .map(|next| page.token_from(next))
        .unwrap_or_default();
    found.truncate(page.limit);
    let result = |name: &&Text| {
        if sought == Sought::Actions {
            json!({ "name": name })
        } else {
            json!({ "type": kind, "id": name })
        }
    };
    ok(
        &json!({ "page": { "next_token": next_token, "count": found.len() }, "results": found.iter().map(result).collect::<Vec<_>>() }),
    )
}

/// Whether the request gives only the id of an entity, and the files store others but not that one.
fn names_a_stranger(snapshot: &Snapshot, given: &Request) -> bool {
    let is_unknown = |stores_some: bool, known: Vec<&str>, id: &str| {
        stores_some && known.binary_search(&id).is_err()
    };
    // With `user:*`, the files know of every user.
    let subject = given
        .subject
        .as_ref()
        .filter(|it| it.attrs.is_empty() && !snapshot.has_wildcard(it.kind()));
    let resource = given
        .resource
        .as_ref()
        .filter(|resource| resource.attrs.is_empty());
    subject.is_some_and(|it| {
        is_unknown(
            snapshot.stores_subjects(),
            snapshot.subject_ids(it.kind()),
            &it.id,
        )
    }) || resource.is_some_and(|it| {
        is_unknown(
            snapshot.stores_resources(&it.kind),
            snapshot.resource_ids(&it.kind),
            &it.id,
        )
    })
}

/// Sorted.
fn candidates(snapshot: &Snapshot, sought: Sought, kind: &str, given: &Request) -> Read<Vec<Text>> {
    Ok(match sought {
        Sought::Subjects => {
            let everyone = snapshot.has_wildcard(kind).then_some(WILDCARD);
            let mut ids: Vec<Text> = snapshot
                .subject_ids(kind)
                .into_iter()
                .chain(everyone)
                .map(Text::from)
                .collect();
            ids.sort_unstable();
            ids
        }
        Sought::Resources => snapshot
            .resource_ids(kind)
            .into_iter()
            .map(Text::from)
            .collect(),
        Sought::Actions => {
            let listed = actions_by_type(
                snapshot,
                given
                    .resource
                    .as_ref()
                    .map(|resource| resource.kind.as_str()),
            )?;
            let mut actions: Vec<Text> = listed
                .into_iter()
                .flat_map(|(_, actions)| actions)
                .filter(|action| !action.ends_with('*'))
                .collect();
            actions.sort_unstable();
            actions.dedup();
            actions
        }
    })
}
