//! What a gRPC call's headers say of it.

use std::time::Duration;

use http::header::CONTENT_TYPE;
use http::{HeaderMap, Method, Request, StatusCode, Version};

use crate::server::http::reply::{Reply, TEXT, reply};

/// The answer to what is no gRPC call. A gRPC error would be a 200, which a plain HTTP client takes
/// for success.
pub fn refusal<B>(request: &Request<B>) -> Option<Reply> {
    let kind = request
        .headers()
        .get(CONTENT_TYPE)
        .and_then(|value| value.as_bytes().strip_prefix(b"application/grpc"));
    let is_grpc = kind.is_some_and(|rest| {
        matches!(
            rest.strip_prefix(b"+proto").unwrap_or(rest),
            [] | [b';', ..]
        )
    });
    if !is_grpc || request.version() != Version::HTTP_2 {
        let text = "this port serves gRPC only; for JSON over HTTP, start sayso with --http\n";
        return Some(reply(StatusCode::UNSUPPORTED_MEDIA_TYPE, TEXT, text));
    }
    if request.method() != Method::POST {
        return Some(reply(StatusCode::METHOD_NOT_ALLOWED, TEXT, "use POST\n"));
    }
    None
}

/// `grpc-timeout` is up to eight digits and a unit. One that cannot be read sets no deadline.
pub fn timeout(headers: &HeaderMap) -> Option<Duration> {
    let (unit, digits) = headers.get("grpc-timeout")?.as_bytes().split_last()?;
    let count: u64 = str::from_utf8(digits)
        .ok()
        .filter(|digits| digits.len() <= 8)?
        .parse()
        .ok()?;
    Some(match unit {
        b'H' => Duration::from_secs(count * 3600),
        b'M' => Duration::from_secs(count * 60),
        b'S' => Duration::from_secs(count),
        b'm' => Duration::from_millis(count),
        b'u' => Duration::from_micros(count),
        b'n' => Duration::from_nanos(count),
        _ => return None,
    })
}

pub fn is_compressed(headers: &HeaderMap) -> bool {
    headers
        .get("grpc-encoding")
        .is_some_and(|encoding| encoding != "identity")
}
