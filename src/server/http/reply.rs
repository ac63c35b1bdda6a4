//! HTTP responses, with the headers that every one of ours has.

use bytes::Bytes;
use http::header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, Response, StatusCode};
use http_body_util::Full;
use serde::Serialize;
use tonic::body::Body;

use crate::server::error::CallError;

pub const TEXT: &str = "text/plain; charset=utf-8";
const JSON: &str = "application/json";

pub type Reply = Response<Body>;

pub fn reply(status: StatusCode, content_type: &'static str, body: impl Into<Bytes>) -> Reply {
    let mut response = Response::new(Body::new(Full::new(body.into())));
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    // A message may repeat what a caller sent, which no browser may take for a page.
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

pub fn json(status: StatusCode, body: &impl Serialize) -> Reply {
    let mut bytes = Vec::with_capacity(256);
    match serde_json::to_writer(&mut bytes, body) {
        Ok(()) => reply(status, JSON, bytes),
        Err(_) => reply(
            StatusCode::INTERNAL_SERVER_ERROR,
            TEXT,
            "the answer could not be written\n",
        ),
    }
}

/// A 200 with a JSON body, as a route returns it.
pub fn ok(body: &impl Serialize) -> Result<Reply, CallError> {
    Ok(json(StatusCode::OK, body))
}

/// AuthZEN's errors are a status and a string: 400 for the caller's fault, and 500 for ours.
pub fn refused(error: &CallError) -> Reply {
    let status = if matches!(error, CallError::Unavailable(_) | CallError::Exhausted(_)) {
        StatusCode::INTERNAL_SERVER_ERROR
    } else {
        StatusCode::BAD_REQUEST
    };
    reply(
        status,
        TEXT,
        format!("{}\n", crate::model::text::printable(&error.to_string())),
    )
}
