//! Connecting to a gRPC server.

use std::time::Duration;

use tonic::transport::{Channel, ClientTlsConfig, Endpoint, Error};

use super::address::Address;

/// Connects on first use, and again whenever the connection is lost.
pub fn client_channel(
    address: &Address,
    tls: Option<ClientTlsConfig>,
    connect_timeout: Duration,
) -> Result<Channel, Error> {
    let endpoint = match (address, tls) {
        (Address::Tcp { host, port }, tls) if host.is_empty() => {
            return client_channel(
                &Address::Tcp {
                    host: "127.0.0.1".into(),
                    port: *port,
                },
                tls,
                connect_timeout,
            );
        }
        (Address::Abstract(name), _) => Endpoint::from_shared(format!("unix:\0{name}"))?,
        (Address::Unix(_), _) => Endpoint::from_shared(address.to_string())?,
        (_, None) => Endpoint::from_shared(format!("http://{address}"))?,
        (Address::Tcp { host, .. }, Some(tls)) => {
            Endpoint::from_shared(format!("https://{address}"))?
                .tls_config(tls.domain_name(host))?
        }
    };
    // Pings find a peer that went away without a word.
    let endpoint = endpoint
        .http2_keep_alive_interval(Duration::from_secs(30))
        .keep_alive_timeout(Duration::from_secs(10));
    Ok(endpoint.connect_timeout(connect_timeout).connect_lazy())
}

/// The innermost error, since tonic's own says only "transport error".
pub fn root_cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
