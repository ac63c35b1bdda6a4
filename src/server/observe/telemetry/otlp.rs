//! The fields of OTLP's `TraceService/Export` that sayso uses, and sending them over gRPC or HTTP.

use http::header::CONTENT_TYPE;
use http::uri::PathAndQuery;
use http::{HeaderValue, Method};
use prost::{Message, Oneof};
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};

use super::settings::Settings;
use crate::net::{HttpCall, Trust};

const METHOD: &str = "/opentelemetry.proto.collector.trace.v1.TraceService/Export";
pub const KIND_SERVER: i32 = 2;
pub const STATUS_ERROR: i32 = 2;

#[derive(Message)]
struct Export {
    #[prost(message, repeated, tag = "1")]
    resource_spans: Vec<ResourceSpans>,
}

#[derive(Message)]
struct ResourceSpans {
    #[prost(message, optional, tag = "1")]
    resource: Option<Resource>,
    #[prost(message, repeated, tag = "2")]
    scope_spans: Vec<ScopeSpans>,
}

#[derive(Message)]
struct Resource {
    #[prost(message, repeated, tag = "1")]
    attributes: Vec<Attribute>,
}

#[derive(Message)]
struct ScopeSpans {
    #[prost(message, optional, tag = "1")]
    scope: Option<Scope>,
    #[prost(message, repeated, tag = "2")]
    spans: Vec<Span>,
}

#[derive(Message)]
struct Scope {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(string, tag = "2")]
    version: String,
}

#[derive(Message)]
pub struct Span {
    #[prost(bytes, tag = "1")]
    pub trace_id: Vec<u8>,
    #[prost(bytes, tag = "2")]
    pub span_id: Vec<u8>,
    #[prost(bytes, tag = "4")]
    pub parent_span_id: Vec<u8>,
    #[prost(string, tag = "5")]
    pub name: String,
    #[prost(int32, tag = "6")]
    pub kind: i32,
    #[prost(fixed64, tag = "7")]
    pub start_nanoseconds: u64,
    #[prost(fixed64, tag = "8")]
    pub end_nanoseconds: u64,
    #[prost(message, repeated, tag = "9")]
    pub attributes: Vec<Attribute>,
    #[prost(message, optional, tag = "15")]
    pub status: Option<Status>,
}

#[derive(Message)]
pub struct Status {
    #[prost(int32, tag = "3")]
    pub code: i32,
}

#[derive(Message)]
pub struct Attribute {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(message, optional, tag = "2")]
    value: Option<AnyValue>,
}

#[derive(Message)]
struct AnyValue {
    #[prost(oneof = "Value", tags = "1, 2, 3")]
    value: Option<Value>,
}

#[derive(Oneof)]
pub enum Value {
    #[prost(string, tag = "1")]
    Text(String),
    #[prost(bool, tag = "2")]
    Bool(bool),
    #[prost(int64, tag = "3")]
    Int(i64),
}

pub fn attribute(key: &str, value: Value) -> Attribute {
    Attribute {
        key: key.to_owned(),
        value: Some(AnyValue { value: Some(value) }),
    }
}

pub struct Exporter {
    pub settings: Settings,
    /// Dropped after a failure, so that the next export connects anew.
    channel: Option<Channel>,
}

impl Exporter {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            channel: None,
        }
    }

    pub async fn export(&mut self, spans: Vec<Span>) -> Result<(), String> {
        let attributes = self
            .settings
            .resource
            .iter()
            .map(|(key, value)| attribute(key, Value::Text(value.clone())));
        let scope = Some(Scope {
            name: "sayso".to_owned(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
        });
        let resource = Some(Resource {
            attributes: attributes.collect(),
        });
        let export = Export {
            resource_spans: vec![ResourceSpans {
                resource,
                scope_spans: vec![ScopeSpans { scope, spans }],
            }],
        };
        let timeout = self.settings.timeout;
        let sent = async {
            if self.settings.is_grpc {
                self.over_grpc(export).await
            } else {
                self.over_http(&export).await
            }
        };
        tokio::time::timeout(timeout, sent)
            .await
            .unwrap_or_else(|_| Err("the collector did not answer in time".to_owned()))
    }

    async fn over_http(&self, export: &Export) -> Result<(), String> {
        let Settings {
            endpoint,
            headers,
            authorities,
            identity,
            ..
        } = &self.settings;
        let mut headers = headers.clone();
        headers.insert(
            CONTENT_TYPE,
            HeaderValue::from_static("application/x-protobuf"),
        );
        let trust = Trust {
            authorities: authorities.as_deref(),
            identity: identity.as_ref(),
        };
        HttpCall {
            method: Method::POST,
            uri: endpoint,
            headers,
            body: export.encode_to_vec().into(),
        }
        .send(trust)
        .await
        .map(drop)
    }

    async fn over_grpc(&mut self, export: Export) -> Result<(), String> {
        let channel = match self.channel.take() {
            Some(channel) => channel,
            None => self
                .connect()
                .await
                .map_err(|error| format!("cannot connect: {}", crate::net::root_cause(&error)))?,
        };
        let (mut client, mut request) = (
            tonic::client::Grpc::new(channel.clone()),
            tonic::Request::new(export),
        );
        *request.metadata_mut() =
            tonic::metadata::MetadataMap::from_headers(self.settings.headers.clone());
        client.ready().await.map_err(|error| error.to_string())?;
        let answer = client
            .unary::<_, (), _>(
                request,
                PathAndQuery::from_static(METHOD),
                tonic_prost::ProstCodec::default(),
            )
            .await;
        answer
            .map(|_| self.channel = Some(channel))
            .map_err(|status| format!("the collector answered {:?}", status.code()))
    }

    async fn connect(&self) -> Result<Channel, tonic::transport::Error> {
        let Settings {
            endpoint,
            authorities,
            identity,
            ..
        } = &self.settings;
        let plain = Endpoint::from(endpoint.clone());
        if endpoint.scheme_str() == Some("http") {
            return plain.connect().await;
        }
        let mut tls = match authorities {
            Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
            None => ClientTlsConfig::new().with_native_roots(),
        };
        if let Some((certificate, key)) = identity {
            tls = tls.identity(Identity::from_pem(certificate, key));
        }
        plain.tls_config(tls)?.connect().await
    }
}
