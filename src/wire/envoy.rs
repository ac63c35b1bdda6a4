//! The fields of Envoy's `envoy.service.auth.v3.Authorization/Check` that sayso uses.
//!
//! What a client wrote is read as bytes, so that bad UTF-8 is denied, and is no error that Envoy might be set to allow.

use bytes::Bytes;
use prost::Message;

use crate::model::request::{Headers, HttpReply, HttpRequest};
use crate::model::text::Text;
use crate::model::value::parse_address;

pub const SERVICE: &str = "envoy.service.auth.v3.Authorization";
pub const METHOD: &str = "/envoy.service.auth.v3.Authorization/Check";
/// `HeaderAppendAction.OVERWRITE_IF_EXISTS_OR_ADD`
const OVERWRITE: i32 = 2;

#[derive(Clone, Message)]
pub struct CheckRequest {
    #[prost(message, optional, tag = "1")]
    pub attributes: Option<Attributes>,
}

#[derive(Clone, Message)]
pub struct Attributes {
    #[prost(message, optional, tag = "1")]
    pub source: Option<Peer>,
    #[prost(message, optional, tag = "4")]
    pub request: Option<Request>,
}

#[derive(Clone, Message)]
pub struct Peer {
    #[prost(message, optional, tag = "1")]
    pub address: Option<Address>,
}

#[derive(Clone, Message)]
pub struct Address {
    #[prost(message, optional, tag = "1")]
    pub socket_address: Option<SocketAddress>,
}

#[derive(Clone, Message)]
pub struct SocketAddress {
    #[prost(bytes = "bytes", tag = "2")]
    pub address: Bytes,
}

#[derive(Clone, Message)]
pub struct Request {
    #[prost(message, optional, tag = "2")]
    pub http: Option<Http>,
}

#[derive(Clone, Message)]
pub struct Http {
    #[prost(bytes = "bytes", tag = "2")]
    pub method: Bytes,
    /// A map, whose entries are laid out as headers are.
    #[prost(message, repeated, tag = "3")]
    pub headers: Vec<Header>,
    #[prost(bytes = "bytes", tag = "4")]
    pub path: Bytes,
    #[prost(bytes = "bytes", tag = "5")]
    pub host: Bytes,
    /// In place of `headers`, under `encode_raw_headers`.
    #[prost(message, optional, tag = "13")]
    pub header_map: Option<HeaderMap>,
}

#[derive(Clone, Message)]
pub struct HeaderMap {
    #[prost(message, repeated, tag = "1")]
    pub headers: Vec<Header>,
}

#[derive(Clone, Message)]
pub struct Header {
    #[prost(bytes = "bytes", tag = "1")]
    pub key: Bytes,
    #[prost(bytes = "bytes", tag = "2")]
    pub value: Bytes,
    #[prost(bytes = "bytes", tag = "3")]
    pub raw_value: Bytes,
}

/// Exactly one of `denied` and `ok` is set.
#[derive(Clone, Message)]
pub struct CheckResponse {
    /// A gRPC status.
    #[prost(message, optional, tag = "1")]
    pub status: Option<Code>,
    #[prost(message, optional, tag = "2")]
    pub denied: Option<Denied>,
    #[prost(message, optional, tag = "3")]
    pub ok: Option<Allowed>,
}

#[derive(Clone, Message)]
pub struct Code {
    #[prost(int32, tag = "1")]
    pub code: i32,
}

#[derive(Clone, Message)]
pub struct Denied {
    /// An HTTP status.
    #[prost(message, optional, tag = "1")]
    pub status: Option<Code>,
    #[prost(message, repeated, tag = "2")]
    pub headers: Vec<HeaderOption>,
    #[prost(string, tag = "3")]
    pub body: String,
}

#[derive(Clone, Message)]
pub struct Allowed {
    #[prost(message, repeated, tag = "2")]
    pub headers: Vec<HeaderOption>,
    #[prost(string, repeated, tag = "5")]
    pub headers_to_remove: Vec<String>,
}

#[derive(Clone, Message)]
pub struct HeaderOption {
    #[prost(message, optional, tag = "1")]
    pub header: Option<Header>,
    #[prost(int32, tag = "3")]
    pub append_action: i32,
}

/// Text that is not UTF-8 reads as nothing, which is no method, path or host.
fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap_or("")
}

