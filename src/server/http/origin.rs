//! Keeping web pages of other origins out. A browser lets any page send requests to loopback.

use std::net::IpAddr;

use http::Request;
use http::header::{HOST, ORIGIN};
use http::uri::Authority;

pub struct OriginGuard {
    pub scheme: &'static str,
    /// The names that may stand in `Host` besides localhost and addresses. `None` where no browser can be
    /// misled: over TLS the certificate vouches for the name, and no page reaches a Unix socket.
    pub hosts: Option<Vec<String>>,
}

impl OriginGuard {
    /// The host and port by which the caller reached us.
    pub fn admit<'r, B>(&self, request: &'r Request<B>) -> Result<&'r str, &'static str> {
        let headers = request.headers();
        let named = request
            .uri()
            .authority()
            .map(Authority::as_str)
            .or_else(|| headers.get(HOST)?.to_str().ok());
        let is_plain = |authority: &&str| {
            authority
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte))
        };
        let authority = named
            .filter(is_plain)
            .ok_or("the request has no usable Host\n")?;
        let host = match authority.strip_prefix('[') {
            Some(bracketed) => bracketed.split(']').next(),
            None => authority.split(':').next(),
        };
        // An attacker's own name can be pointed at loopback, which makes their page our origin.
        let is_ours = |host: &str, hosts: &[String]| {
            host.parse::<IpAddr>().is_ok()
                || hosts
                    .iter()
                    .map(String::as_str)
                    .chain(["localhost"])
                    .any(|name| name.eq_ignore_ascii_case(host))
        };
        if self
            .hosts
            .as_ref()
            .is_some_and(|hosts| !is_ours(host.unwrap_or(""), hosts))
        {
            return Err("this Host is not allowed; name it with --http-host\n");
        }
        if let Some(origin) = headers.get(ORIGIN) {
            // Behind a proxy that ends TLS, our own page's origin is https.
            let origin = origin
                .to_str()
                .ok()
                .and_then(|origin| origin.split_once("://"));
            if !origin.is_some_and(|(scheme, rest)| {
                [self.scheme, "https"].contains(&scheme) && rest.eq_ignore_ascii_case(authority)
            }) {
                return Err("requests from another origin are not allowed\n");
            }
        }
        let is_foreign = headers
            .get("sec-fetch-site")
            .is_some_and(|site| site != "same-origin" && site != "none");
        let is_link = request.uri().path() == "/"
            && headers
                .get("sec-fetch-dest")
                .is_some_and(|destination| destination == "document");
        if is_foreign && !is_link {
            Err("requests from another origin are not allowed\n")
        } else {
            Ok(authority)
        }
    }
}
