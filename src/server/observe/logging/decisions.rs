//! The decision log: one line of JSON for each decision.

use std::cell::RefCell;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::redaction::{AllowList, Asked};
use super::{LineQueue, own_handle};
use crate::engine::{Call, Query};
use crate::model::answer::{Access, Decision, Permission, PlanKind, Reason, Via};
use crate::model::request::Request;
use crate::server::observe::telemetry::Trace;
use crate::server::{LogConfig, LoggedDecisions};

pub struct DecisionLog {
    pub queue: Arc<LineQueue>,
    only: LoggedDecisions,
    sample: f64,
    allowed: AllowList,
    pub has_listings: bool,
}

/// A plan's condition holds the values of attributes, so only its kind is logged.
#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Listed {
    Plan(PlanKind),
    Permissions {
        allowed: usize,
        conditional: usize,
        denied: usize,
    },
}

impl Listed {
    pub fn permissions(rows: &[Permission]) -> Self {
        let count = |access| rows.iter().filter(|row| row.access == access).count();
        Self::Permissions {
            allowed: count(Access::Allowed),
            conditional: count(Access::Conditional),
            denied: count(Access::Denied),
        }
    }
}

/// How every line starts.
#[derive(Serialize)]
struct Head<'a> {
    #[serde(serialize_with = "as_text")]
    time: jiff::Timestamp,
    #[serde(skip_serializing_if = "str::is_empty")]
    request_id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    trace_id: Option<String>,
    revision: &'a str,
}

impl<'a> Head<'a> {
    fn new(call: &'a Call<'_, '_>, request_id: &'a str, trace: Option<&'a Trace>) -> Self {
        Self {
            time: call.clock.now(),
            request_id,
            trace_id: trace.map(|trace| format!("{:032x}", trace.id)),
            revision: &call.snapshot.revision,
        }
    }
}

#[derive(Serialize)]
struct ListingLine<'a> {
    #[serde(flatten)]
    head: Head<'a>,
    #[serde(flatten)]
    listed: Listed,
    #[serde(flatten)]
    asked: Asked<'a>,
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    head: Head<'a>,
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
    /// Why a token failed, in one fixed word.
    #[serde(skip_serializing_if = "Option::is_none")]
    token_error: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    http: Option<&'a HttpEntry<'a>>,
    #[serde(flatten)]
    asked: Option<Asked<'a>>,
}

/// What a decision was about.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// `None` if it could not be read.
    pub request: Option<&'a Request>,
    /// `None` if the request or its token is not valid.
    pub query: Option<&'a Query<'a>>,
    pub trace: Option<Trace>,
    pub http: Option<&'a HttpEntry<'a>>,
}

/// Of a proxy's request. Its path and its query may hold secrets, so only its route is named.
#[derive(Serialize)]
pub struct HttpEntry<'a> {
    #[serde(skip)]
    pub request_id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub route: Option<&'a str>,
    pub status: u16,
    /// Why it has no route.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refused: Option<String>,
}

fn as_text<S: serde::Serializer>(time: &jiff::Timestamp, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(time)
}

impl DecisionLog {
    pub fn start(config: &LogConfig, path: &Path) -> io::Result<Self> {
        let path = path.to_owned();
        let open = move || {
            if path == Path::new("-") {
                own_handle(io::stdout())
            } else {
                append_to(&path)
            }
        };
        let queue = LineQueue::start(
            "sayso-decisions",
            config.decision_log_queue as usize,
            config.decision_log_full,
            open,
        )?;
        Ok(Self {
            queue,
            only: config.decision_log_only,
            sample: config.decision_log_sample,
            has_listings: config.decision_log_plans,
            allowed: AllowList(config.decision_log_attrs.clone()),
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

    fn skips(&self, is_allowed: bool) -> bool {
        is_allowed && self.only == LoggedDecisions::Denials
            || self.sample < 1.0 && fastrand::f64() >= self.sample
    }

    /// The line for a plan or a list of permissions, if it is one to log.
    pub fn listing_line(
        &self,
        call: &Call<'_, '_>,
        query: &Query<'_>,
        listed: Listed,
        trace: Option<Trace>,
    ) -> Option<Vec<u8>> {
        let grants = !matches!(
            listed,
            Listed::Plan(PlanKind::Never)
                | Listed::Permissions {
                    allowed: 0,
                    conditional: 0,
                    ..
                }
        );
        if !self.has_listings || self.skips(grants) {
            return None;
        }
        let line = ListingLine {
            head: Head::new(call, query.request_id, trace.as_ref()),
            listed,
            asked: self.allowed.asked(query, &call.defaults.relationships),
        };
        serde_json::to_vec(&line)
            .ok()
            .map(|line| [line, vec![b'\n']].concat())
    }

    /// Adds the decision's line to `out`, if it is one to log.
    pub fn write_line(
        &self,
        call: &Call<'_, '_>,
        entry: Entry<'_>,
        decision: &Decision<'_>,
        out: &mut Vec<u8>,
    ) {
        let Entry {
            request,
            query,
            trace,
            http,
        } = entry;
        let request_id = http
            .map(|it| it.request_id)
            .or(request.map(|it| call.request_id(it)))
            .unwrap_or("");
        if self.skips(decision.allowed) {
            return;
        }
        let line = Line {
            head: Head::new(call, request_id, trace.as_ref()),
            http,
            token_error: request
                .filter(|_| query.is_none())
                .and_then(|it| call.token_error(it))
                .map(|it| it.cause),
            allowed: decision.allowed,
            reason: decision.reason,
            policy_id: &decision.policy_id,
            rule_id: &decision.rule_id,
            via: decision.via.as_ref(),
            challenge: &decision.extras().challenge,
            asked: query.map(|query| self.allowed.asked(query, &call.defaults.relationships)),
        };
        // Writing plain values to memory cannot fail.
        let _ = serde_json::to_writer(&mut *out, &line);
        out.push(b'\n');
    }
}

/// Opens a log for appending, and ends a line that a killed process left half written.
fn append_to(path: &Path) -> io::Result<File> {
    let mut file = OpenOptions::new()
        .create(true)
        .read(true)
        .append(true)
        .open(path)?;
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
