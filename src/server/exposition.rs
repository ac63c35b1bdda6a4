//! The two text formats of metrics, and which one a scraper wants.

use http::HeaderMap;
use http::header::ACCEPT;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
const CLASSIC: &str = "text/plain; version=0.0.4; charset=utf-8";

/// The content type and the page, given the page as OpenMetrics.
pub fn negotiate(headers: &HeaderMap, page: String) -> (&'static str, String) {
    if weight(headers, "text/plain") > weight(headers, "application/openmetrics-text") {
        (CLASSIC, classic(&page))
    } else {
        (OPEN_METRICS, page)
    }
}

/// How much `Accept` wants a type that it names.
fn weight(headers: &HeaderMap, media_type: &str) -> f32 {
    let offers = headers
        .get_all(ACCEPT)
        .iter()
        .filter_map(|value| value.to_str().ok())
        .flat_map(|value| value.split(','));
    let weight = |offer: &str| {
        let mut parts = offer.split(';').map(str::trim);
        parts
            .next()
            .filter(|name| name.eq_ignore_ascii_case(media_type))?;
        parts
            .find_map(|part| part.strip_prefix("q="))
            .map_or(Some(1.0), |weight| weight.parse().ok())
    };
    offers.filter_map(weight).fold(0.0, f32::max)
}

/// The classic format names a counter with its `_total`, and has no mark at its end.
fn classic(page: &str) -> String {
    let is_counter = |name: &str| page.contains(&format!("# TYPE {name} counter\n"));
    let line = |line: &str| match line.splitn(4, ' ').collect::<Vec<_>>()[..] {
        ["#", "EOF"] => String::new(),
        ["#", word, name, rest] if is_counter(name) => format!("# {word} {name}_total {rest}\n"),
        _ => format!("{line}\n"),
    };
    page.lines().map(line).collect()
}
