//! `host:port`, `unix:PATH`, or `unix:@NAME` for an abstract socket.

use std::fmt;
use std::net::IpAddr;
use std::path::PathBuf;
use std::str::FromStr;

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
            Self::Tcp { host, .. } => {
                host == "localhost"
                    || host
                        .parse::<IpAddr>()
                        .is_ok_and(|ip| ip.to_canonical().is_loopback())
            }
            Self::Unix(_) | Self::Abstract(_) => true,
        }
    }
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let address = match text
            .strip_prefix("unix://")
            .or_else(|| text.strip_prefix("unix:"))
        {
            Some(path) if let Some(name) = path.strip_prefix('@') => {
                (!name.is_empty()).then(|| Self::Abstract(name.into()))
            }
            Some(path) => (!path.is_empty()).then(|| Self::Unix(path.into())),
            None => text
                .rsplit_once(':')
                .filter(|(host, _)| !host.contains('/'))
                .and_then(|(host, port)| {
                    let host = host.trim_start_matches('[').trim_end_matches(']');
                    Some(Self::Tcp {
                        host: host.to_owned(),
                        port: port.parse().ok()?,
                    })
                }),
        };
        address.ok_or("write host:port, such as 127.0.0.1:7470, or unix:PATH")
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
