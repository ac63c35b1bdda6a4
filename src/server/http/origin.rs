//! Keeping the web pages of other origins out.
//!
//! A browser lets any page send requests to loopback, where a developer's sidecar, or a forwarded
//! port, may listen. Three things give such a request away: its `Host`, its `Origin`, and its
//! `Sec-Fetch-Site`. A program sends neither of the last two, and so passes.

use std::net::IpAddr;

use http::header::{HOST, ORIGIN};
use http::{HeaderMap, Request};

use crate::server::listen::Transport;

const FOREIGN: &str = "requests from another origin are not allowed\n";

pub struct OriginGuard {
    /// `http` or `https`.
    pub scheme: &'static str,
    /// The names that may stand in `Host`, besides localhost and addresses. `None` where no browser
    /// can be misled: over TLS the certificate vouches for the name, and no page reaches a Unix
    /// socket.
    hosts: Option<Vec<String>>,
}

impl OriginGuard {
    /// `hosts` are those of `--http-host`.
    pub fn new(transport: Transport, hosts: &[String]) -> Self {
        match transport {
            Transport::Tcp => Self {
                scheme: "http",
                hosts: Some(hosts.to_vec()),
            },
            Transport::Tls => Self {
                scheme: "https",
                hosts: None,
            },
            Transport::Unix => Self {
                scheme: "http",
                hosts: None,
            },
        }
    }

    /// The host and port by which the caller reached us, or else the text with which to refuse it.
    pub fn check<'r, B>(&self, request: &'r Request<B>) -> Result<&'r str, &'static str> {
        let authority = authority(request).ok_or("the request has no usable Host\n")?;
        if !self.is_our_host(authority) {
            return Err("this Host is not allowed; name it with --http-host\n");
        }
        if self.has_foreign_origin(request.headers(), authority) || is_cross_site(request) {
            return Err(FOREIGN);
        }
        Ok(authority)
    }

    /// This stops DNS rebinding: an attacker's own name can be pointed at loopback, which makes
    /// their page our origin.
    fn is_our_host(&self, authority: &str) -> bool {
        let Some(hosts) = &self.hosts else {
            return true;
        };
        let host = match authority.strip_prefix('[') {
            Some(bracketed) => bracketed.split(']').next(),
            None => authority.split(':').next(),
        };
        let host = host.unwrap_or("");
        host.parse::<IpAddr>().is_ok()
            || host.eq_ignore_ascii_case("localhost")
            || hosts.iter().any(|name| name.eq_ignore_ascii_case(host))
    }

    fn has_foreign_origin(&self, headers: &HeaderMap, authority: &str) -> bool {
        let Some(origin) = headers.get(ORIGIN) else {
            return false;
        };
        let Some((scheme, rest)) = origin.to_str().unwrap_or("").split_once("://") else {
            return true;
        };
        // Behind a proxy that ends TLS, our own page's origin is https.
        let is_our_scheme = scheme == self.scheme || scheme == "https";
        !(is_our_scheme && rest.eq_ignore_ascii_case(authority))
    }
}

/// HTTP/2's `:authority` or HTTP/1's `Host`, if it has only the characters of a name and a port.
fn authority<B>(request: &Request<B>) -> Option<&str> {
    let authority = match request.uri().authority() {
        Some(authority) => authority.as_str(),
        None => request.headers().get(HOST)?.to_str().ok()?,
    };
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte);
    authority.bytes().all(is_plain).then_some(authority)
}

/// Whether a browser says that another site caused the request. A link to the console's page is
/// fine.
fn is_cross_site<B>(request: &Request<B>) -> bool {
    let headers = request.headers();
    let is_foreign = headers
        .get("sec-fetch-site")
        .is_some_and(|site| site != "same-origin" && site != "none");
    let is_link = request.uri().path() == "/"
        && headers
            .get("sec-fetch-dest")
            .is_some_and(|destination| destination == "document");
    is_foreign && !is_link
}
