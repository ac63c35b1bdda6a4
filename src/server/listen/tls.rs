//! TLS whose certificate files may change while the server runs, as under cert-manager.

use std::io;
use std::path::{Path, PathBuf};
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

/// Accepts TLS connections with whatever the files hold at the time.
pub struct Tls {
    paths: Files<PathBuf>,
    current: Mutex<Current>,
}

/// The paths of the three `--tls` files, or their contents.
#[derive(PartialEq)]
struct Files<T> {
    chain: T,
    key: T,
    /// If set, a client must show a certificate from one of these.
    client_authorities: Option<T>,
}

struct Current {
    /// What the files last held, or why they could not be read.
    contents: Result<Files<Vec<u8>>, String>,
    /// The last configuration that was good.
    config: Arc<ServerConfig>,
}

impl Tls {
    /// `None` if TLS is off.
    pub fn load(flags: &TlsConfig) -> Result<Option<Arc<Self>>, String> {
        let (Some(chain), Some(key)) = (&flags.tls_cert, &flags.tls_key) else {
            return Ok(None);
        };
        let paths = Files {
            chain: chain.clone(),
            key: key.clone(),
            client_authorities: flags.tls_client_ca.clone(),
        };
        let contents = read_all(&paths)?;
        let config = build(&contents)?;
        let current = Mutex::new(Current {
            contents: Ok(contents),
            config,
        });
        Ok(Some(Arc::new(Self { paths, current })))
    }

    /// The files are read for each connection, so that a new certificate or authority counts at
    /// once.
    pub async fn accept(self: Arc<Self>, stream: Box<dyn Stream>) -> io::Result<Box<dyn Stream>> {
        let config = tokio::task::spawn_blocking(move || self.newest_config()).await?;
        Ok(Box::new(TlsAcceptor::from(config).accept(stream).await?))
    }

    fn newest_config(&self) -> Arc<ServerConfig> {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        let contents = read_all(&self.paths);
        if contents != current.contents {
            match contents.as_ref().map_err(Clone::clone).and_then(build) {
                Ok(config) => {
                    current.config = config;
                    tracing::info!("reloaded the TLS certificates");
                }
                Err(error) => tracing::error!(
                    cause = %printable(&error),
                    "the TLS files are unusable; the last good ones stay"
                ),
            }
            current.contents = contents;
        }
        current.config.clone()
    }
}

fn read_all(paths: &Files<PathBuf>) -> Result<Files<Vec<u8>>, String> {
    Ok(Files {
        chain: read(&paths.chain)?,
        key: read(&paths.key)?,
        client_authorities: paths.client_authorities.as_deref().map(read).transpose()?,
    })
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    match read_bounded(path, MAX_PEM_BYTES, &mut bytes) {
        Ok(_) => Ok(bytes),
        Err(error) => Err(format!("cannot read {}: {error}", path.display())),
    }
}

fn build(contents: &Files<Vec<u8>>) -> Result<Arc<ServerConfig>, String> {
    let provider = crypto_provider();
    let verifier = match &contents.client_authorities {
        None => WebPkiClientVerifier::no_client_auth(),
        Some(pem) => {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(certificates(pem, "--tls-client-ca")?);
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                .build()
                .map_err(|error| format!("--tls-client-ca: {error}"))?
        }
    };
    let chain = certificates(&contents.chain, "--tls-cert")?;
    let key = PrivateKeyDer::from_pem_slice(&contents.key)
        .map_err(|_| "--tls-key holds no PEM private key")?;
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| {
            builder
                .with_client_cert_verifier(verifier)
                .with_single_cert(chain, key)
        })
        .map_err(|error| format!("--tls-cert and --tls-key do not go together: {error}"))?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(Arc::new(config))
}

/// `flag` names the file in the error.
fn certificates(pem: &[u8], flag: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    match CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>() {
        Ok(found) if !found.is_empty() => Ok(found),
        _ => Err(format!("{flag} holds no PEM certificate")),
    }
}
