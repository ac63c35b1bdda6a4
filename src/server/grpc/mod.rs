//! The gRPC door: routing, and the framing that tonic does for us.

mod codec;
mod deadline;
mod health;
mod metered_body;
mod methods;
mod protocol;
mod unary;

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use futures_util::future::{BoxFuture, FutureExt};
use http::{Request, Response};
use hyper::body::Incoming;
use tokio::sync::watch;
use tonic::Status;
use tonic::body::Body;
use tonic::codec::CompressionEncoding::Gzip;
use tonic::server::Grpc;
use tonic_health::pb::health_server::HealthServer;

use tonic_reflection::server::Builder;
use tower::util::BoxCloneSyncService;
use tower::{ServiceExt, service_fn};

use self::codec::RawCodec;
use self::deadline::Deadline;
use self::health::Health;
use self::metered_body::MeteredBody;
use crate::model::text::abridged;
use crate::server::call::ServerCall;
use crate::server::capacity::admission::Decoding;
use crate::server::capacity::in_flight::{InFlightBytes, Reservation};
use crate::server::dispatch::dispatch;
use crate::server::error::CallError;
use crate::server::listen::Handler;
use crate::server::method::Method;
use crate::server::observe::telemetry::traceparent;
use crate::server::phase::Phase;
use crate::server::sidecar::Sidecar;
use crate::wire::{DESCRIPTORS, Encoded, SERVICE, envoy};

type Service = BoxCloneSyncService<Request<MeteredBody>, Response<Body>, std::convert::Infallible>;

/// Health and reflection are asked for one name.
const MAX_SIDE_MESSAGE_BYTES: usize = 8 << 10;

/// The generated servers have these methods, and no trait for them.
macro_rules! side_service {
    ($server:expr) => {
        Service::new(
            $server
                .accept_compressed(Gzip)
                .max_decoding_message_size(MAX_SIDE_MESSAGE_BYTES),
        )
    };
}

pub struct GrpcService {
    sidecar: Arc<Sidecar>,
    health: Service,
    /// Both versions, built on first use since their index takes memory that most sidecars never need.
    reflection: OnceLock<Option<[Service; 2]>>,
    budget: Arc<InFlightBytes>,
    phase: watch::Receiver<Phase>,
}

impl GrpcService {
    pub fn new(
        sidecar: Arc<Sidecar>,
        budget: Arc<InFlightBytes>,
        phase: watch::Receiver<Phase>,
    ) -> Self {
        let health = side_service!(HealthServer::new(Health(phase.clone())));
        Self {
            sidecar,
            health,
            reflection: OnceLock::new(),
            budget,
            phase,
        }
    }

    fn reflection(&self, version: usize) -> Option<&Service> {
        let builder = || {
            Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let build = || {
            Some([
                side_service!(builder().build_v1().ok()?),
                side_service!(builder().build_v1alpha().ok()?),
            ])
        };
        self.reflection
            .get_or_init(build)
            .as_ref()
            .map(|services| &services[version])
    }

    /// Each method's future is boxed apart, so that a plain check does not carry the room that the largest needs.
    fn unary<R, F>(
        &self,
        mut request: Request<MeteredBody>,
        method: Method,
        answer: fn(ServerCall, Bytes) -> F,
    ) -> BoxFuture<'static, Response<Body>>
    where
        R: Into<Encoded> + Send + 'static,
        F: Future<Output = Result<R, CallError>> + Send + 'static,
    {
        let sidecar = self.sidecar.clone();
        let deadline = Deadline::after(protocol::timeout(request.headers()));
        let arrival = sidecar
            .observers
            .arrival(method, || traceparent(request.headers()));
        let decoding = match method {
            Method::Check | Method::BatchCheck => Decoding::Checks,
            _ => Decoding::Protobuf,
        };
        let answered = async move |sidecar: &Arc<Sidecar>, message: Bytes| {
            deadline.check()?;
            let answered = dispatch(sidecar, arrival, message, decoding, answer).await;
            answered.map(R::into).map_err(Status::from)
        };
        deadline.bound(Box::pin(async move {
            // Held for as long as the message is.
            let _reservation = request.body().reservation();
            if !protocol::is_compressed(request.headers())
                && let Some(message) = request.body_mut().only_message().await.transpose()
            {
                let encoded = match message {
                    Ok(message) => answered(&sidecar, message).await,
                    Err(status) => Err(status),
                };
                let spare = std::mem::take(request.headers_mut());
                return encoded
                    .and_then(|it| unary::response(it, spare))
                    .unwrap_or_else(Status::into_http);
            }
            let ((mut grpc, _inflated), sidecar) = (framing(&sidecar, &request), &sidecar);
            let service = service_fn(move |request: tonic::Request<Bytes>| async move {
                answered(sidecar, request.into_inner())
                    .await
                    .map(tonic::Response::new)
            });
            Box::pin(grpc.unary(service, request)).await
        }))
    }

    fn stream(&self, request: Request<MeteredBody>) -> BoxFuture<'static, Response<Body>> {
        let (sidecar, phase) = (self.sidecar.clone(), self.phase.clone());
        let parent = traceparent(request.headers()).map(Bytes::copy_from_slice);
        let (deadline, (mut grpc, _)) = (
            Deadline::after(protocol::timeout(request.headers())),
            framing(&sidecar, &request),
        );
        let service = service_fn(move |request: tonic::Request<_>| {
            let answers = methods::check_stream(
                sidecar.clone(),
                request.into_inner(),
                parent.clone(),
                phase.clone(),
            );
            std::future::ready(Ok(tonic::Response::new(deadline.bound_stream(answers))))
        });
        async move { grpc.streaming(service, request).await }.boxed()
    }
}

