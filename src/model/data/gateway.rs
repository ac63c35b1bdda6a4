//! What files say about token issuers and HTTP routes.

use std::fmt;

use crate::model::expr::{Expr, Path};
use crate::model::source::{Name, Placed, Position};
use crate::model::text::Text;

/// One part of a request, and the expression that gives it.
#[derive(Clone, Debug, PartialEq)]
pub struct Mapping {
    pub target: Path,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Issuer {
    /// As a token's `iss` has it.
    pub name: Name,
    pub audiences: Vec<Text>,
    pub keys: Placed<KeySource>,
    pub mappings: Vec<Mapping>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum KeySource {
    /// A path below the policy directory.
    File(Text),
    Remote(KeyUrl),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum KeyUrl {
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

/// Whether a URL is on loopback, if it is one that keys may come from.
pub fn key_url_is_local(url: &str) -> Result<bool, &'static str> {
    let uri: ::http::Uri = url.parse().map_err(|_| "it is not a URL")?;
    let authority = uri
        .authority()
        .filter(|it| !it.as_str().contains('@'))
        .ok_or("it needs a host, without a user")?;
    let host = authority.host().trim_matches(['[', ']']);
    if authority.port().is_none() && authority.host() != authority.as_str() {
        return Err("its port is not a number");
    }
    let is_local = host.eq_ignore_ascii_case("localhost")
        || host
            .parse()
            .is_ok_and(|it: std::net::IpAddr| it.is_loopback());
    match uri.scheme_str() {
        Some("https") => Ok(is_local),
        Some("http") if is_local => Ok(true),
        _ => Err("keys need https:// beyond loopback"),
    }
}

#[derive(Clone, Debug)]
pub struct Route {
    pub at: Position,
    pub pattern: RoutePattern,
    /// `None` for a public route.
    pub check: Option<RouteCheck>,
    /// For the service. Each name is in lower case.
    pub headers: Vec<(Text, Expr)>,
    /// The header that passes obligations to the service.
    pub obligations: Option<Text>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RouteCheck {
    pub action: Name,
    pub resource_type: Name,
    pub mappings: Vec<Mapping>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RoutePattern {
    /// `None` for any.
    pub method: Option<Text>,
    /// In lower case.
    pub host: Option<Text>,
    pub segments: Vec<Segment>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Segment {
    /// With its escapes decoded.
    Literal(Text),
    One(Text),
    /// None or more.
    Rest(Text),
}

impl Route {
    pub fn mappings(&self) -> &[Mapping] {
        self.check.as_ref().map_or(&[], |check| &check.mappings)
    }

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
        self.segments.iter().try_for_each(|segment| match segment {
            Segment::Literal(text) => write!(f, "/{text}"),
            Segment::One(name) => write!(f, "/{{{name}}}"),
            Segment::Rest(name) => write!(f, "/{{{name}...}}"),
        })
    }
}
