//! Where to listen or connect: `host:port`, `unix:PATH`, or `unix:@NAME` for an abstract socket.

use std::fmt;
use std::net::IpAddr;
use std::path::PathBuf;
use std::str::FromStr;

const USAGE: &str = "write host:port, such as 127.0.0.1:7470, or unix:PATH";

/// An address as a flag gives it. Its host is not looked up until it is used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    /// An empty host is every address, of IPv4 and IPv6.
    Tcp {
        host: String,
        port: u16,
    },
    Unix(PathBuf),
    /// Linux's socket without a file.
    Abstract(String),
}

impl Address {
    /// Whether only this machine can reach it, as far as its text tells.
    pub fn is_local(&self) -> bool {
        match self {
            Self::Tcp { host, .. } => is_loopback(host),
            Self::Unix(_) | Self::Abstract(_) => true,
        }
    }
}

/// Whether a host is this machine, as far as its text tells.
pub(super) fn is_loopback(host: &str) -> bool {
    host.eq_ignore_ascii_case("localhost")
        || host
            .parse::<IpAddr>()
            .is_ok_and(|ip| ip.to_canonical().is_loopback())
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if let Some(path) = text
            .strip_prefix("unix://")
            .or_else(|| text.strip_prefix("unix:"))
        {
            return match path.strip_prefix('@') {
                Some("") => Err(USAGE),
                Some(name) => Ok(Self::Abstract(name.into())),
                None if path.is_empty() => Err(USAGE),
                None => Ok(Self::Unix(path.into())),
            };
        }
        let (host, port) = text.rsplit_once(':').ok_or(USAGE)?;
        // A URL has a colon too.
        if host.contains('/') {
            return Err(USAGE);
        }
        Ok(Self::Tcp {
            host: host
                .trim_start_matches('[')
                .trim_end_matches(']')
                .to_owned(),
            port: port.parse().map_err(|_| USAGE)?,
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp { host, port } if host.contains(':') => write!(f, "[{host}]:{port}"),
            Self::Tcp { host, port } => write!(f, "{host}:{port}"),
            Self::Unix(path) => write!(f, "unix:{}", path.display()),
            Self::Abstract(name) => write!(f, "unix:@{name}"),
        }
    }
}