/// `MeteredBody` judges what arrives, since it can name the flag. The limit here is on what that inflates to.
fn framing(
    sidecar: &Sidecar,
    request: &Request<MeteredBody>,
) -> (Grpc<RawCodec>, Option<Arc<Reservation>>) {
    let inflated = protocol::is_compressed(request.headers())
        .then(|| Arc::new(request.body().reservation().another()));
    let grpc = Grpc::new(RawCodec(inflated.clone())).accept_compressed(Gzip);
    (
        grpc.max_decoding_message_size(sidecar.max_message_bytes),
        inflated,
    )
}

impl Handler for GrpcService {
    type Connection = InFlightBytes;

    fn handle(
        self: Arc<Self>,
        request: Request<Incoming>,
        connection: &Arc<InFlightBytes>,
    ) -> impl Future<Output = Response<Body>> + Send + use<> {
        if let Some(refusal) = protocol::refusal(&request) {
            return std::future::ready(refusal).boxed();
        }
        let reservation = Reservation::new(
            self.sidecar.max_message_bytes,
            self.sidecar.file_limits.memory_bytes,
            connection.clone(),
            self.budget.clone(),
        );
        let request = request.map(|body| MeteredBody::new(body, reservation));
        let (service, method) = request
            .uri()
            .path()
            .trim_start_matches('/')
            .split_once('/')
            .unwrap_or_default();
        let other = match (service, method) {
            (SERVICE, "Check") => return self.unary(request, Method::Check, methods::check),
            (SERVICE, "BatchCheck") => {
                return self.unary(request, Method::BatchCheck, methods::batch_check);
            }
            (SERVICE, "CheckStream") => return self.stream(request),
            (SERVICE, "TryPolicy") => {
                return self.unary(request, Method::TryPolicy, methods::try_policy);
            }
            (SERVICE, "ListPermissions") => {
                return self.unary(request, Method::ListPermissions, methods::list_permissions);
            }
            (SERVICE, "PlanResources") => {
                return self.unary(request, Method::PlanResources, methods::plan_resources);
            }
            (SERVICE, "GetStatus") => {
                return self.unary(request, Method::GetStatus, methods::get_status);
            }
            (envoy::SERVICE, "Check") => {
                return self.unary(request, Method::Envoy, methods::envoy_check);
            }
            ("grpc.health.v1.Health", _) => Some(&self.health),
            ("grpc.reflection.v1.ServerReflection", _) => self.reflection(0),
            ("grpc.reflection.v1alpha.ServerReflection", _) => self.reflection(1),
            _ => None,
        };
        match other {
            Some(service) => service
                .clone()
                .oneshot(request)
                .map(|Ok(response)| response)
                .boxed(),
            None => {
                std::future::ready(Status::unimplemented("there is no such method").into_http())
                    .boxed()
            }
        }
    }
}

impl From<CallError> for Status {
    fn from(refusal: CallError) -> Self {
        // It travels in a header, percent-encoded, and clients limit those.
        let message = abridged(&refusal.message(), 800).into_owned();
        match refusal {
            CallError::Invalid(_) | CallError::Draft(_) => Self::invalid_argument(message),
            CallError::Exhausted(_) => Self::resource_exhausted(message),
            CallError::NotFound(_) => Self::not_found(message),
            CallError::Inexpressible(_) => Self::failed_precondition(message),
            CallError::Unavailable(_) | CallError::RanLong => Self::unavailable(message),
        }
    }
}
