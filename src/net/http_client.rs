//! One HTTP/1.1 request on a connection of its own. It follows no redirect, and reads only so much.

use std::sync::Arc;

use bytes::Bytes;
use http::header::{HOST, USER_AGENT};
use http::{HeaderMap, Method, Request, Uri};
use http_body_util::{BodyExt, Full, Limited};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

const MAX_BODY_BYTES: usize = 1 << 20;

pub struct HttpCall<'a> {
    pub method: Method,
    pub uri: &'a Uri,
    pub headers: HeaderMap,
    pub body: Bytes,
}

/// As PEM. Without authorities of its own, the system's count.
#[derive(Clone, Copy, Default)]
pub struct Trust<'a> {
    pub authorities: Option<&'a [u8]>,
    /// A certificate and its key.
    pub identity: Option<&'a (Vec<u8>, Vec<u8>)>,
}

impl Trust<'_> {
    /// The authorities are read each time, so that they take no memory in between and a new one counts.
    fn connector(self) -> Result<TlsConnector, String> {
        let certificates = |pem| {
            CertificateDer::pem_slice_iter(pem)
                .flatten()
                .collect::<Vec<_>>()
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(self.authorities.map_or_else(
            || rustls_native_certs::load_native_certs().certs,
            certificates,
        ));
        if roots.is_empty() {
            return Err(
                "no certificate authority is installed; name a PEM file in SSL_CERT_FILE"
                    .to_owned(),
            );
        }
        let builder = ClientConfig::builder_with_provider(super::crypto_provider())
            .with_safe_default_protocol_versions();
        let builder = builder
            .map_err(|error| error.to_string())?
            .with_root_certificates(roots);
        let config = match self.identity {
            None => builder.with_no_client_auth(),
            Some((chain, key)) => {
                let key = PrivateKeyDer::from_pem_slice(key)
                    .map_err(|_| "the client's key is not PEM")?;
                builder
                    .with_client_auth_cert(certificates(chain), key)
                    .map_err(|error| error.to_string())?
            }
        };
        Ok(Arc::new(config).into())
    }
}

impl HttpCall<'_> {
    /// The body of a successful answer.
    pub async fn send(self, trust: Trust<'_>) -> Result<Bytes, String> {
        let (host, is_secure) = (
            self.uri.host().unwrap_or("").trim_matches(['[', ']']),
            self.uri.scheme_str() != Some("http"),
        );
        let port = self
            .uri
            .port_u16()
            .unwrap_or(if is_secure { 443 } else { 80 });
        let stream = TcpStream::connect((host, port))
            .await
            .map_err(|error| format!("cannot connect: {error}"))?;
        if !is_secure {
            return self.exchange(stream).await;
        }
        let name = ServerName::try_from(host.to_owned()).map_err(|error| error.to_string())?;
        let stream = trust
            .connector()?
            .connect(name, stream)
            .await
            .map_err(|error| format!("TLS failed: {error}"))?;
        self.exchange(stream).await
    }

    async fn exchange(self, stream: impl AsyncRead + AsyncWrite + Unpin) -> Result<Bytes, String> {
        let Self {
            method,
            uri,
            headers,
            body,
        } = self;
        let target = format!(
            "{}{}",
            uri.path(),
            uri.query()
                .map(|query| format!("?{query}"))
                .unwrap_or_default()
        );
        let request = Request::builder()
            .method(method)
            .uri(target)
            .header(HOST, uri.authority().map_or("", |it| it.as_str()))
            .header(USER_AGENT, concat!("sayso/", env!("CARGO_PKG_VERSION")))
            .body(Full::new(body));
        let mut request = request.map_err(|error| error.to_string())?;
        request.headers_mut().extend(headers);
        let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream))
            .await
            .map_err(|error| error.to_string())?;
        let answer = async {
            let response = sender
                .send_request(request)
                .await
                .map_err(|error| error.to_string())?;
            if !response.status().is_success() {
                return Err(format!("the server answered {}", response.status()));
            }
            let body = Limited::new(response.into_body(), MAX_BODY_BYTES)
                .collect()
                .await;
            body.map(|body| body.to_bytes())
                .map_err(|_| "the answer was cut short, or is larger than 1 MiB".to_owned())
        };
        // The connection may end before its last bytes have been taken, and its errors show in the answer.
        let driven = async {
            drop(connection.await);
            std::future::pending().await
        };
        tokio::select! {
            answer = answer => answer,
            never = driven => never,
        }
    }
}
