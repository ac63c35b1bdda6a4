//! What files say about token issuers and HTTP routes.
//!
//! Both build a part of a request. An issuer maps a token's claims to the subject, and a route maps
//! an HTTP request to the action and the resource.

use std::fmt;
use std::net::IpAddr;

use crate::model::expr::{Expr, Path};
use crate::model::source::{Name, Placed, Position};
use crate::model::text::Text;

/// One part of a request, and the expression that gives it.
#[derive(Clone, Debug, PartialEq)]
pub struct Mapping {
    pub target: Path,
    pub value: Expr,
}

/// Someone whose tokens are accepted.
#[derive(Clone, Debug)]
pub struct Issuer {
    /// Exactly what its tokens have as `iss`.
    pub name: Name,
    /// A token must be meant for one of these.
    pub audiences: Vec<Text>,
    pub keys: Placed<KeySource>,
    /// How a token's claims become parts of the request.
    pub mappings: Vec<Mapping>,
}

/// Where an issuer's public keys are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum KeySource {
    /// A JWK set, by its path below the policy directory.
    File(Text),
    /// Keys that are fetched.
    Remote(KeyUrl),
}

/// A URL from which keys are fetched.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum KeyUrl {
    /// The URL of a JWK set.
    KeySet(Text),
    /// An issuer, whose OpenID configuration says where its keys are.
    Discovery(Text),
}

impl KeyUrl {
    pub fn as_str(&self) -> &str {
        let (Self::KeySet(url) | Self::Discovery(url)) = self;
        url
    }
}

/// Checks that keys may come from this URL, and says whether it is on loopback. Any other host
/// needs HTTPS.
pub fn key_url_is_local(url: &str) -> Result<bool, &'static str> {
    let uri: ::http::Uri = url.parse().map_err(|_| "it is not a URL")?;
    let authority = uri
        .authority()
        .filter(|authority| !authority.as_str().contains('@'))
        .ok_or("it needs a host, without a user")?;
    let host = authority.host().trim_matches(['[', ']']);
    if authority.port().is_none() && authority.host() != authority.as_str() {
        return Err("its port is not a number");
    }
    let is_local = host.eq_ignore_ascii_case("localhost")
        || host
            .parse()
            .is_ok_and(|address: IpAddr| address.is_loopback());
    match uri.scheme_str() {
        Some("https") => Ok(is_local),
        Some("http") if is_local => Ok(true),
        _ => Err("keys need https:// beyond loopback"),
    }
}

/// What to do with the HTTP requests that match a pattern.
#[derive(Clone, Debug)]
pub struct Route {
    pub at: Position,
    pub pattern: RoutePattern,
    /// `None` for a public route.
    pub check: Option<RouteCheck>,
    /// The headers to set for the service behind the proxy. Each name is in lower case.
    pub headers: Vec<(Text, Expr)>,
    /// The header that passes obligations to the service.
    pub obligations: Option<Text>,
}

/// The decision that a route asks for.
#[derive(Clone, Debug, PartialEq)]
pub struct RouteCheck {
    pub action: Name,
    pub resource_type: Name,
    /// How the HTTP request gives the other parts, such as the resource's id.
    pub mappings: Vec<Mapping>,
}

/// The HTTP requests that a route is for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RoutePattern {
    /// `None` for any method.
    pub method: Option<Text>,
    /// In lower case. `None` for any host.
    pub host: Option<Text>,
    pub segments: Vec<Segment>,
}

/// One part of a route's path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Segment {
    /// Exactly this text, with its escapes decoded.
    Literal(Text),
    /// `{name}`: any one segment.
    One(Text),
    /// `{name...}`: all remaining segments, of which there may be none.
    Rest(Text),
}

impl Route {
    /// The mappings of its check. A public route has none.
    pub fn mappings(&self) -> &[Mapping] {
        self.check.as_ref().map_or(&[], |check| &check.mappings)
    }

    /// All of its expressions.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.mappings()
            .iter()
            .map(|mapping| &mapping.value)
            .chain(self.headers.iter().map(|(_, value)| value))
    }
}

/// Such as `GET /orders/{id}`, or `GET shop.example.com/orders/{id}`.
impl fmt::Display for RoutePattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {}",
            self.method.as_deref().unwrap_or("*"),
            self.host.as_deref().unwrap_or("")
        )?;
        if self.segments.is_empty() {
            f.write_str("/")?;
        }
        for segment in &self.segments {
            match segment {
                Segment::Literal(text) => write!(f, "/{text}")?,
                Segment::One(name) => write!(f, "/{{{name}}}")?,
                Segment::Rest(name) => write!(f, "/{{{name}...}}")?,
            }
        }
        Ok(())
    }
}
