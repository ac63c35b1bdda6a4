//! The accept loop, HTTP/2's limits, and draining.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use http::{Request, Response};
use hyper::body::Incoming;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tonic::body::Body;

use super::connection::{Connection, Stream};
use super::limit::ConnectionLimit;
use super::listener::Listener;
use super::tls::Tls;

/// How many calls one connection may have open.
const MAX_STREAMS: u32 = 4096;
/// hyper's default of 20 would close a connection, and every call on it, over a burst of
/// cancellations.
const MAX_PENDING_RESETS: usize = 16_384;
const MAX_ERROR_RESETS: usize = 65_536;
const MAX_HEADER_BYTES: u32 = 64 << 10;
/// For a TLS handshake, a connection's first bytes, and a request's headers.
const PATIENCE: Duration = Duration::from_secs(10);
const PING_INTERVAL: Duration = Duration::from_secs(60);

/// After accepting fails, the pause starts here and doubles up to [`LONGEST_PAUSE`].
const FIRST_PAUSE: Duration = Duration::from_millis(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// Answers the requests of a listener.
pub trait Handler: Send + Sync + 'static {
    /// What the requests of one connection share.
    type Connection: Default + Send + Sync + 'static;

    fn handle(
        self: Arc<Self>,
        request: Request<Incoming>,
        connection: &Arc<Self::Connection>,
    ) -> impl Future<Output = Response<Body>> + Send + use<Self>;
}

/// What a listener is for. A gRPC response needs no `Date`, which takes time to write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    Grpc,
    Http,
}

/// Tells listeners, connections and streams to finish. Shutdown waits until every copy is dropped.
#[derive(Clone)]
pub struct Drain(pub watch::Receiver<bool>);

impl Drain {
    pub async fn begun(&mut self) {
        // An error means that the sender is gone, which is as final.
        let _ = self.0.wait_for(|is_draining| *is_draining).await;
    }
}

/// Accepts connections until draining begins, and serves each in a task of its own.
/// `tls` is not used on a Unix socket.
pub async fn serve(
    listener: Listener,
    protocol: Protocol,
    tls: Option<Arc<Tls>>,
    handler: Arc<impl Handler>,
    mut limit: ConnectionLimit,
    mut drain: Drain,
) {
    let builder = Arc::new(builder(protocol));
    let tls = if listener.is_tcp() { tls } else { None };
    let mut pause = Duration::ZERO;
    let mut has_warned = false;
    loop {
        if limit.is_reached() && !has_warned {
            has_warned = true;
            tracing::warn!(
                "as many connections are open as the limit on file descriptors allows; backing off"
            );
        }
        let next = async {
            if !pause.is_zero() {
                sleep(pause).await;
            }
            let accepted = listener.accept().await;
            (accepted, limit.wait_for_turn().await)
        };
        let (accepted, turn) = tokio::select! {
            biased;
            () = drain.begun() => return,
            next = next => next,
        };
        match accepted {
            Ok(stream) => {
                pause = Duration::ZERO;
                let serving = serve_connection(
                    stream,
                    tls.clone(),
                    builder.clone(),
                    handler.clone(),
                    drain.clone(),
                );
                let task = tokio::spawn(serving.map(move |()| drop(turn)));
                limit.opened(task.abort_handle()).await;
            }
            // Out of file descriptors, accepting again at once would spin.
            Err(error) => {
                if pause.is_zero() {
                    tracing::warn!(%error, "cannot accept a connection; backing off");
                }
                pause = (pause * 2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
            }
        }
    }
}

/// hyper's settings. Every listener takes both HTTP/1 and HTTP/2.
fn builder(protocol: Protocol) -> Builder<TokioExecutor> {
    let mut builder = Builder::new(TokioExecutor::new());
    builder
        .http1()
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(MAX_HEADER_BYTES as usize);
    builder
        .http2()
        .timer(TokioTimer::new())
        .auto_date_header(protocol == Protocol::Http)
        .max_concurrent_streams(MAX_STREAMS)
        .max_pending_accept_reset_streams(MAX_PENDING_RESETS)
        .max_local_error_reset_streams(MAX_ERROR_RESETS)
        .max_header_list_size(MAX_HEADER_BYTES)
        // A stream whose answers are not read must leave most of the connection's window to the
        // others.
        .initial_stream_window_size(256 << 10)
        .initial_connection_window_size(16 << 20)
        .keep_alive_interval(PING_INTERVAL)
        .keep_alive_timeout(2 * PATIENCE);
    builder
}

/// Serves one connection to its end. When draining begins, its open calls may finish.
async fn serve_connection<H: Handler>(
    mut stream: Box<dyn Stream>,
    tls: Option<Arc<Tls>>,
    builder: Arc<Builder<TokioExecutor>>,
    handler: Arc<H>,
    mut drain: Drain,
) {
    if let Some(tls) = tls {
        stream = match timeout(PATIENCE, tls.accept(stream))
            .await
            .unwrap_or_else(|late| Err(late.into()))
        {
            Ok(stream) => stream,
            Err(error) => return tracing::debug!(%error, "a TLS handshake failed"),
        };
    }
    // A connection that has said nothing yet is given up after a while, or when draining begins.
    let mut silent = drain.clone();
    let stream = Connection::new(stream, async move {
        drop(timeout(PATIENCE, silent.begun()).await)
    });
    let shared = Arc::default();
    let service = hyper::service::service_fn(move |request| {
        handler
            .clone()
            .handle(request, &shared)
            .map(Ok::<_, Infallible>)
    });
    let mut served = pin!(builder.serve_connection(TokioIo::new(stream), service));
    let result = tokio::select! {
        biased;
        result = served.as_mut() => result,
        () = drain.begun() => {
            served.as_mut().graceful_shutdown();
            served.await
        }
    };
    if let Err(error) = result {
        tracing::debug!(%error, "a connection ended badly");
    }
}
