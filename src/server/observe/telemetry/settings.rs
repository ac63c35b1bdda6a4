//! The standard `OTEL_*` variables. As the specification asks, a value that is not understood is a warning.

use std::time::Duration;

use http::{HeaderMap, HeaderName, HeaderValue, Uri};

use crate::model::request::percent_decoded;

pub struct Settings {
    pub endpoint: Uri,
    pub is_grpc: bool,
    pub headers: HeaderMap,
    /// As PEM: the authorities, and the client's certificate and key.
    pub authorities: Option<Vec<u8>>,
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    pub timeout: Duration,
    pub resource: Vec<(String, String)>,
    pub sampler: Sampler,
    pub delay: Duration,
    pub queue: usize,
    pub batch: usize,
}

#[derive(Clone, Copy)]
pub struct Sampler {
    follows_parent: bool,
    share: f64,
}

impl Sampler {
    pub fn samples(self, id: u128, by_parent: Option<bool>) -> bool {
        // The last seven bytes of an id are the ones that must be random.
        let by_share = || ((id as u64 & (u64::MAX >> 8)) >> 3) as f64 / 2_f64.powi(53) < self.share;
        by_parent
            .filter(|_| self.follows_parent)
            .unwrap_or_else(by_share)
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(format!("OTEL_{name}"))
        .ok()
        .map(|value| value.trim().to_owned())
        .filter(|value| !value.is_empty())
}

fn of_exporter(name: &str) -> Option<String> {
    variable(&format!("EXPORTER_OTLP_TRACES_{name}"))
        .or_else(|| variable(&format!("EXPORTER_OTLP_{name}")))
}

/// The warning does not repeat the value, which may be a secret.
fn understood<T>(name: &str, value: Option<String>, read: impl Fn(&str) -> Option<T>) -> Option<T> {
    let read = read(&value?);
    if read.is_none() {
        tracing::warn!("OTEL_{name} is not understood, so its default counts");
    }
    read
}

fn number(name: &str, value: Option<String>, usual: usize) -> usize {
    understood(name, value, |text| {
        text.parse().ok().filter(|it| (1..=3_600_000).contains(it))
    })
    .unwrap_or(usual)
}

fn pairs(text: &str) -> Option<Vec<(String, String)>> {
    let pair = |pair: &str| {
        pair.split_once('=').and_then(|(key, value)| {
            Some((key.trim().to_owned(), percent_decoded(value.trim())?.into()))
        })
    };
    text.split(',')
        .filter(|pair| !pair.trim().is_empty())
        .map(pair)
        .collect()
}

fn sampler(name: &str) -> Option<Sampler> {
    let share = match name.strip_prefix("parentbased_").unwrap_or(name) {
        "always_on" => 1.0,
        "always_off" => 0.0,
        "traceidratio" => {
            let read = |text: &str| {
                text.parse()
                    .ok()
                    .filter(|share| (0.0..=1.0).contains(share))
            };
            understood("TRACES_SAMPLER_ARG", variable("TRACES_SAMPLER_ARG"), read).unwrap_or(1.0)
        }
        _ => return None,
    };
    Some(Sampler {
        follows_parent: name.starts_with("parentbased_"),
        share,
    })
}

fn endpoint(is_grpc: bool) -> Result<Uri, String> {
    let (own, shared) = (
        variable("EXPORTER_OTLP_TRACES_ENDPOINT"),
        variable("EXPORTER_OTLP_ENDPOINT"),
    );
    let shared = shared.unwrap_or(format!(
        "http://localhost:{}",
        if is_grpc { 4317 } else { 4318 }
    ));
    let mut url = own.unwrap_or(if is_grpc {
        shared
    } else {
        format!("{}/v1/traces", shared.trim_end_matches('/'))
    });
    if is_grpc && !url.contains("://") {
        let is_plain =
            of_exporter("INSECURE").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        url = format!("{}://{url}", if is_plain { "http" } else { "https" });
    }
    let uri = url
        .parse::<Uri>()
        .ok()
        .filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
    uri.ok_or_else(|| "the OTLP endpoint is not an http:// or https:// URL".to_owned())
}

impl Settings {
    /// `None` if tracing is off.
    pub fn from_environment() -> Result<Option<Self>, String> {
        let is_asked_for = variable("TRACES_EXPORTER").map(|names| {
            names
                .split(',')
                .any(|it| it.trim().eq_ignore_ascii_case("otlp"))
        });
        if variable("SDK_DISABLED").is_some_and(|flag| flag.eq_ignore_ascii_case("true"))
            || !is_asked_for.unwrap_or(of_exporter("ENDPOINT").is_some())
        {
            return Ok(None);
        }
        let protocol = |name: &str| {
            ["http/protobuf", "grpc"]
                .iter()
                .position(|it| name.eq_ignore_ascii_case(it))
        };
        let is_grpc =
            understood("EXPORTER_OTLP_PROTOCOL", of_exporter("PROTOCOL"), protocol) == Some(1);
        let header = |(name, value): (String, String)| {
            Some((
                HeaderName::try_from(name).ok()?,
                HeaderValue::try_from(value).ok()?,
            ))
        };
        let headers = |text: &str| {
            pairs(text)?
                .into_iter()
                .take(100)
                .map(header)
                .collect::<Option<HeaderMap>>()
        };
        let mut resource = understood(
            "RESOURCE_ATTRIBUTES",
            variable("RESOURCE_ATTRIBUTES"),
            pairs,
        )
        .unwrap_or_default();
        let named = resource
            .iter()
            .position(|(key, _)| key == "service.name")
            .map(|place| resource.remove(place).1);
        resource.push((
            "service.name".to_owned(),
            variable("SERVICE_NAME")
                .or(named)
                .unwrap_or("sayso".to_owned()),
        ));
        let read = |name| {
            of_exporter(name)
                .map(|path| {
                    std::fs::read(&path).map_err(|error| format!("cannot read {path}: {error}"))
                })
                .transpose()
        };
        let time = |name, value, usual| Duration::from_millis(number(name, value, usual) as u64);
        let sampler = understood("TRACES_SAMPLER", variable("TRACES_SAMPLER"), |name| {
            sampler(&name.to_ascii_lowercase())
        });
        Ok(Some(Self {
            endpoint: endpoint(is_grpc)?,
            is_grpc,
            headers: understood("EXPORTER_OTLP_HEADERS", of_exporter("HEADERS"), headers)
                .unwrap_or_default(),
            authorities: read("CERTIFICATE")?,
            identity: read("CLIENT_CERTIFICATE")?.zip(read("CLIENT_KEY")?),
            timeout: time("EXPORTER_OTLP_TIMEOUT", of_exporter("TIMEOUT"), 10_000),
            resource,
            sampler: sampler.unwrap_or(Sampler {
                follows_parent: true,
                share: 1.0,
            }),
            delay: time("BSP_SCHEDULE_DELAY", variable("BSP_SCHEDULE_DELAY"), 5_000),
            queue: number("BSP_MAX_QUEUE_SIZE", variable("BSP_MAX_QUEUE_SIZE"), 2_048),
            batch: number(
                "BSP_MAX_EXPORT_BATCH_SIZE",
                variable("BSP_MAX_EXPORT_BATCH_SIZE"),
                512,
            ),
        }))
    }
}
