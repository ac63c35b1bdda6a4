//! Tokens and claims on the command line.

use std::sync::OnceLock;

use jiff::Timestamp;
use tokio::runtime::{Builder, Runtime};

use super::Failure;
use crate::engine::Snapshot;
use crate::model::Request;
use crate::server::Keyring;

/// Verifies a request's token as the sidecar would. Claims without a subject stand for a valid token that has them.
pub fn admit(snapshot: &Snapshot, mut request: Request) -> Result<Request, Failure> {
    static VERIFIER: OnceLock<Option<(Keyring, Runtime)>> = OnceLock::new();
    if request.token.is_some() {
        let start = || Some((Keyring::patient(), Builder::new_current_thread().enable_time().build().ok()?));
        let (keyring, runtime) =
            VERIFIER.get_or_init(start).as_ref().ok_or_else(|| Failure::Message("cannot start a timer".to_owned()))?;
        runtime.block_on(keyring.admit(&snapshot.gateway, &mut request));
    }
    Ok(snapshot.gateway.issuers.with_claims_as_token(request, Timestamp::now()))
}
