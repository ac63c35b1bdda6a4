//! The cryptography that TLS uses, as a server and as a client.

use std::sync::Arc;

use tokio_rustls::rustls::crypto::{CryptoProvider, ring};

/// The provider is handed to each TLS configuration. It is never installed for the whole process,
/// because that choice belongs to the program that embeds the library.
#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but it is small and builds with only a C compiler"
)]
pub fn crypto_provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

/// Whom a client trusts, and how it shows who it is.
#[derive(Clone, Default)]
pub struct Trust {
    /// Certificate authorities, as PEM. Without them, the system's count.
    pub authorities: Option<Vec<u8>>,
    pub identity: Option<ClientIdentity>,
}

/// A client's certificate and its private key, both as PEM.
#[derive(Clone)]
pub struct ClientIdentity {
    pub chain: Vec<u8>,
    pub key: Vec<u8>,
}
