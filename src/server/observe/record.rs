//! What is kept of a call's decisions: log lines, counts, a span, and work for the shadow.

use std::time::Instant;

use super::logging::Entry;
use super::metrics::Method;
use super::shadow::Asked;
use super::telemetry::{Summary, Trace, parse_traceparent};
use super::verdict::{Verdict, Verdicts};
use crate::engine::Call;
use crate::model::answer::{Decision, Reason};
use crate::server::decider::Decider;
use crate::server::error::CallError;

/// What waits for the end of a call, since the call may start over, or a full log may refuse all of it.
#[derive(Default)]
pub struct PendingRecords {
    may_start_over: bool,
    lines: Vec<u8>,
    reasons: Vec<Reason>,
    /// Only for a span or a shadow.
    verdicts: Verdicts,
}

impl PendingRecords {
    pub fn new(may_start_over: bool) -> Self {
        Self {
            may_start_over,
            ..Self::default()
        }
    }
}

impl Decider {
    /// The trace that a call is part of, if anything here has a use for it.
    #[inline]
    pub fn trace<'h>(
        &self,
        method: Method,
        traceparent: impl FnOnce() -> Option<&'h [u8]>,
    ) -> Option<Trace> {
        let given = || traceparent().and_then(parse_traceparent);
        match &self.telemetry {
            Some(telemetry) => telemetry.begin(given(), method),
            None => self
                .decision_log
                .as_ref()
                .and_then(|_| given())
                .map(|(id, parent, _)| Trace {
                    id,
                    parent,
                    span: None,
                }),
        }
    }

    #[inline]
    pub fn record(
        &self,
        call: &Call<'_, '_>,
        entry: Entry<'_>,
        decision: &Decision<'_>,
        withheld: &mut PendingRecords,
    ) {
        if decision.reason == Reason::Indeterminate
            && let Some(warnings) = &self.doubt_warnings
        {
            warnings.note(decision);
        }
        if self.shadow.is_some() || entry.trace.is_some_and(|trace| trace.span.is_some()) {
            withheld.verdicts.push(Verdict::of(decision));
        }
        if let Some(log) = &self.decision_log {
            let write = |line: &mut Vec<u8>| log.write_line(call, entry, decision, line);
            if log.queue.refuses() || withheld.may_start_over {
                write(&mut withheld.lines);
                return withheld.reasons.push(decision.reason);
            }
            log.push_now(write);
        }
        match &self.metrics {
            Some(_) if withheld.may_start_over => withheld.reasons.push(decision.reason),
            Some(metrics) => metrics.count(decision.reason),
            None => {}
        }
    }

    /// Ends a call. `asked` copies its first so many requests.
    #[inline]
    pub fn release(
        &self,
        call: &Call<'_, '_>,
        PendingRecords {
            lines,
            reasons,
            verdicts,
            ..
        }: PendingRecords,
        trace: Option<Trace>,
        asked: impl FnOnce(usize) -> Asked,
    ) -> Result<(), CallError> {
        if !lines.is_empty()
            && self
                .decision_log
                .as_ref()
                .is_some_and(|log| !log.queue.push(&lines))
        {
            return Err(CallError::log_is_full());
        }
        self.metrics
            .iter()
            .for_each(|metrics| reasons.iter().for_each(|reason| metrics.count(*reason)));
        self.end_span(trace, || Summary {
            revision: call.snapshot.revision.clone(),
            verdict: verdicts.first().cloned(),
            decisions: verdicts.len() as u32,
            allowed: verdicts.iter().filter(|it| it.allowed).count() as u32,
            was_refused: false,
        });
        if let Some(shadow) = self.shadow.as_ref().filter(|_| !verdicts.is_empty()) {
            shadow.offer(asked(verdicts.len()), verdicts, call.clock.now());
        }
        Ok(())
    }

    #[inline]
    fn end_span(&self, trace: Option<Trace>, summary: impl FnOnce() -> Summary) {
        if let (Some(telemetry), Some(trace @ Trace { span: Some(_), .. })) =
            (&self.telemetry, trace)
        {
            telemetry.end(trace, summary());
        }
    }

    /// The clock is read only if there are metrics to tell.
    pub fn stopwatch(&self) -> Option<Instant> {
        self.metrics.as_ref().map(|_| Instant::now())
    }

    /// A call that has made decisions has ended its span with them.
    pub fn observe(
        &self,
        method: Method,
        began: Option<Instant>,
        trace: Option<Trace>,
        was_refused: bool,
    ) {
        if let (Some(metrics), Some(began)) = (&self.metrics, began) {
            metrics.observe(method, began.elapsed(), was_refused);
        }
        let summary = || Summary {
            revision: self.store.snapshot().revision.clone(),
            was_refused,
            ..Summary::default()
        };
        self.end_span(trace.filter(|_| was_refused || !method.decides()), summary);
    }
}
