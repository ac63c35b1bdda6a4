//! `/healthz`, `/readyz` and `/metrics`. This listener may face the network, so it serves no
//! decision and no policy.

use std::sync::Arc;

use http::{Method, Request, Response, StatusCode};
use hyper::body::Incoming;
use tokio::sync::watch;
use tonic::body::Body;

use crate::server::http::reply::{TEXT, reply};
use crate::server::listen::Handler;
use crate::server::observe::exposition::negotiate;
use crate::server::observe::metrics::Metrics;
use crate::server::phase::Phase;
use crate::server::sidecar::Sidecar;

/// Answers the requests of the `--metrics` listener.
pub struct Probes {
    pub sidecar: Arc<Sidecar>,
    pub phase: watch::Receiver<Phase>,
}

impl Handler for Probes {
    type Connection = ();

    fn handle(
        self: Arc<Self>,
        request: Request<Incoming>,
        _: &Arc<()>,
    ) -> impl Future<Output = Response<Body>> + Send + use<> {
        std::future::ready(match request.uri().path() {
            _ if !matches!(*request.method(), Method::GET | Method::HEAD) => {
                reply(StatusCode::METHOD_NOT_ALLOWED, TEXT, "use GET\n")
            }
            "/readyz" if *self.phase.borrow() != Phase::Serving => {
                reply(StatusCode::SERVICE_UNAVAILABLE, TEXT, "shutting down\n")
            }
            "/healthz" | "/readyz" => reply(StatusCode::OK, TEXT, "ok\n"),
            "/metrics" => match self.sidecar.observers.metrics.as_ref().map(Metrics::render) {
                Some(Ok(page)) => {
                    let (content_type, page) = negotiate(request.headers(), page);
                    reply(StatusCode::OK, content_type, page)
                }
                _ => reply(
                    StatusCode::INTERNAL_SERVER_ERROR,
                    TEXT,
                    "the metrics could not be written\n",
                ),
            },
            _ => reply(
                StatusCode::NOT_FOUND,
                TEXT,
                "here are /healthz, /readyz and /metrics\n",
            ),
        })
    }
}
