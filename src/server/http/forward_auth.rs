//! `/forward-auth`: the door for nginx, Traefik and Caddy.

use std::sync::Arc;

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};

use super::reply::{Reply, TEXT, reply};
use crate::model::request::HttpRequest;
use crate::model::value::parse_address;
use crate::server::call::ServerCall;
use crate::server::config::ForwardAuth;
use crate::server::error::CallError;

pub const PATH: &str = "/forward-auth";

impl ForwardAuth {
    /// Each proxy passes on a client's copy of the other's headers, so only one set is ever read.
    fn request<'a>(self, given: HttpRequest<'a>) -> HttpRequest<'a> {
        let (names, ip) = match self {
            Self::Nginx => (
                ["x-original-method", "x-original-uri", "x-original-host"],
                given.only_value("x-real-ip"),
            ),
            Self::Forwarded => {
                // The proxy adds the last address, and a client may have sent the others.
                let list = given
                    .values("x-forwarded-for")
                    .last()
                    .and_then(|list| str::from_utf8(list).ok());
                (
                    ["x-forwarded-method", "x-forwarded-uri", "x-forwarded-host"],
                    list.and_then(|it| it.rsplit(',').next()),
                )
            }
        };
        let [method, target, host] = names.map(|name| given.only_value(name).unwrap_or(""));
        HttpRequest {
            method,
            target,
            host,
            ip: ip.and_then(|ip| parse_address(ip.trim())),
            ..given
        }
    }

    pub async fn answer(
        self,
        call: ServerCall,
        headers: Arc<HeaderMap>,
    ) -> Result<Reply, CallError> {
        let pairs: Vec<_> = headers
            .iter()
            .map(|(name, value)| (name.as_str().as_bytes(), value.as_bytes()))
            .collect();
        let request = self.request(HttpRequest {
            headers: &pairs,
            ..HttpRequest::default()
        });
        let answer = call.answer_proxy(request).await?;
        let mut response = reply(
            StatusCode::from_u16(answer.status).unwrap_or(StatusCode::FORBIDDEN),
            TEXT,
            answer.body,
        );
        // A proxy cannot be told to remove a header, so one without a value goes as an empty one.
        let managed = call
            .snapshot
            .gateway
            .routes
            .managed
            .iter()
            .filter(|_| answer.status == 200)
            .map(|name| (name, ""));
        for (name, value) in managed.chain(
            answer
                .headers
                .iter()
                .map(|(name, value)| (name, value.as_str())),
        ) {
            let header = HeaderName::from_bytes(name.as_bytes())
                .ok()
                .zip(HeaderValue::from_bytes(value.as_bytes()).ok());
            let is_set = header.is_some_and(|(name, value)| {
                response.headers_mut().try_insert(name, value).is_ok()
            });
            if !is_set {
                return Err(CallError::Unavailable(
                    "a header of the route cannot be set".to_owned(),
                ));
            }
        }
        Ok(response)
    }
}
