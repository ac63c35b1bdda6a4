//! Search over stored data: each subject, resource or action that the files know of is checked in
//! turn.

use serde_json::json;

use super::entities::Parsed;
use super::fields::{required_text, take_object};
use super::page::Page;
use crate::analysis::actions_by_type;
use crate::engine::{Defaults, Snapshot};
use crate::model::answer::Reason;
use crate::model::data::WILDCARD;
use crate::model::request::{InvalidRequest, Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::Map;
use crate::server::call::ServerCall;
use crate::server::error::CallError;
use crate::server::http::reply::{Reply, ok};

/// What a search looks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sought {
    Subjects,
    Resources,
    Actions,
}

/// What is sought, and of which type. An action has none.
struct Target {
    sought: Sought,
    kind: Text,
}

pub async fn search(call: &ServerCall, sought: Sought, mut body: Map) -> Result<Reply, CallError> {
    let decider = &call.sidecar.decider;
    let snapshot = &call.snapshot;
    let page = Page::read(&mut body, sought as u8)?;
    let target = Target::take(sought, &mut body)?;
    let Parsed {
        request: given,
        unreadable,
    } = Parsed::read(&mut body, snapshot)?;

    // A bad request is refused even where there is no candidate.
    let sample = target.request("any");
    let query = Defaults {
        request: &given,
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
    if let Some(key) = unreadable.first() {
        return ok(&json!({
            "page": { "next_token": "", "count": 0 },
            "results": [],
            "context": { "reason": Reason::InvalidRequest, "errors": [{ "message": key.error().0 }] },
        }));
    }

    let mut names = Vec::new();
    if is_remote || !names_a_stranger(snapshot, &given) {
        names = target.candidates(snapshot, &given)?;
    }
    names.retain(|name| *name >= page.from);
    let requests = (0..names.len()).map(|index| target.request(&names[index]));
    // One more than fits shows whether there is another page, and where it starts.
    let mut allowed = decider
        .search(call.scope(), &given, requests, page.limit + 1)
        .await?;
    let next_token = match allowed.get(page.limit) {
        Some(next) => page.token_from(&names[*next]),
        None => String::new(),
    };
    allowed.truncate(page.limit);
    let results: Vec<_> = allowed
        .iter()
        .map(|index| target.result(&names[*index]))
        .collect();
    ok(&json!({ "page": { "next_token": next_token, "count": results.len() }, "results": results }))
}

impl Target {
    /// Takes the sought entity out of the body. Only its type counts, and the rest comes from what
    /// is stored.
    fn take(sought: Sought, body: &mut Map) -> Result<Self, InvalidRequest> {
        let (entity, field) = match sought {
            Sought::Subjects => ("subject", "subject.type"),
            Sought::Resources => ("resource", "resource.type"),
            Sought::Actions => {
                body.take("action");
                return Ok(Self {
                    sought,
                    kind: Text::default(),
                });
            }
        };
        let given = take_object(body, entity)?.ok_or_else(|| InvalidRequest::missing(entity))?;
        Ok(Self {
            sought,
            kind: required_text(&given, field)?,
        })
    }

    /// The ids or the actions to try, sorted.
    fn candidates(
        &self,
        snapshot: &Snapshot,
        given: &Request,
    ) -> Result<Vec<Text>, InvalidRequest> {
        let mut names: Vec<Text> = Vec::new();
        match self.sought {
            Sought::Subjects => {
                names.extend(snapshot.subject_ids(&self.kind).into_iter().map(Text::from));
                if snapshot.has_wildcard(&self.kind) {
                    names.push(WILDCARD.into());
                }
            }
            Sought::Resources => names.extend(
                snapshot
                    .resource_ids(&self.kind)
                    .into_iter()
                    .map(Text::from),
            ),
            Sought::Actions => {
                let kind = given
                    .resource
                    .as_ref()
                    .map(|resource| resource.kind.as_str());
                for (_, actions) in actions_by_type(snapshot, kind)? {
                    names.extend(actions.into_iter().filter(|action| !action.ends_with('*')));
                }
            }
        }
        names.sort_unstable();
        names.dedup();
        Ok(names)
    }

    /// The part of a request that one candidate fills.
    fn request(&self, name: &str) -> Request {
        let mut request = Request::default();
        let kind = self.kind.clone();
        match self.sought {
            Sought::Subjects => {
                request.subject = Some(Subject {
                    kind,
                    id: name.into(),
                    ..Subject::default()
                })
            }
            Sought::Resources => {
                request.resource = Some(Resource {
                    kind,
                    id: name.into(),
                    ..Resource::default()
                })
            }
            Sought::Actions => request.action = Some(name.into()),
        }
        request
    }

    fn result(&self, name: &str) -> serde_json::Value {
        match self.sought {
            Sought::Actions => json!({ "name": name }),
            Sought::Subjects | Sought::Resources => json!({ "type": self.kind, "id": name }),
        }
    }
}

/// Whether the request gives only the id of an entity, and the files store others but not that one.
/// Such a search has no results.
fn names_a_stranger(snapshot: &Snapshot, given: &Request) -> bool {
    if let Some(subject) = &given.subject
        && subject.attrs.is_empty()
        && snapshot.stores_subjects()
        // With `user:*`, the files know of every user.
        && !snapshot.has_wildcard(subject.kind())
        && snapshot.subject_ids(subject.kind()).binary_search(&subject.id.as_str()).is_err()
    {
        return true;
    }
    given.resource.as_ref().is_some_and(|resource| {
        resource.attrs.is_empty()
            && snapshot.stores_resources(&resource.kind)
            && snapshot
                .resource_ids(&resource.kind)
                .binary_search(&resource.id.as_str())
                .is_err()
    })
}
