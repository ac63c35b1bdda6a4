//! The HTTP door: the AuthZEN API, plans and permissions, forward-auth, and the console.

mod authzen;
mod console;
mod forward_auth;
mod listing;
mod origin;
pub mod reply;

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use http::header::{ALLOW, CONTENT_TYPE};
use http::{HeaderName, HeaderValue, Request, StatusCode};
use http_body::Body as _;
use http_body_util::BodyExt;
use hyper::body::Incoming;

use self::authzen::{Caller, Endpoint};
use self::listing::Listing;
use self::origin::OriginGuard;
use self::reply::{Reply, TEXT, refused, reply};
use crate::model::request::MAX_NAME_BYTES;
use crate::server::capacity::admission::Decoding;
use crate::server::capacity::in_flight::{InFlightBytes, Reservation};
use crate::server::capacity::slow_lane::LARGE_MESSAGE_BYTES;
use crate::server::decider::Decider;
use crate::server::error::CallError;
use crate::server::listen::Handler;
use crate::server::observe::metrics::Method;
use crate::server::observe::telemetry::traceparent;
use crate::server::{ForwardAuth, HttpConfig};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// How long a request's body may take to arrive.
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

pub struct HttpService {
    decider: Arc<Decider>,
    guard: OriginGuard,
    has_console: bool,
    forward_auth: Option<ForwardAuth>,
    budget: Arc<InFlightBytes>,
}

enum Post {
    AuthZen(Endpoint),
    Listing(Listing),
    Console(console::Action),
}

impl HttpService {
    pub fn new(
        decider: Arc<Decider>,
        config: &HttpConfig,
        has_tls: bool,
        is_tcp: bool,
        budget: Arc<InFlightBytes>,
    ) -> Self {
        let guard = OriginGuard {
            scheme: if has_tls { "https" } else { "http" },
            hosts: (is_tcp && !has_tls).then(|| config.http_host.clone()),
        };
        Self {
            decider,
            guard,
            has_console: config.console,
            forward_auth: config.forward_auth,
            budget,
        }
    }

    async fn route(&self, request: Request<Incoming>, reservation: Reservation) -> Reply {
        // A browser's own Origin and Host come with these, and the answer goes to the proxy.
        if let Some(set) = self
            .forward_auth
            .filter(|_| request.uri().path() == forward_auth::PATH)
        {
            let (headers, began) = (
                Arc::new(request.into_parts().0.headers),
                self.decider.stopwatch(),
            );
            let trace = self
                .decider
                .trace(Method::ForwardAuth, || traceparent(&headers));
            let work = || set.answer(self.decider.clone(), headers.clone(), trace);
            let answered = self
                .decider
                .run_if_long(&Bytes::new(), Decoding::Json, work)
                .await;
            self.decider
                .observe(Method::ForwardAuth, began, trace, answered.is_err());
            return answered.unwrap_or_else(|refusal| refused(&refusal));
        }
        let authority = match self.guard.admit(&request) {
            Ok(authority) => authority,
            Err(why) => return reply(StatusCode::FORBIDDEN, TEXT, why),
        };
        let path = request.uri().path();
        let action = || {
            console::Action::at(path)
                .filter(|_| self.has_console)
                .map(Post::Console)
        };
        let Some(post) = Endpoint::at(path)
            .map(Post::AuthZen)
            .or_else(|| Listing::at(path).map(Post::Listing))
            .or_else(action)
        else {
            let page = match path {
                authzen::METADATA_PATH => Some(authzen::metadata(&format!(
                    "{}://{authority}",
                    self.guard.scheme
                ))),
                _ if self.has_console => console::page(path, &self.decider),
                _ => None,
            };
            return match page {
                None => reply(
                    StatusCode::NOT_FOUND,
                    TEXT,
                    "there is nothing here; see /.well-known/authzen-configuration\n",
                ),
                Some(page)
                    if matches!(*request.method(), http::Method::GET | http::Method::HEAD) =>
                {
                    page
                }
                Some(_) => wrong_method("GET, HEAD"),
            };
        };
        if request.method() != http::Method::POST {
            return wrong_method("POST");
        }
        self.post(post, request, &reservation)
            .await
            .unwrap_or_else(|refusal| refused(&refusal))
    }

