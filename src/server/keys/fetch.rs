//! Getting a key set over HTTP. It follows no redirect, and reads only so much.

use std::sync::Arc;

use bytes::Bytes;
use http::header::{ACCEPT, HOST, USER_AGENT};
use http::{Request, StatusCode, Uri};
use http_body_util::{BodyExt, Empty, Limited};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use crate::gateway::KeySet;
use crate::model::{KeyUrl, Map, Value, key_url_is_local, quoted};
use crate::server::net::crypto_provider;

const MAX_BODY_BYTES: usize = 1 << 20;

pub async fn key_set(source: &KeyUrl) -> Result<KeySet, String> {
    let url = match source {
        KeyUrl::KeySet(url) => url.to_string(),
        KeyUrl::Discovery(issuer) => discover(issuer).await?,
    };
    KeySet::parse(&get(&url).await?).map_err(|why| format!("the answer is no key set: {why}"))
}

async fn discover(issuer: &str) -> Result<String, String> {
    let body = get(&format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/'))).await?;
    let configuration: Map =
        serde_json::from_slice(&body).map_err(|_| "its OpenID configuration is not a JSON object")?;
    let [named, url] = ["issuer", "jwks_uri"].map(|key| configuration.get(key).and_then(Value::as_str).unwrap_or(""));
    if named != issuer {
        return Err(format!("its OpenID configuration is that of the issuer {}", quoted(named)));
    }
    match key_url_is_local(url) {
        Ok(true) if key_url_is_local(issuer) != Ok(true) => Err("its `jwks_uri` points at loopback".to_owned()),
        Ok(_) => Ok(url.to_owned()),
        Err(why) => Err(format!("its `jwks_uri` is {}: {why}", quoted(url))),
    }
}

async fn get(url: &str) -> Result<Bytes, String> {
    let uri: Uri = url.parse().map_err(|_| "it is not a URL")?;
    let (host, is_secure) = (uri.host().unwrap_or("").trim_matches(['[', ']']), uri.scheme_str() != Some("http"));
    let port = uri.port_u16().unwrap_or(if is_secure { 443 } else { 80 });
    let stream = TcpStream::connect((host, port)).await.map_err(|error| format!("cannot connect: {error}"))?;
    if !is_secure {
        return exchange(stream, &uri).await;
    }
    let name = ServerName::try_from(host.to_owned()).map_err(|error| error.to_string())?;
    let stream = connector()?.connect(name, stream).await.map_err(|error| format!("TLS failed: {error}"))?;
    exchange(stream, &uri).await
}

/// The authorities are read each time, so that they take no memory between fetches and a new one counts.
fn connector() -> Result<TlsConnector, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        return Err("no certificate authority is installed; name a PEM file in SSL_CERT_FILE".to_owned());
    }
    let builder = ClientConfig::builder_with_provider(crypto_provider()).with_safe_default_protocol_versions();
    let config = builder.map_err(|error| error.to_string())?.with_root_certificates(roots).with_no_client_auth();
    Ok(Arc::new(config).into())
}

async fn exchange(stream: impl AsyncRead + AsyncWrite + Unpin, uri: &Uri) -> Result<Bytes, String> {
    let target = format!("{}{}", uri.path(), uri.query().map(|query| format!("?{query}")).unwrap_or_default());
    let request = Request::get(target)
        .header(HOST, uri.authority().map_or("", |it| it.as_str()))
        .header(ACCEPT, "application/json, application/jwk-set+json")
        .header(USER_AGENT, concat!("sayso/", env!("CARGO_PKG_VERSION")))
        .body(Empty::<Bytes>::new());
    let request = request.map_err(|error| error.to_string())?;
    let (mut sender, connection) =
        hyper::client::conn::http1::handshake(TokioIo::new(stream)).await.map_err(|error| error.to_string())?;
    let answer = async {
        let response = sender.send_request(request).await.map_err(|error| error.to_string())?;
        if response.status() != StatusCode::OK {
            return Err(format!("the server answered {}", response.status()));
        }
        let body = Limited::new(response.into_body(), MAX_BODY_BYTES).collect().await;
        body.map(|body| body.to_bytes()).map_err(|_| "the answer was cut short, or is larger than 1 MiB".to_owned())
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
