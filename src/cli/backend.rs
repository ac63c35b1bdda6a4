//! Who answers a command: a directory that is loaded here, or a running sidecar.

use std::path::{Path, PathBuf};

use clap::Args;

use super::directory::{DEFAULT_DIRECTORY, load};
use super::failure::Failure;
use super::local::Local;
use super::remote::{Remote, ServerFlags};
use crate::model::request::Request;
use crate::server::FileLimits;

// The flags of a command that either of the two can answer.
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

impl BackendFlags {
    /// Connects to the sidecar if `--server` is given, and otherwise loads the directory.
    pub fn open(&self) -> Result<Backend, Failure> {
        if self.server.has_address() {
            return Ok(Backend::Remote(Box::new(self.server.connect()?)));
        }
        let directory = self
            .policies
            .as_deref()
            .unwrap_or(Path::new(DEFAULT_DIRECTORY));
        let snapshot = load(directory, &self.files)?;
        Ok(Backend::Local(Box::new(Local::new(snapshot)?)))
    }
}

/// Commands match on this, since each asks the two in its own way.
pub enum Backend {
    Local(Box<Local>),
    Remote(Box<Remote>),
}

impl Backend {
    /// Turns `--claims` into a token, which only a directory that is loaded here can do.
    pub fn with_claims_as_token(&self, request: Request) -> Result<Request, Failure> {
        match self {
            Self::Local(local) => Ok(local.with_claims_as_token(request)),
            Self::Remote(_) if request.claims.is_empty() => Ok(request),
            Self::Remote(_) => Err(Failure::message(
                "a sidecar takes no --claims; give it a --token",
            )),
        }
    }
}
