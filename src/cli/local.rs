//! Answering a command from a directory that is loaded here.

use std::sync::Arc;

use jiff::Timestamp;
use tokio::runtime::{Builder, Runtime};

use super::failure::Failure;
use crate::decider::{Decider, KeySettings, Keyring, Scope, Snapshots};
use crate::engine::Snapshot;
use crate::model::request::Request;

/// A decider such as a sidecar has, over one fixed snapshot, with a way to wait for it.
pub struct Local {
    pub decider: Decider,
    pub snapshot: Arc<Snapshot>,
    /// It only keeps time, for a token that waits for its issuer's keys.
    runtime: Runtime,
}

impl Local {
    pub fn new(snapshot: Snapshot) -> Result<Self, Failure> {
        let snapshot = Arc::new(snapshot);
        let mut decider = Decider::new(Snapshots::Fixed(snapshot.clone()));
        decider.keyring = Some(Keyring::new(KeySettings::PATIENT));
        let runtime = Builder::new_current_thread().enable_time().build()?;
        Ok(Self {
            decider,
            snapshot,
            runtime,
        })
    }

    /// The scope of a call at the present time.
    pub fn scope(&self) -> Scope<'_> {
        Scope::new(&self.snapshot)
    }

    /// Waits for one of the decider's answers.
    pub fn wait<T>(&self, answer: impl Future<Output = T>) -> T {
        self.runtime.block_on(answer)
    }

    /// On the command line, claims without a subject stand for a valid token that has them.
    pub fn with_claims_as_token(&self, request: Request) -> Request {
        self.snapshot
            .gateway
            .issuers
            .with_claims_as_token(request, Timestamp::now())
    }
}
