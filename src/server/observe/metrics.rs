//! Prometheus metrics. No label comes from a request.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::logging::LineCounts;
use super::shadow::Shadow;
use super::telemetry::Telemetry;
use crate::decider::keys::Keyring;
use crate::decider::spicedb::CallCounts;
use crate::model::answer::{Reason, Rejection};
use crate::store::Store;

#[derive(Clone, Copy)]
pub enum Method {
    Check,
    BatchCheck,
    TryPolicy,
    ListPermissions,
    PlanResources,
    Evaluation,
    Evaluations,
    Search,
    Envoy,
    ForwardAuth,
}

const METHOD_NAMES: [&str; 10] = [
    "Check",
    "BatchCheck",
    "TryPolicy",
    "ListPermissions",
    "PlanResources",
    "evaluation",
    "evaluations",
    "search",
    "envoy",
    "forward-auth",
];

impl Method {
    /// Whether its answers are decisions that somebody acts on.
    pub fn decides(self) -> bool {
        !matches!(
            self,
            Self::TryPolicy | Self::ListPermissions | Self::PlanResources | Self::Search
        )
    }

    pub fn span_name(self) -> String {
        match (self, METHOD_NAMES[self as usize]) {
            (Self::Envoy, _) => crate::wire::envoy::METHOD[1..].to_owned(),
            (_, name) if name.starts_with(char::is_uppercase) => {
                format!("{}/{name}", crate::wire::SERVICE)
            }
            (_, name) => format!("sayso {name}"),
        }
    }
}

type Label = [(&'static str, &'static str); 1];

/// Each series is looked up once, here, so that recording is an increment.
pub struct Metrics {
    registry: Registry,
    decisions: [Counter; Reason::ALL.len()],
    durations: [Histogram; METHOD_NAMES.len()],
    refusals: [Counter; METHOD_NAMES.len()],
}

/// What other parts count for themselves, read when Prometheus asks.
pub struct Sources {
    pub store: Arc<Store>,
    pub keys: Arc<Keyring>,
    pub shadow: Option<Arc<Shadow>>,
    pub telemetry: Option<Arc<Telemetry>>,
    pub log: Arc<LineCounts>,
    pub decision_log: Arc<LineCounts>,
    pub spicedb: Arc<CallCounts>,
}

impl Metrics {
    pub fn new(sources: Sources) -> Self {
        let (decisions, refusals) = (
            Family::<Label, Counter>::default(),
            Family::<Label, Counter>::default(),
        );
        let durations = Family::<Label, Histogram>::new_with_constructor(|| {
            Histogram::new(exponential_buckets(1e-6, 4.0, 12))
        });
        let mut registry = Registry::default();
        registry.register("sayso_decisions", "Decisions, by reason", decisions.clone());
        registry.register(
            "sayso_call_duration_seconds",
            "From a request's last byte to its answer",
            durations.clone(),
        );
        registry.register(
            "sayso_refused_calls",
            "Calls that got an error in place of an answer",
            refusals.clone(),
        );
        registry.register_collector(Box::new(sources));
        Self {
            registry,
            decisions: Reason::ALL
                .map(|reason| decisions.get_or_create_owned(&[("reason", reason.name())])),
            durations: METHOD_NAMES
                .map(|method| durations.get_or_create_owned(&[("method", method)])),
            refusals: METHOD_NAMES
                .map(|method| refusals.get_or_create_owned(&[("method", method)])),
        }
    }

    pub fn count(&self, reason: Reason) {
        self.decisions[reason as usize].inc();
    }

    pub fn observe(&self, method: Method, took: Duration, was_refused: bool) {
        self.durations[method as usize].observe(took.as_secs_f64());
        if was_refused {
            self.refusals[method as usize].inc();
        }
    }

    pub fn render(&self) -> Result<String, fmt::Error> {
        let mut page = String::new();
        text::encode(&mut page, &self.registry).map(|()| page)
    }
}

impl fmt::Debug for Sources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Sources")
    }
}

impl Collector for Sources {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let (snapshot, (accepted, rejected)) = (self.store.snapshot(), self.store.reloads());
        let counters = [
            (
                "sayso_reloads",
                "Reloads, by result",
                [("accepted", accepted), ("rejected", rejected)],
            ),
            (
                "sayso_log_lines",
                "Lines of the log, by result",
                self.log.by_result(),
            ),
            (
                "sayso_decision_log_lines",
                "Lines of the decision log, by result",
                self.decision_log.by_result(),
            ),
            (
                "sayso_key_fetches",
                "Fetches of issuers' keys, by result",
                self.keys.fetches(),
            ),
            (
                "sayso_spicedb_calls",
                "Calls to SpiceDB, by result",
                self.spicedb.by_result(),
            ),
        ];
        let counters = counters.map(|(name, help, results)| (name, help, results.to_vec()));
        let shadowed = self.shadow.iter().map(|it| {
            (
                "sayso_shadow_decisions",
                "The shadow's decisions, by result",
                it.counts().to_vec(),
            )
        });
        let spans = self.telemetry.iter().map(|it| {
            (
                "sayso_spans",
                "Spans of sampled calls, by result",
                it.spans().to_vec(),
            )
        });
        for (name, help, results) in counters.into_iter().chain(shadowed).chain(spans) {
            let mut family = encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
            for (result, count) in results {
                ConstCounter::new(count).encode(family.encode_family(&[("result", result)])?)?;
            }
        }
        let mut family = encoder.encode_descriptor(
            "sayso_reload_rejections",
            "Rejected reloads, by reason",
            None,
            MetricType::Counter,
        )?;
        for why in Rejection::ALL {
            ConstCounter::new(self.store.rejections(why))
                .encode(family.encode_family(&[("reason", why.label())])?)?;
        }
        let is_rejected = self.store.history().rejection.is_some();
        let gauges = [
            (
                "sayso_directory_rejected",
                "1 while the directory has errors and older policies answer",
                u8::from(is_rejected).into(),
            ),
            (
                "sayso_last_good_scan_age_seconds",
                "Since a scan last found what is loaded",
                self.store.staleness().as_secs_f64(),
            ),
            (
                "sayso_reload_would_not_fit",
                "1 while there is too little memory to load the directory a second time",
                u8::from(self.store.memory_warning().is_some()).into(),
            ),
            (
                "sayso_failing_key_urls",
                "URLs whose keys could not be fetched last time",
                self.keys.failing() as f64,
            ),
            (
                "sayso_policies",
                "Top-level policies that are loaded",
                snapshot.counts.policies as f64,
            ),
            (
                "sayso_rules",
                "Rules that are loaded",
                snapshot.counts.rules as f64,
            ),
            (
                "sayso_relationships",
                "Relationships that are loaded",
                snapshot.counts.relationships as f64,
            ),
        ];
        let of_shadow = self.shadow.iter().map(|shadow| {
            (
                "sayso_shadow_directory_rejected",
                "1 while the shadow's directory does not load",
                u8::from(shadow.is_rejected()).into(),
            )
        });
        for (name, help, value) in gauges.into_iter().chain(of_shadow) {
            ConstGauge::new(value).encode(encoder.encode_descriptor(
                name,
                help,
                None,
                MetricType::Gauge,
            )?)?;
        }
        let mut info = encoder.encode_descriptor(
            "sayso_revision_info",
            "The revision that is loaded",
            None,
            MetricType::Gauge,
        )?;
        ConstGauge::new(1_i64).encode(info.encode_family(&[
            ("revision", snapshot.revision.as_str()),
            ("version", env!("CARGO_PKG_VERSION")),
        ])?)
    }
}
