//! What files say about token issuers and HTTP routes.

use super::{Expr, Name, Path, Placed, Text};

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
    let uri: http::Uri = url.parse().map_err(|_| "it is not a URL")?;
    let authority = uri.authority().filter(|it| !it.as_str().contains('@')).ok_or("it needs a host, without a user")?;
    let host = authority.host().trim_matches(['[', ']']);
    if authority.port().is_none() && authority.host() != authority.as_str() {
        return Err("its port is not a number");
    }
    let is_local =
        host.eq_ignore_ascii_case("localhost") || host.parse().is_ok_and(|it: std::net::IpAddr| it.is_loopback());
    match uri.scheme_str() {
        Some("https") => Ok(is_local),
        Some("http") if is_local => Ok(true),
        _ => Err("keys need https:// beyond loopback"),
    }
}
