//! The decision log: one line of JSON for each decision, with attribute values only by allow-list.

use std::cell::RefCell;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use serde::Serialize;

use super::{LineQueue, own_handle};
use crate::engine::{Call, Query};
use crate::model::{Decision, Map, Reason, Root, Text, Value, Via};
use crate::server::{LogConfig, LoggedDecisions};

/// A batch repeats what its items share on every line, so each part of a line is bounded.
const MAX_PART_BYTES: usize = 4096;
const MAPS: [Root; 5] = [Root::SubjectAttrs, Root::Membership, Root::ResourceAttrs, Root::Tags, Root::Context];

/// The trace id of a W3C `traceparent` header.
#[derive(Clone, Copy)]
pub struct TraceId([u8; 32]);

impl TraceId {
    pub fn of(headers: &http::HeaderMap) -> Option<Self> {
        let mut parts = headers.get("traceparent")?.as_bytes().split(|byte| *byte == b'-');
        let id: [u8; 32] = parts.nth(1)?.try_into().ok()?;
        (id.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f')) && id != [b'0'; 32]).then_some(Self(id))
    }
}

/// An entry of the allow-list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LoggedField {
    Key(Root, Text),
    All(Root),
    Relationships,
}

impl FromStr for LoggedField {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match MAPS.into_iter().find_map(|root| Some((root, text.strip_prefix(root.name())?.strip_prefix('.')?))) {
            Some((root, "*")) => Ok(Self::All(root)),
            Some((root, key)) if !key.is_empty() => Ok(Self::Key(root, key.into())),
            _ if text == "relationships" => Ok(Self::Relationships),
            _ => Err(
                "write `relationships`, or subject.attrs, subject.membership, resource.attrs, resource.tags or context with .KEY or .*",
            ),
        }
    }
}

pub struct DecisionLog {
    pub queue: Arc<LineQueue>,
    only: LoggedDecisions,
    sample: f64,
    allowed: Vec<LoggedField>,
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(serialize_with = "as_text")]
    time: jiff::Timestamp,
    #[serde(skip_serializing_if = "str::is_empty")]
    request_id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    trace_id: Option<&'a str>,
    revision: &'a str,
    allowed: bool,
    reason: Reason,
    #[serde(skip_serializing_if = "str::is_empty")]
    policy_id: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    rule_id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    via: Option<&'a Via>,
    #[serde(skip_serializing_if = "str::is_empty")]
    challenge: &'a str,
    #[serde(flatten)]
    asked: Option<Asked<'a>>,
}

/// The request, in the form that `sayso diff` can replay.
#[derive(Serialize)]
struct Asked<'a> {
    subject: Party<'a>,
    action: &'a str,
    resource: Party<'a>,
    #[serde(skip_serializing_if = "str::is_empty")]
    tenant: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    application: &'a str,
    #[serde(skip_serializing_if = "Map::is_empty")]
    context: Map,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    relationships: Vec<&'a Text>,
    /// The parts of the request of which something is not on this line.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    omitted: Vec<&'static str>,
}

#[derive(Default, Serialize)]
struct Party<'a> {
    #[serde(rename = "type")]
    kind: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    id: &'a str,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    roles: &'a [Text],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    groups: &'a [Text],
    #[serde(skip_serializing_if = "Map::is_empty")]
    attrs: Map,
    #[serde(skip_serializing_if = "Map::is_empty")]
    membership: Map,
    #[serde(skip_serializing_if = "Map::is_empty")]
    tags: Map,
}

fn as_text<S: serde::Serializer>(time: &jiff::Timestamp, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(time)
}

/// Takes the size of `value` from `room`, and says whether there was enough.
fn fits(value: &Value, room: &mut usize) -> bool {
    match value {
        Value::Text(text) => spend(room, text.len()),
        Value::List(items) => spend(room, 0) && items.iter().all(|item| fits(item, room)),
        Value::Map(map) => spend(room, 0) && map.iter().all(|(key, value)| spend(room, key.len()) && fits(value, room)),
        _ => spend(room, 4),
    }
}

fn spend(room: &mut usize, bytes: usize) -> bool {
    *room = room.saturating_sub(bytes + 3);
    *room > 0
}

fn all_fit<'a>(texts: impl IntoIterator<Item = &'a Text>) -> bool {
    let mut room = MAX_PART_BYTES;
    texts.into_iter().all(|text| spend(&mut room, text.len()))
}

impl DecisionLog {
    pub fn start(config: &LogConfig, path: &Path) -> io::Result<Self> {
        let path = path.to_owned();
        let open = move || if path == Path::new("-") { own_handle(io::stdout()) } else { append_to(&path) };
        let queue =
            LineQueue::start("sayso-decisions", config.decision_log_queue as usize, config.decision_log_full, open)?;
        Ok(Self {
            queue,
            only: config.decision_log_only,
            sample: config.decision_log_sample,
            allowed: config.decision_log_attrs.clone(),
        })
    }

