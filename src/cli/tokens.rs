//! Tokens and claims on the command line.

use std::sync::OnceLock;

use jiff::Timestamp;
use tokio::runtime::{Builder, Runtime};

use super::Failure;
use crate::decider::keys::Keyring;
use crate::engine::Snapshot;
use crate::model::request::{Request, Token};

/// Verifies a token as the sidecar would, and waits for its issuer's keys.
pub fn verify(snapshot: &Snapshot, token: &str) -> Result<Token, Failure> {
    static VERIFIER: OnceLock<Option<(Keyring, Runtime)>> = OnceLock::new();
    let start = || {
        Some((
            Keyring::patient(),
            Builder::new_current_thread().enable_time().build().ok()?,
        ))
    };
    let (keyring, runtime) = VERIFIER
        .get_or_init(start)
        .as_ref()
        .ok_or_else(|| Failure::Message("cannot start a timer".to_owned()))?;
    Ok(runtime.block_on(keyring.verify(&snapshot.gateway, token)))
}

/// Claims without a subject stand for a valid token that has them.
pub fn admit(snapshot: &Snapshot, mut request: Request) -> Result<Request, Failure> {
    request.token = request
        .token
        .as_ref()
        .and_then(Token::text)
        .map(|token| verify(snapshot, token))
        .transpose()?;
    Ok(snapshot
        .gateway
        .issuers
        .with_claims_as_token(request, Timestamp::now()))
}
