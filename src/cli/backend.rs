//! Who answers a command: a directory that is loaded here, or a running sidecar.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use tokio::runtime::Runtime;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Identity};
use tonic::{Code, Status};

use super::failure::Failure;
use super::local::Local;
use crate::engine::Snapshot;
use crate::model::request::Request;
use crate::model::source::Diagnostic;
use crate::model::text::Text;
use crate::net::{Address, client_channel, root_cause};
use crate::server::{FileLimits, positive_duration};
use crate::store;
use crate::wire::v1::decision_service_client::DecisionServiceClient;

const DEFAULT_SERVER: &str = "127.0.0.1:7470";

#[derive(Args)]
pub struct BackendFlags {
    /// Answer from this directory [default: policies]
    #[arg(long, value_name = "DIR", conflicts_with = "server")]
    policies: Option<PathBuf>,
    #[command(flatten)]
    server: ServerFlags,
    #[command(flatten)]
    pub files: FileLimits,
}

#[derive(Args)]
pub struct ServerFlags {
    /// Ask the sidecar at host:port or unix:PATH
    #[arg(long, value_name = "ADDR")]
    server: Option<Address>,
    /// How long to wait for it
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = positive_duration, help_heading = "With --server")]
    timeout: Duration,
    /// Use TLS, and trust these authorities
    #[arg(long, value_name = "FILE", help_heading = "With --server")]
    tls_ca: Option<PathBuf>,
    /// The client's certificate
    #[arg(long, value_name = "FILE", requires_all = ["tls_key", "tls_ca"], help_heading = "With --server")]
    tls_cert: Option<PathBuf>,
    /// Its private key
    #[arg(
        long,
        value_name = "FILE",
        requires = "tls_cert",
        help_heading = "With --server"
    )]
    tls_key: Option<PathBuf>,
}

pub enum Backend {
    Local(Box<Local>),
    Remote(Box<Remote>),
}

pub struct Remote {
    address: Address,
    runtime: Runtime,
    pub channel: Channel,
    timeout: Duration,
}

impl BackendFlags {
    pub fn open(&self) -> Result<Backend, Failure> {
        Ok(match self.server.server {
            Some(_) => Backend::Remote(Box::new(self.server.connect()?)),
            None => {
                let directory = self.policies.as_deref().unwrap_or(Path::new("policies"));
                Backend::Local(Box::new(Local::new(load(directory, &self.files)?)?))
            }
        })
    }
}

impl Backend {
    /// Turns `--claims` into a token, which only a directory that is loaded here can do.
    pub fn with_claims_as_token(&self, request: Request) -> Result<Request, Failure> {
        match self {
            Self::Local(local) => Ok(local.with_claims_as_token(request)),
            Self::Remote(_) if request.claims.is_empty() => Ok(request),
            Self::Remote(_) => Err(Failure::Message(
                "a sidecar takes no --claims; give it a --token".to_owned(),
            )),
        }
    }
}

/// Diagnostics name their files as the user can open them.
pub fn load(directory: &Path, files: &FileLimits) -> Result<Snapshot, Vec<Diagnostic>> {
    store::load(directory, files.limits()).map_err(|diagnostics| located(directory, diagnostics))
}

pub fn located(directory: &Path, mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    for diagnostic in &mut diagnostics {
        diagnostic.file = path_in(directory, &diagnostic.file).into();
    }
    diagnostics
}

pub fn path_in(directory: &Path, name: &str) -> Text {
    if name == "." {
        directory.to_string_lossy().into()
    } else {
        directory.join(name).to_string_lossy().into()
    }
}

impl ServerFlags {
    pub fn connect(&self) -> Result<Remote, Failure> {
        // An exec probe runs in the sidecar's own environment.
        let listening = std::env::var("SAYSO_LISTEN")
            .ok()
            .filter(|addresses| !addresses.is_empty());
        let fallback = || {
            listening
                .as_deref()
                .and_then(|all| all.split(',').next())
                .unwrap_or(DEFAULT_SERVER)
                .parse()
        };
        let address = self
            .server
            .clone()
            .map_or_else(fallback, Ok)
            .map_err(|hint| Failure::Message(format!("SAYSO_LISTEN: {hint}")))?;
        let read = |path: &PathBuf| {
            std::fs::read(path).map_err(|error| Failure::of_file("read", path, &error))
        };
        let mut tls = self
            .tls_ca
            .as_ref()
            .map(read)
            .transpose()?
            .map(|pem| ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)));
        if let (Some(certificate), Some(key)) = (&self.tls_cert, &self.tls_key) {
            let identity = Identity::from_pem(read(certificate)?, read(key)?);
            tls = tls.map(|tls| tls.identity(identity));
        }
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let channel = runtime.block_on(async { client_channel(&address, tls, self.timeout) });
        let channel = channel.map_err(|error| {
            Failure::Message(format!("cannot use {address}: {}", root_cause(&error)))
        })?;
        Ok(Remote {
            address,
            runtime,
            channel,
            timeout: self.timeout,
        })
    }
}

impl Remote {
    pub fn client(&self) -> DecisionServiceClient<Channel> {
        DecisionServiceClient::new(self.channel.clone()).max_decoding_message_size(64 << 20)
    }

    pub fn wait<T>(
        &self,
        call: impl Future<Output = Result<tonic::Response<T>, Status>>,
    ) -> Result<T, Status> {
        let late = |_| {
            Err(Status::deadline_exceeded(format!(
                "no answer within {:?}",
                self.timeout
            )))
        };
        self.runtime
            .block_on(async { tokio::time::timeout(self.timeout, call).await })
            .unwrap_or_else(late)
            .map(tonic::Response::into_inner)
    }

    pub fn failure(&self, status: &Status) -> Failure {
        Failure::Message(match (status.code(), std::error::Error::source(status)) {
            (Code::InvalidArgument | Code::NotFound | Code::FailedPrecondition, None) => {
                status.message().to_owned()
            }
            (_, Some(cause)) => format!(
                "cannot reach sayso at {}: {}",
                self.address,
                root_cause(cause)
            ),
            (_, None) => format!("sayso at {}: {}", self.address, status.message()),
        })
    }

    pub fn call<T>(
        &self,
        call: impl Future<Output = Result<tonic::Response<T>, Status>>,
    ) -> Result<T, Failure> {
        self.wait(call).map_err(|status| self.failure(&status))
    }
}
