//! Warns in the log when requests are denied only because something was unknown. That usually means
//! that a caller has stopped sending an attribute, and without a decision log nobody would hear of
//! it but the users who are locked out.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::model::answer::{Decision, EvaluationError};
use crate::model::text::{abridged, printable};

/// In each period, a rule and an attribute are named once, and only so many of them at all.
const PERIOD: Duration = Duration::from_secs(60);
const MAX_WARNINGS: usize = 20;

/// Remembers what it has warned of, to keep to its rate.
#[derive(Default)]
pub struct UnknownWarnings(Mutex<Period>);

#[derive(Default)]
struct Period {
    began: Option<Instant>,
    warned: Vec<EvaluationError>,
    /// The denials since the last warning that got none.
    unreported: u64,
}

impl UnknownWarnings {
    /// `decision` is an indeterminate one, so its first error is that of the deciding rule.
    #[cold]
    pub fn note(&self, decision: &Decision<'_>) {
        let Some(error) = decision.extras().errors.first() else {
            return;
        };
        let mut period = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if period.began.is_none_or(|began| began.elapsed() >= PERIOD) {
            period.began = Some(Instant::now());
            period.warned.clear();
        }
        let is_same = |other: &EvaluationError| {
            other.policy_id == error.policy_id
                && other.rule_id == error.rule_id
                && other.attribute == error.attribute
        };
        if period.warned.len() == MAX_WARNINGS || period.warned.iter().any(is_same) {
            period.unreported += 1;
            return;
        }
        period.warned.push(error.clone());
        let unreported = std::mem::take(&mut period.unreported);
        drop(period);
        let shown = |text: &str| printable(&abridged(text, 300)).into_owned();
        tracing::warn!(
            policy = %shown(&error.policy_id),
            rule = %shown(&error.rule_id),
            attribute = %shown(&error.attribute),
            cause = %shown(&error.message),
            unreported,
            "a request was denied because a rule is unknown"
        );
    }
}
