//! OpenTelemetry: a span for each sampled call, sent by a thread of its own.

mod otlp;
mod settings;
mod trace;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use jiff::Timestamp;

use self::otlp::{Exporter, Value, attribute};
use self::settings::{Sampler, Settings};
pub use self::trace::{Trace, parse_traceparent, traceparent};
use super::backlog::Backlog;

use super::verdict::Verdict;
use crate::model::text::{Text, printable};
use crate::server::method::Method;

/// What a span says of its call. Nothing in it comes from the request.
#[derive(Default)]
pub struct Summary {
    pub revision: Text,
    /// That of the first decision.
    pub verdict: Option<Verdict>,
    pub decisions: u32,
    pub allowed: u32,
    pub was_refused: bool,
}

struct Ended {
    trace: Trace,
    method: Method,
    times: [Timestamp; 2],
    summary: Summary,
}

pub struct Telemetry {
    sampler: Sampler,
    backlog: Backlog<Ended>,
    /// Spans that were exported, and spans that were dropped.
    counts: [AtomicU64; 2],
    /// It ends when the thread does.
    finished: Mutex<Receiver<()>>,
}

impl Telemetry {
    /// `None` if it is off. Whatever is wrong with it never keeps the sidecar from serving.
    pub fn start() -> Option<Arc<Self>> {
        let warn = |why: &dyn ToString| tracing::warn!(cause = %printable(&why.to_string()), "there will be no traces");
        let settings = Settings::from_environment()
            .map_err(|why| warn(&why))
            .ok()??;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(|it| warn(&it))
            .ok()?;
        let (running, finished) = channel();
        let (sampler, backlog) = (settings.sampler, Backlog::new(settings.queue));
        let telemetry = Arc::new(Self {
            sampler,
            backlog,
            counts: Default::default(),
            finished: finished.into(),
        });
        let worker = telemetry.clone();
        let work = move || {
            worker.export_all(Exporter::new(settings), &runtime);
            drop(running);
        };
        std::thread::Builder::new()
            .name("sayso-traces".to_owned())
            .spawn(work)
            .map_err(|it| warn(&it))
            .ok()?;
        Some(telemetry)
    }

    /// `None` if there is neither a caller's trace nor a span.
    pub fn begin(&self, given: Option<(u128, u64, bool)>, method: Method) -> Option<Trace> {
        let (id, parent) =
            given.map_or_else(|| (fastrand::u128(1..), 0), |(id, parent, _)| (id, parent));
        let span = self
            .sampler
            .samples(id, given.map(|(.., is_sampled)| is_sampled))
            .then(|| (method, Timestamp::now()));
        (given.is_some() || span.is_some()).then_some(Trace { id, parent, span })
    }

    pub fn end(&self, trace: Trace, summary: Summary) {
        let Some((method, began)) = trace.span else {
            return;
        };
        if !self.backlog.push(
            Ended {
                trace,
                method,
                times: [began, Timestamp::now().max(began)],
                summary,
            },
            1,
        ) {
            self.counts[1].fetch_add(1, Relaxed);
        }
    }

    pub fn spans(&self) -> [(&'static str, u64); 2] {
        [
            ("exported", self.counts[0].load(Relaxed)),
            ("dropped", self.counts[1].load(Relaxed)),
        ]
    }

    /// Sends what is waiting, if that takes no longer than `timeout`.
    pub fn flush(&self, timeout: Duration) {
        self.backlog.close();
        _ = self
            .finished
            .lock()
            .map(|finished| finished.recv_timeout(timeout));
    }

    fn export_all(&self, mut exporter: Exporter, runtime: &tokio::runtime::Runtime) {
        let mut failure = None;
        while let ended @ [_, ..] = &self.backlog.take(exporter.settings.delay)[..] {
            for batch in ended.chunks(exporter.settings.batch) {
                let error = runtime
                    .block_on(exporter.export(batch.iter().map(span).collect()))
                    .err();
                self.counts[usize::from(error.is_some())].fetch_add(batch.len() as u64, Relaxed);
                if let Some(why) = error.as_ref().filter(|_| error != failure) {
                    tracing::warn!(cause = %printable(why), "cannot export traces, so spans are dropped");
                }
                failure = error;
            }
        }
    }
}

fn span(
    Ended {
        trace,
        method,
        times,
        summary,
    }: &Ended,
) -> otlp::Span {
    let text = |text: &str| (!text.is_empty()).then(|| Value::Text(text.to_owned()));
    let only = summary.verdict.as_ref().filter(|_| summary.decisions == 1);
    let count = |count: u32| (summary.decisions > 1).then_some(Value::Int(count.into()));
    let attributes = [
        ("sayso.revision", text(&summary.revision)),
        ("sayso.allowed", only.map(|it| Value::Bool(it.allowed))),
        ("sayso.reason", only.and_then(|it| text(it.reason.name()))),
        ("sayso.policy_id", only.and_then(|it| text(&it.policy_id))),
        ("sayso.rule_id", only.and_then(|it| text(&it.rule_id))),
        ("sayso.decisions", count(summary.decisions)),
        ("sayso.decisions_allowed", count(summary.allowed)),
    ];
    let [start_nanoseconds, end_nanoseconds] = times.map(|time| time.as_nanosecond() as u64);
    otlp::Span {
        trace_id: trace.id.to_be_bytes().into(),
        span_id: fastrand::u64(1..).to_be_bytes().into(),
        parent_span_id: if trace.parent == 0 {
            Vec::new()
        } else {
            trace.parent.to_be_bytes().into()
        },
        name: method.span_name(),
        kind: otlp::KIND_SERVER,
        start_nanoseconds,
        end_nanoseconds,
        attributes: attributes
            .into_iter()
            .filter_map(|(key, value)| Some(attribute(key, value?)))
            .collect(),
        status: summary.was_refused.then_some(otlp::Status {
            code: otlp::STATUS_ERROR,
        }),
    }
}
