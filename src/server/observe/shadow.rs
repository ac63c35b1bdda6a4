//! Shadow policies: each request is decided a second time, from another directory and on a thread of its own.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde::Serialize;

use super::backlog::Backlog;
use super::verdict::{Verdict, Verdicts};
use crate::engine::{Call, Snapshot};
use crate::model::request::{OwnedHttp, Request};
use crate::model::source::Diagnostic;
use crate::model::text::{Text, abridged, printable};
use crate::server::decider::{Decider, Item, Purpose};
use crate::store::Store;

/// About how many bytes of requests may wait.
const BACKLOG_BYTES: usize = 8 << 20;
const LINGER: Duration = Duration::from_millis(10);
const MAX_LINES_A_SECOND: u32 = 200;
const MAX_KEPT: usize = 100;

#[derive(Clone, Copy)]
enum Outcome {
    Same,
    NewlyAllowed,
    NewlyDenied,
    Dropped,
}

pub const OUTCOMES: [&str; 4] = ["same", "newly_allowed", "newly_denied", "dropped"];

pub enum Asked {
    /// With their defaults, if it is a batch.
    Checks(Option<Box<Request>>, Vec<Item>),
    /// One check as it was sent, which is much less to copy, and how to read it.
    Message(Box<[u8]>, fn(&[u8]) -> Item),
    Http(OwnedHttp),
}

impl Asked {
    pub fn one(item: &Item) -> Self {
        Self::Checks(None, vec![item.clone()])
    }
}

/// Gives a request in words, and its id.
type Describe<'a> = &'a dyn Fn() -> (String, Text);

/// One call, and what it was answered.
struct Job {
    asked: Asked,
    live: Verdicts,
    now: Timestamp,
}

/// All those between the same two rules.
#[derive(Clone, Serialize)]
pub struct Disagreement {
    live: Verdict,
    shadow: Verdict,
    count: u64,
    /// The last request, without its attributes.
    request: String,
}

pub struct Shadow {
    backlog: Backlog<Job>,
    counts: [AtomicU64; OUTCOMES.len()],
    /// Set once the directory has loaded.
    pub store: OnceLock<Arc<Store>>,
    /// The latest last.
    kept: Mutex<Vec<Disagreement>>,
}

impl Shadow {
    /// `open` makes a decider that neither counts nor logs. It is tried until it succeeds, since a mistake in the
    /// shadow's directory must not keep the sidecar from serving.
    pub fn start(
        open: impl Fn() -> Result<Decider, Vec<Diagnostic>> + Send + 'static,
        retry: Duration,
    ) -> std::io::Result<Arc<Self>> {
        let (counts, store, kept) = Default::default();
        let shadow = Arc::new(Self {
            backlog: Backlog::new(BACKLOG_BYTES),
            counts,
            store,
            kept,
        });
        let (worker, runtime) = (
            shadow.clone(),
            tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()?,
        );
        let work = move || {
            // On Linux this is the thread's own priority, which those that it starts inherit.
            #[cfg(target_os = "linux")]
            let _ = rustix::process::nice(10);
            let (_span, _context) = (tracing::error_span!("shadow").entered(), runtime.enter());
            let decider = worker.opened(&open, retry);
            let mut lines = (Instant::now(), 0);
            loop {
                let jobs = worker.backlog.take(LINGER);
                decider.keys.follow(&decider.store.snapshot().gateway);
                jobs.into_iter()
                    .for_each(|job| runtime.block_on(worker.compare(&decider, job, &mut lines)));
            }
        };
        std::thread::Builder::new()
            .name("sayso-shadow".to_owned())
            .stack_size(16 << 20)
            .spawn(work)?;
        Ok(shadow)
    }

    fn opened(
        &self,
        open: &dyn Fn() -> Result<Decider, Vec<Diagnostic>>,
        retry: Duration,
    ) -> Decider {
        let mut reported = Vec::new();
        loop {
            match open() {
                Ok(decider) => {
                    tracing::info!(revision = %self.store.get_or_init(|| decider.store.clone()).snapshot().revision, "the shadow directory is loaded");
                    return decider;
                }
                Err(errors) if errors == reported => {}
                Err(errors) => {
                    tracing::error!(
                        "the shadow directory does not load, so nothing is compared until it does"
                    );
                    errors
                        .iter()
                        .filter(|it| it.is_error())
                        .take(20)
                        .for_each(|error| tracing::error!("{error}"));
                    reported = errors;
                }
            }
            std::thread::sleep(retry);
        }
    }

    /// It drops the call if the shadow has fallen behind.
    pub fn offer(&self, asked: Asked, live: Verdicts, now: Timestamp) {
        let bytes = match &asked {
            Asked::Checks(defaults, items) => items
                .iter()
                .flatten()
                .chain(defaults.as_deref())
                .map(Request::footprint)
                .sum(),
            Asked::Message(bytes, _) => bytes.len(),
            Asked::Http(http) => http.footprint(),
        };
        let count = live.len();
        if !self.backlog.push(
            Job { asked, live, now },
            bytes + count * size_of::<(Item, Verdict)>(),
        ) {
            self.count(Outcome::Dropped, count);
        }
    }

