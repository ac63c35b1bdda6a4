//! TLS whose certificate files may change while the server runs.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig};

use super::connection::Stream;
use crate::model::text::printable;
use crate::net::crypto_provider;
use crate::server::config::TlsConfig;
use crate::store::read_bounded;

const MAX_PEM_BYTES: u64 = 4 << 20;

/// The certificate, the key, and the clients' authorities if there are any.
type Contents = Result<Vec<Vec<u8>>, String>;

pub struct Tls {
    files: Vec<PathBuf>,
    /// What the files last held, and the last configuration that was good.
    current: Mutex<(Contents, Arc<ServerConfig>)>,
}

impl Tls {
    pub fn load(config: &TlsConfig) -> Result<Option<Arc<Self>>, String> {
        let files: Vec<PathBuf> = [&config.tls_cert, &config.tls_key, &config.tls_client_ca]
            .into_iter()
            .flatten()
            .cloned()
            .collect();
        if files.is_empty() {
            return Ok(None);
        }
        let contents = read(&files);
        let built = build(&contents)?;
        Ok(Some(Arc::new(Self {
            files,
            current: Mutex::new((contents, built)),
        })))
    }

    /// The files are read for each connection, so that a new certificate or authority counts at once.
    pub async fn accept(self: Arc<Self>, stream: Box<dyn Stream>) -> io::Result<Box<dyn Stream>> {
        let config = tokio::task::spawn_blocking(move || self.refreshed()).await?;
        Ok(Box::new(TlsAcceptor::from(config).accept(stream).await?))
    }

    fn refreshed(&self) -> Arc<ServerConfig> {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        let contents = read(&self.files);
        if contents != current.0 {
            match build(&contents) {
                Ok(built) => {
                    current.1 = built;
                    tracing::info!("reloaded the TLS certificates");
                }
                Err(error) => {
                    tracing::error!(cause = %printable(&error), "the TLS files are unusable; the last good ones stay")
                }
            }
            current.0 = contents;
        }
        current.1.clone()
    }
}

fn read(files: &[PathBuf]) -> Contents {
    let read_one = |path: &PathBuf| {
        let mut bytes = Vec::new();
        read_bounded(path, MAX_PEM_BYTES, &mut bytes)
            .map(|_| bytes)
            .map_err(|error| format!("cannot read {}: {error}", path.display()))
    };
    files.iter().map(read_one).collect()
}

fn build(contents: &Contents) -> Result<Arc<ServerConfig>, String> {
    let contents = contents.as_ref()?;
    let certificates = |pem: &[u8], flag: &str| {
        let found = CertificateDer::pem_slice_iter(pem)
            .collect::<Result<Vec<_>, _>>()
            .ok()
            .filter(|found| !found.is_empty());
        found.ok_or_else(|| format!("{flag} holds no PEM certificate"))
    };
    let provider = crypto_provider();
    let verifier = match contents.get(2) {
        None => WebPkiClientVerifier::no_client_auth(),
        Some(pem) => {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(certificates(pem, "--tls-client-ca")?);
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                .build()
                .map_err(|error| format!("--tls-client-ca: {error}"))?
        }
    };
    let chain = certificates(&contents[0], "--tls-cert")?;
    let key = PrivateKeyDer::from_pem_slice(&contents[1])
        .map_err(|_| "--tls-key holds no PEM private key")?;
    let builder =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = builder.and_then(|builder| {
        builder
            .with_client_cert_verifier(verifier)
            .with_single_cert(chain, key)
    });
    let mut config =
        config.map_err(|error| format!("--tls-cert and --tls-key do not go together: {error}"))?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(Arc::new(config))
}
