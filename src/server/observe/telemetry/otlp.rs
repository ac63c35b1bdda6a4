//! Spans as OTLP's messages, and sending them over gRPC or HTTP.

use std::io;

use http::header::CONTENT_TYPE;
use http::uri::PathAndQuery;
use http::{HeaderValue, Request};
use jiff::Timestamp;
use opentelemetry_proto::tonic::collector::trace::v1::{
    ExportTraceServiceRequest, ExportTraceServiceResponse,
};
use opentelemetry_proto::tonic::common::v1::any_value::Value;
use opentelemetry_proto::tonic::common::v1::{AnyValue, InstrumentationScope, KeyValue};
use opentelemetry_proto::tonic::resource::v1::Resource;
use opentelemetry_proto::tonic::trace::v1::span::SpanKind;
use opentelemetry_proto::tonic::trace::v1::status::StatusCode;
use opentelemetry_proto::tonic::trace::v1::{ResourceSpans, ScopeSpans, Span, Status};
use prost::Message;
use tokio::runtime::Runtime;
use tonic::metadata::MetadataMap;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};

use super::settings::{Protocol, Settings};
use crate::model::text::Text;
use crate::net::http_client::{self, HttpError};
use crate::net::root_cause;
use crate::server::method::Method;
use crate::server::observe::summary::DecisionSummary;

const GRPC_METHOD: &str = "/opentelemetry.proto.collector.trace.v1.TraceService/Export";
const TOO_SLOW: &str = "the collector did not answer in time";

/// What a span says of its call.
///
/// INVARIANT: nothing here comes from the request, since traces go where subjects' data may not.
#[derive(Default)]
pub struct Summary {
    pub revision: Text,
    /// The verdict of the first decision.
    pub verdict: Option<DecisionSummary>,
    pub decisions: u32,
    /// How many of the decisions allowed.
    pub allowed: u32,
    /// The call got an error in place of an answer.
    pub was_refused: bool,
}

/// A span that waits to be sent.
pub struct EndedSpan {
    pub trace_id: u128,
    /// The id of the caller's span, or 0 if there is none.
    pub parent: u64,
    pub method: Method,
    pub began: Timestamp,
    pub ended: Timestamp,
    pub summary: Summary,
}

impl EndedSpan {
    fn to_message(&self) -> Span {
        let mut span = Span {
            trace_id: self.trace_id.to_be_bytes().into(),
            span_id: fastrand::u64(1..).to_be_bytes().into(),
            name: self.method.span_name(),
            kind: SpanKind::Server.into(),
            start_time_unix_nano: self.began.as_nanosecond() as u64,
            end_time_unix_nano: self.ended.as_nanosecond() as u64,
            attributes: self.summary.attributes(),
            ..Span::default()
        };
        if self.parent != 0 {
            span.parent_span_id = self.parent.to_be_bytes().into();
        }
        if self.summary.was_refused {
            span.status = Some(Status {
                code: StatusCode::Error.into(),
                ..Status::default()
            });
        }
        span
    }
}

impl Summary {
    /// The verdict of a single decision, or the counts of many.
    fn attributes(&self) -> Vec<KeyValue> {
        let mut attributes = vec![text_attribute("sayso.revision", &self.revision)];
        if self.decisions > 1 {
            attributes.push(attribute(
                "sayso.decisions",
                Value::IntValue(self.decisions.into()),
            ));
            attributes.push(attribute(
                "sayso.decisions_allowed",
                Value::IntValue(self.allowed.into()),
            ));
        } else if let Some(verdict) = &self.verdict {
            attributes.push(attribute(
                "sayso.allowed",
                Value::BoolValue(verdict.allowed),
            ));
            attributes.push(text_attribute("sayso.reason", verdict.reason.name()));
            for (key, id) in [
                ("sayso.policy_id", &verdict.policy_id),
                ("sayso.rule_id", &verdict.rule_id),
            ] {
                if !id.is_empty() {
                    attributes.push(text_attribute(key, id));
                }
            }
        }
        attributes
    }
}

fn attribute(key: &str, value: Value) -> KeyValue {
    KeyValue {
        key: key.to_owned(),
        value: Some(AnyValue { value: Some(value) }),
        ..KeyValue::default()
    }
}