    async fn post(
        &self,
        post: Post,
        request: Request<Incoming>,
        reservation: &Reservation,
    ) -> Result<Reply, CallError> {
        let (head, body) = request.into_parts();
        let content_type = head
            .headers
            .get(CONTENT_TYPE)
            .and_then(|value| value.to_str().ok()?.split(';').next());
        // No browser sends this type to another origin without asking first.
        if !content_type.is_some_and(|name| name.trim().eq_ignore_ascii_case("application/json")) {
            return Err(CallError::Invalid(
                "Content-Type must be application/json".to_owned(),
            ));
        }
        let body = tokio::time::timeout(BODY_TIMEOUT, read_body(body, reservation)).await;
        let body = body.map_err(|_| {
            CallError::Invalid("the body did not arrive within the limit of 10 seconds".to_owned())
        })??;
        let decider = self.decider.clone();
        let request_id = head
            .headers
            .get(REQUEST_ID)
            .and_then(|id| id.to_str().ok())
            .filter(|id| id.len() <= MAX_NAME_BYTES);
        let method = match &post {
            Post::AuthZen(endpoint) => Some(endpoint.method()),
            Post::Listing(listing) => Some(listing.method()),
            Post::Console(_) => None,
        };
        let trace = method.and_then(|method| decider.trace(method, || traceparent(&head.headers)));
        let caller = Caller {
            request_id: request_id.map(Into::into),
            trace,
        };
        let (message, began, lane) = (&body.clone(), decider.stopwatch(), &self.decider.tool_lane);
        match post {
            Post::Console(action) => {
                let work = async move { action.run(&decider, &body).await };
                Box::pin(self.decider.run_in(lane, message, Decoding::Json, work)).await
            }
            Post::Listing(listing) => {
                let work = async move { listing.answer(&decider, &body, caller).await };
                let answered =
                    Box::pin(self.decider.run_in(lane, message, Decoding::Json, work)).await;
                self.decider
                    .observe(listing.method(), began, trace, answered.is_err());
                match answered {
                    Err(refusal @ CallError::Inexpressible(_)) => {
                        let mut response = refused(&refusal);
                        *response.status_mut() = StatusCode::UNPROCESSABLE_ENTITY;
                        Ok(response)
                    }
                    other => other,
                }
            }
            Post::AuthZen(endpoint) => {
                let work = || {
                    let (decider, body, caller) = (decider.clone(), body.clone(), caller.clone());
                    async move { endpoint.answer(&decider, &body, caller).await }
                };
                let answered = match endpoint {
                    Endpoint::Search(_) => {
                        Box::pin(self.decider.run_in(lane, message, Decoding::Json, work())).await
                    }
                    _ => {
                        self.decider
                            .run_if_long(message, Decoding::Json, work)
                            .await
                    }
                };
                self.decider
                    .observe(endpoint.method(), began, trace, answered.is_err());
                answered
            }
        }
    }
}

fn wrong_method(allowed: &'static str) -> Reply {
    let mut response = reply(
        StatusCode::METHOD_NOT_ALLOWED,
        TEXT,
        format!("use {allowed}\n"),
    );
    response
        .headers_mut()
        .insert(ALLOW, HeaderValue::from_static(allowed));
    response
}

async fn read_body(mut body: Incoming, reservation: &Reservation) -> Result<Bytes, CallError> {
    reservation
        .admit(body.size_hint().lower().try_into().unwrap_or(usize::MAX))
        .map_err(CallError::Invalid)?;
    let mut whole = Vec::new();
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|_| CallError::Invalid("the body was cut short".to_owned()))?;
        let Ok(data) = frame.into_data() else {
            continue;
        };
        reservation
            .admit(whole.len() + data.len())
            .map_err(CallError::Invalid)?;
        if whole.len() + data.len() > LARGE_MESSAGE_BYTES {
            reservation
                .add(data.len())
                .map_err(|why| CallError::Exhausted(why.to_owned()))?;
        }
        if whole.is_empty() && body.is_end_stream() {
            return Ok(data);
        }
        whole.extend_from_slice(&data);
    }
    Ok(whole.into())
}

impl Handler for HttpService {
    type Connection = InFlightBytes;

    fn handle(
        self: Arc<Self>,
        request: Request<Incoming>,
        connection: &Arc<InFlightBytes>,
    ) -> impl Future<Output = Reply> + Send + use<> {
        let reservation = Reservation::new(
            self.decider.max_message_bytes,
            self.decider.file_limits.memory_bytes,
            connection.clone(),
            self.budget.clone(),
        );
        async move {
            let request_id = request.headers().get(REQUEST_ID).cloned();
            let mut response = self.route(request, reservation).await;
            if let Some(id) = request_id {
                response.headers_mut().insert(REQUEST_ID, id);
            }
            response
        }
        .boxed()
    }
}