impl Header {
    fn new(name: &str, value: &str) -> Self {
        let [key, value] = [name, value].map(|it| Bytes::copy_from_slice(it.as_bytes()));
        Self {
            key,
            value,
            raw_value: Bytes::new(),
        }
    }

    fn pair(&self) -> (&[u8], &[u8]) {
        (
            &self.key,
            if self.value.is_empty() {
                &self.raw_value
            } else {
                &self.value
            },
        )
    }
}

impl CheckRequest {
    fn http(&self) -> Option<&Http> {
        self.attributes.as_ref()?.request.as_ref()?.http.as_ref()
    }

    pub fn headers(&self) -> Vec<(&[u8], &[u8])> {
        let Some(http) = self.http() else {
            return Vec::new();
        };
        let raw = http.header_map.as_ref().map_or(&[][..], |map| &map.headers);
        http.headers.iter().chain(raw).map(Header::pair).collect()
    }

    /// `headers` are its own.
    pub fn request<'a>(&'a self, headers: Headers<'a>) -> HttpRequest<'a> {
        let ip = || {
            parse_address(text(
                &self
                    .attributes
                    .as_ref()?
                    .source
                    .as_ref()?
                    .address
                    .as_ref()?
                    .socket_address
                    .as_ref()?
                    .address,
            ))
        };
        let [method, target, host] = self.http().map_or([""; 3], |it| {
            [&it.method, &it.path, &it.host].map(|it| text(it))
        });
        HttpRequest {
            method,
            target,
            host,
            ip: ip(),
            headers,
        }
    }

    pub fn of(request: HttpRequest<'_>) -> Self {
        let [method, path, host] =
            [request.method, request.target, request.host].map(|it| it.to_owned().into());
        let headers = request
            .headers
            .iter()
            .map(|(name, value)| Header::new(text(name), text(value)))
            .collect();
        let socket_address = request.ip.map(|ip| SocketAddress {
            address: ip.to_string().into(),
        });
        let source = Some(Peer {
            address: Some(Address { socket_address }),
        });
        let request = Some(Request {
            http: Some(Http {
                method,
                headers,
                path,
                host,
                header_map: None,
            }),
        });
        Self {
            attributes: Some(Attributes { source, request }),
        }
    }
}

impl CheckResponse {
    /// `managed` are all the headers that some route sets.
    pub fn of(reply: HttpReply, managed: &[Text]) -> Self {
        let option = |name: &str, value: &str| HeaderOption {
            header: Some(Header::new(name, value)),
            append_action: OVERWRITE,
        };
        let mut headers: Vec<_> = reply
            .headers
            .iter()
            .map(|(name, value)| option(name, value))
            .collect();
        if reply.status == 200 {
            let unset = managed
                .iter()
                .filter(|name| reply.headers.iter().all(|(own, _)| own != *name));
            let ok = Allowed {
                headers,
                headers_to_remove: unset.map(ToString::to_string).collect(),
            };
            return Self {
                status: Some(Code::default()),
                denied: None,
                ok: Some(ok),
            };
        }
        // A message may repeat what a client sent, which no browser may take for a page.
        headers.extend([
            option("content-type", "text/plain; charset=utf-8"),
            option("x-content-type-options", "nosniff"),
        ]);
        let code = if reply.status == 401 {
            tonic::Code::Unauthenticated
        } else {
            tonic::Code::PermissionDenied
        };
        let denied = Denied {
            status: Some(Code {
                code: reply.status.into(),
            }),
            headers,
            body: reply.body,
        };
        Self {
            status: Some(Code { code: code.into() }),
            denied: Some(denied),
            ok: None,
        }
    }

    pub fn into_reply(self) -> HttpReply {
        let pairs = |options: Vec<HeaderOption>| {
            options
                .into_iter()
                .filter_map(|it| it.header)
                .map(|it| (text(&it.key).into(), text(&it.value).into()))
        };
        match (self.ok, self.denied.unwrap_or_default()) {
            (Some(ok), _) => HttpReply {
                status: 200,
                headers: pairs(ok.headers).collect(),
                body: String::new(),
            },
            (
                None,
                Denied {
                    status,
                    headers,
                    body,
                },
            ) => HttpReply {
                status: if status.is_some_and(|it| it.code == 401) {
                    401
                } else {
                    403
                },
                headers: pairs(headers)
                    .filter(|(name, _)| name == "www-authenticate")
                    .collect(),
                body,
            },
        }
    }
}