fn text_attribute(key: &str, text: &str) -> KeyValue {
    attribute(key, Value::StringValue(text.to_owned()))
}

/// Sends spans to the collector, and blocks while it does.
pub struct Exporter {
    pub settings: Settings,
    /// Drives the gRPC connection.
    runtime: Runtime,
    /// Dropped after a failure, so that the next export connects anew.
    channel: Option<Channel>,
}

impl Exporter {
    pub fn new(settings: Settings) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        Ok(Self {
            settings,
            runtime,
            channel: None,
        })
    }

    /// The error is a sentence for the log.
    pub fn export(&mut self, spans: &[EndedSpan]) -> Result<(), String> {
        let message = self.message(spans);
        match self.settings.protocol {
            Protocol::HttpProtobuf => over_http(&self.settings, &message),
            Protocol::Grpc => {
                let sending = over_grpc(&self.settings, self.channel.take(), message);
                let sent = self
                    .runtime
                    .block_on(async { tokio::time::timeout(self.settings.timeout, sending).await });
                self.channel = Some(sent.map_err(|_| TOO_SLOW)??);
                Ok(())
            }
        }
    }

    fn message(&self, spans: &[EndedSpan]) -> ExportTraceServiceRequest {
        let attributes = self.settings.resource.iter();
        let resource = Resource {
            attributes: attributes
                .map(|(key, value)| text_attribute(key, value))
                .collect(),
            ..Resource::default()
        };
        let scope = InstrumentationScope {
            name: "sayso".to_owned(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            ..InstrumentationScope::default()
        };
        let scope_spans = ScopeSpans {
            scope: Some(scope),
            spans: spans.iter().map(EndedSpan::to_message).collect(),
            ..ScopeSpans::default()
        };
        ExportTraceServiceRequest {
            resource_spans: vec![ResourceSpans {
                resource: Some(resource),
                scope_spans: vec![scope_spans],
                ..ResourceSpans::default()
            }],
        }
    }
}

fn over_http(settings: &Settings, message: &ExportTraceServiceRequest) -> Result<(), String> {
    let body = message.encode_to_vec();
    let mut request = Request::new(&body[..]);
    *request.method_mut() = http::Method::POST;
    *request.uri_mut() = settings.endpoint.clone();
    *request.headers_mut() = settings.headers.clone();
    request.headers_mut().insert(
        CONTENT_TYPE,
        HeaderValue::from_static("application/x-protobuf"),
    );
    match http_client::send(request, &settings.trust, settings.timeout) {
        Ok(_) => Ok(()),
        Err(HttpError::Timeout(_)) => Err(TOO_SLOW.to_owned()),
        Err(error) => Err(error.to_string()),
    }
}

/// Returns the channel, for the next export to use.
async fn over_grpc(
    settings: &Settings,
    channel: Option<Channel>,
    message: ExportTraceServiceRequest,
) -> Result<Channel, String> {
    let channel = match channel {
        Some(channel) => channel,
        None => connect(settings)
            .await
            .map_err(|error| format!("cannot connect: {}", root_cause(&error)))?,
    };
    let mut request = tonic::Request::new(message);
    *request.metadata_mut() = MetadataMap::from_headers(settings.headers.clone());
    let mut client = tonic::client::Grpc::new(channel.clone());
    client.ready().await.map_err(|error| error.to_string())?;
    let method = PathAndQuery::from_static(GRPC_METHOD);
    let codec = tonic_prost::ProstCodec::<_, ExportTraceServiceResponse>::default();
    match client.unary(request, method, codec).await {
        Ok(_) => Ok(channel),
        Err(status) => Err(format!("the collector answered {:?}", status.code())),
    }
}

async fn connect(settings: &Settings) -> Result<Channel, tonic::transport::Error> {
    let endpoint = Endpoint::from(settings.endpoint.clone());
    if settings.endpoint.scheme_str() == Some("http") {
        return endpoint.connect().await;
    }
    let mut tls = match &settings.trust.authorities {
        Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
        None => ClientTlsConfig::new().with_native_roots(),
    };
    if let Some(identity) = &settings.trust.identity {
        tls = tls.identity(Identity::from_pem(&identity.chain, &identity.key));
    }
    endpoint.tls_config(tls)?.connect().await
}