    /// Queues what `write` writes, through a buffer that the thread keeps.
    pub fn push_now(&self, write: impl FnOnce(&mut Vec<u8>)) {
        thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
        BUFFER.with_borrow_mut(|buffer| {
            buffer.clear();
            write(buffer);
            if !buffer.is_empty() {
                self.queue.push(buffer);
            }
        });
    }

    /// Adds the decision's line to `out`, if it is one to log. `query` is `None` for a request that could not be read.
    pub fn write_line(
        &self,
        call: &Call<'_, '_>,
        query: Option<&Query<'_>>,
        decision: &Decision<'_>,
        request_id: &str,
        trace_id: Option<TraceId>,
        out: &mut Vec<u8>,
    ) {
        if decision.allowed && self.only == LoggedDecisions::Denials
            || self.sample < 1.0 && fastrand::f64() >= self.sample
        {
            return;
        }
        let line = Line {
            time: call.clock.now(),
            request_id,
            trace_id: trace_id.as_ref().and_then(|id| str::from_utf8(&id.0).ok()),
            revision: &call.snapshot.revision,
            allowed: decision.allowed,
            reason: decision.reason,
            policy_id: &decision.policy_id,
            rule_id: &decision.rule_id,
            via: decision.via.as_ref(),
            challenge: &decision.challenge,
            asked: query.map(|query| self.asked(query, &call.defaults.relationships)),
        };
        // Writing plain values to memory cannot fail.
        let _ = serde_json::to_writer(&mut *out, &line);
        out.push(b'\n');
    }

    fn asked<'a>(&self, query: &Query<'a>, shared_relationships: &'a [Text]) -> Asked<'a> {
        let (subject, resource, mut omitted) = (query.subject, query.resource, Vec::new());
        let mut kept = |root: Root, layers: &[&Map]| {
            let (kept, is_whole) = self.kept(root, layers);
            omitted.extend((!is_whole).then(|| root.name()));
            kept
        };
        let (subject_attrs, membership) =
            (kept(Root::SubjectAttrs, &[&subject.attrs]), kept(Root::Membership, &[&subject.membership]));
        let (attrs, tags) = (kept(Root::ResourceAttrs, &[&resource.attrs]), kept(Root::Tags, &[&resource.tags]));
        let context = kept(Root::Context, &query.contexts);
        let mut names = |root: Root, names: &'a [Text]| {
            omitted.extend((!all_fit(names)).then(|| root.name()));
            if all_fit(names) { names } else { &[] }
        };
        let (roles, groups) = (names(Root::SubjectRoles, &subject.roles), names(Root::SubjectGroups, &subject.groups));
        let given = || shared_relationships.iter().chain(query.relationships);
        let shows_relationships = self.allowed.contains(&LoggedField::Relationships) && all_fit(given());
        omitted.extend((!shows_relationships && given().next().is_some()).then_some("relationships"));
        Asked {
            subject: Party {
                kind: subject.kind(),
                id: &subject.id,
                roles,
                groups,
                attrs: subject_attrs,
                membership,
                tags: Map::new(),
            },
            action: query.action,
            resource: Party { kind: &resource.kind, id: &resource.id, attrs, tags, ..Party::default() },
            tenant: query.tenant,
            application: query.application,
            context,
            relationships: if shows_relationships { given().collect() } else { Vec::new() },
            omitted,
        }
    }

    /// The allowed keys of some maps, of which the first wins, and whether that is all of their keys.
    fn kept(&self, root: Root, layers: &[&Map]) -> (Map, bool) {
        let (mut kept, mut room) = (Map::new(), MAX_PART_BYTES);
        let mut keep = |key: &Text| {
            let value = layers.iter().find_map(|layer| layer.get(key));
            if let Some(value) = value.filter(|value| spend(&mut room, key.len()) && fits(value, &mut room)) {
                kept.insert(key.clone(), value.clone());
            }
            room > 0
        };
        for field in &self.allowed {
            match field {
                LoggedField::Key(allowed, key) if *allowed == root => drop(keep(key)),
                LoggedField::All(allowed) if *allowed == root => {
                    _ = layers.iter().flat_map(|layer| layer.iter()).all(|(key, _)| keep(key));
                }
                _ => {}
            }
        }
        let is_whole = layers.iter().flat_map(|layer| layer.iter()).all(|(key, _)| kept.get(key).is_some());
        (kept, is_whole)
    }
}

/// Opens a log for appending, and ends a line that a killed process left half written.
fn append_to(path: &Path) -> io::Result<File> {
    let mut file = OpenOptions::new().create(true).read(true).append(true).open(path)?;
    let mut last = [b'\n'];
    if let Some(end) = file.metadata()?.len().checked_sub(1)
        && file.read_exact_at(&mut last, end).is_ok()
        && last != *b"\n"
    {
        // A full disk must not stop the start; the queue reports it.
        let _ = file.write_all(b"\n");
    }
    Ok(file)
}
