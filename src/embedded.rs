//! The library's whole interface: load a directory, and decide.

use std::fmt;
use std::path::Path;

use crate::engine::{Clock, Snapshot};
use crate::model;
use crate::model::answer::Reason;
use crate::model::request::{InvalidRequest, Token};
use crate::model::source::Diagnostic;
use crate::store;
use crate::wire::{self, v1};

/// A policy directory as it was when it was loaded.
pub struct Policies(pub(crate) Snapshot);

impl Policies {
    /// Reads and compiles a directory. One mistake in any file rejects all of it.
    pub fn load(directory: impl AsRef<Path>) -> Result<Self, LoadError> {
        store::load(directory.as_ref(), store::Limits::default())
            .map(Self)
            .map_err(LoadError)
    }

    /// A hash of the directory's content.
    pub fn revision(&self) -> &str {
        &self.0.revision
    }

    /// Decides one request. A denial is an `Ok`. It makes no connection, so a token's issuer needs a key file.
    #[inline]
    pub fn check(&self, request: &Request) -> Result<Decision<'_>, InvalidRequest> {
        let clock = Clock::on_first_use(jiff::Timestamp::now);
        match request.0.token.as_ref().and_then(Token::text) {
            None => self.0.decide(&request.0, clock),
            Some(token) => self.decide_with_token(request, token, clock),
        }
        .map(|decision| Decision {
            decision,
            revision: &self.0.revision,
        })
    }

    #[inline(never)]
    fn decide_with_token(
        &self,
        request: &Request,
        token: &str,
        clock: Clock,
    ) -> Result<model::answer::Decision<'_>, InvalidRequest> {
        let unfetched = |_: &_| Err("the library fetches none; give the issuer `keys`".to_owned());
        let verdict = self
            .0
            .gateway
            .issuers
            .verify(token, clock.now(), &unfetched)
            .map_err(|failed| failed.error);
        self.0.decide(
            &model::request::Request {
                token: Some(verdict.into()),
                ..request.0.clone()
            },
            clock,
        )
    }
}

impl fmt::Debug for Policies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Policies")
            .field("revision", &self.revision())
            .finish_non_exhaustive()
    }
}

/// Why a directory was rejected. It displays as one line for each error.
#[derive(Debug)]
pub struct LoadError(Vec<Diagnostic>);

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            &self
                .0
                .iter()
                .filter(|it| it.is_error())
                .map(ToString::to_string)
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }
}

impl std::error::Error for LoadError {}

/// A question. Make one from JSON, or from a [`v1::CheckRequest`].
#[derive(Clone, Debug)]
pub struct Request(pub(crate) model::request::Request);

impl Request {
    /// Reads the JSON form of a [`v1::CheckRequest`]. An unknown key is an error.
    pub fn from_json(json: &str) -> Result<Self, InvalidRequest> {
        model::request::Request::parse(json.as_bytes())?
            .checked()
            .map(Self)
    }
}

impl TryFrom<v1::CheckRequest> for Request {
    type Error = InvalidRequest;

    fn try_from(request: v1::CheckRequest) -> Result<Self, InvalidRequest> {
        model::request::Request::from_wire(request).map(Self)
    }
}

/// An answer.
#[derive(Clone, Debug)]
pub struct Decision<'p> {
    decision: model::answer::Decision<'p>,
    revision: &'p str,
}

impl Decision<'_> {
    /// Whether the request is allowed.
    #[inline]
    pub fn allowed(&self) -> bool {
        self.decision.allowed
    }

    /// Why.
    pub fn reason(&self) -> Reason {
        self.decision.reason
    }

    /// All that `Check` would answer but the request's id: the deciding rule, obligations, errors and any trace.
    pub fn into_response(self) -> v1::CheckResponse {
        wire::check_response(self.decision, self.revision, "")
    }
}
