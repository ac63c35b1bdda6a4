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

use self::authzen::Endpoint;
use self::listing::Listing;
use self::origin::OriginGuard;
use self::reply::{Reply, TEXT, refused, reply};
use crate::model::request::MAX_NAME_BYTES;
use crate::model::text::Text;
use crate::server::call::ServerCall;
use crate::server::capacity::admission::Decoding;
use crate::server::capacity::in_flight::{InFlightBytes, Reservation};
use crate::server::capacity::slow_lane::LARGE_MESSAGE_BYTES;
use crate::server::config::{ForwardAuth, HttpConfig};
use crate::server::dispatch::dispatch;
use crate::server::error::CallError;
use crate::server::listen::Handler;
use crate::server::method::Method;
use crate::server::observe::telemetry::traceparent;
use crate::server::sidecar::Sidecar;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// How long a request's body may take to arrive.
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

pub struct HttpService {
    sidecar: Arc<Sidecar>,
    guard: OriginGuard,
    has_console: bool,
    forward_auth: Option<ForwardAuth>,
    budget: Arc<InFlightBytes>,
}

/// A route that takes a JSON body.
#[derive(Clone, Copy)]
enum Post {
    AuthZen(Endpoint),
    Listing(Listing),
    Console(console::Action),
}

impl Post {
    fn method(self) -> Method {
        match self {
            Self::AuthZen(endpoint) => endpoint.method(),
            Self::Listing(listing) => listing.method(),
            Self::Console(_) => Method::Console,
        }
    }

    /// The rarer routes are boxed, so that the future of an evaluation stays small.
    async fn answer(
        self,
        call: ServerCall,
        body: Bytes,
        request_id: Option<Text>,
    ) -> Result<Reply, CallError> {
        match self {
            Self::AuthZen(endpoint) => endpoint.answer(&call, &body, request_id).await,
            Self::Listing(listing) => Box::pin(listing.answer(&call, &body, request_id)).await,
            Self::Console(action) => Box::pin(action.run(&call, &body)).await,
        }
    }
}

impl HttpService {
    pub fn new(
        sidecar: Arc<Sidecar>,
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
            sidecar,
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
            let headers = Arc::new(request.into_parts().0.headers);
            let arrival = self
                .sidecar
                .observers
                .arrival(Method::ForwardAuth, || traceparent(&headers));
            let answer = move |call, _| set.answer(call, headers.clone());
            let answered =
                dispatch(&self.sidecar, arrival, Bytes::new(), Decoding::Json, answer).await;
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
                _ if self.has_console => console::page(path, &self.sidecar),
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
        let request_id = head.headers.get(REQUEST_ID).and_then(|id| id.to_str().ok());
        let request_id = request_id
            .filter(|id| id.len() <= MAX_NAME_BYTES)
            .map(Text::from);
        let arrival = self
            .sidecar
            .observers
            .arrival(post.method(), || traceparent(&head.headers));
        let answer = move |call, body| post.answer(call, body, request_id.clone());
        let answered = dispatch(&self.sidecar, arrival, body, Decoding::Json, answer).await;
        match (post, answered) {
            (Post::Listing(_), Err(error @ CallError::Inexpressible(_))) => {
                let mut response = refused(&error);
                *response.status_mut() = StatusCode::UNPROCESSABLE_ENTITY;
                Ok(response)
            }
            (_, answered) => answered,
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
            self.sidecar.max_message_bytes,
            self.sidecar.file_limits.memory_bytes,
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