    fn count(&self, outcome: Outcome, count: usize) {
        self.counts[outcome as usize].fetch_add(count as u64, Relaxed);
    }

    pub fn counts(&self) -> [(&'static str, u64); OUTCOMES.len()] {
        std::array::from_fn(|place| (OUTCOMES[place], self.counts[place].load(Relaxed)))
    }

    pub fn is_rejected(&self) -> bool {
        self.store
            .get()
            .is_none_or(|store| store.history().rejection.is_some())
    }

    pub fn disagreements(&self) -> Vec<Disagreement> {
        self.kept
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
            .rev()
            .cloned()
            .collect()
    }

    async fn compare(
        &self,
        decider: &Decider,
        Job { asked, live, now }: Job,
        lines: &mut (Instant, u32),
    ) {
        let (snapshot, mut live) = (decider.store.snapshot(), live.into_iter());
        decider.keys.go_back_to(now);
        let mut note = |shadow: Verdict, describe: Describe<'_>| {
            live.next()
                .into_iter()
                .for_each(|live| self.note(live, shadow.clone(), describe, &snapshot, lines));
        };
        match asked {
            Asked::Checks(defaults, items) => {
                decide_checks(decider, &snapshot, now, defaults, items, &mut note).await
            }
            Asked::Message(bytes, read) => {
                decide_checks(decider, &snapshot, now, None, vec![read(&bytes)], &mut note).await;
            }
            Asked::Http(http) => decide_http(decider, &snapshot, now, &http, &mut note).await,
        }
        self.count(Outcome::Dropped, live.len());
    }

    fn note(
        &self,
        live: Verdict,
        shadow: Verdict,
        describe: Describe<'_>,
        snapshot: &Snapshot,
        lines: &mut (Instant, u32),
    ) {
        if live.allowed == shadow.allowed {
            return self.count(Outcome::Same, 1);
        }
        let (outcome, (request, id)) = (
            if shadow.allowed {
                Outcome::NewlyAllowed
            } else {
                Outcome::NewlyDenied
            },
            describe(),
        );
        *lines = if lines.0.elapsed().as_secs() > 0 {
            (Instant::now(), 1)
        } else {
            (lines.0, lines.1 + 1)
        };
        if lines.1 <= MAX_LINES_A_SECOND {
            let [was, would_be] =
                [&live, &shadow].map(|verdict| printable(&verdict.to_string()).into_owned());
            let (result, request_id) = (OUTCOMES[outcome as usize], abridged(&id, 200));
            tracing::warn!(result, request = %printable(&request), request_id = %printable(&request_id), live = was, shadow = would_be,
                shadow_revision = %snapshot.revision, "the shadow disagrees");
        }
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = kept
            .iter()
            .position(|it| it.live == live && it.shadow == shadow)
            .map(|place| kept.remove(place));
        let excess = (kept.len() + 1).saturating_sub(MAX_KEPT);
        kept.drain(..excess);
        kept.push(Disagreement {
            live,
            shadow,
            count: earlier.map_or(0, |it| it.count) + 1,
            request,
        });
        self.count(outcome, 1);
    }
}

async fn decide_checks(
    decider: &Decider,
    snapshot: &Snapshot,
    now: Timestamp,
    defaults: Option<Box<Request>>,
    mut items: Vec<Item>,
    note: &mut impl FnMut(Verdict, Describe<'_>),
) {
    let mut defaults = defaults.unwrap_or_default();
    // Its own issuers judge the tokens.
    items
        .iter_mut()
        .flatten()
        .chain([&mut *defaults])
        .for_each(Request::forget_verdict);
    decider.keys.admit(&snapshot.gateway, &mut defaults).await;
    decider.admit(snapshot, &mut items).await;
    let call = snapshot
        .call(now, &decider.application)
        .with_defaults(&defaults);
    let emit = |item: Option<&Request>, decision| {
        note(Verdict::of(&decision), &|| {
            (
                summary(&call, item),
                item.map_or("", |it| call.request_id(it)).into(),
            )
        });
        ControlFlow::Continue(())
    };
    drop(
        decider
            .decide_each(&call, &items, Purpose::Batch(None), emit)
            .await,
    );
}

async fn decide_http(
    decider: &Decider,
    snapshot: &Snapshot,
    now: Timestamp,
    http: &OwnedHttp,
    note: &mut impl FnMut(Verdict, Describe<'_>),
) {
    let (call, headers) = (snapshot.call(now, &decider.application), http.headers());
    let http = http.request(&headers);
    if let Ok((routed, decision, _)) = decider.decide_route(&call, http, None, false).await {
        let route = routed
            .matched()
            .map_or("no route", |matched| &matched.compiled.name);
        let describe = || {
            format!("{route}: {}", summary(&call, routed.request()))
                .trim_end_matches(": ")
                .to_owned()
        };
        note(Verdict::of(&decision), &|| {
            (
                describe(),
                http.only_value("x-request-id").unwrap_or("").into(),
            )
        });
    }
}

fn summary(call: &Call<'_, '_>, request: Option<&Request>) -> String {
    let query = request.and_then(|request| call.query(request).ok());
    query
        .map(|query| query.to_request().summary())
        .or(request.map(Request::summary))
        .unwrap_or_default()
}
