//! A question and its answer.

use crate::model;
use crate::model::answer::Reason;
use crate::model::request::InvalidRequest;
use crate::wire::{self, v1};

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
    pub(super) decision: model::answer::Decision<'p>,
    pub(super) revision: &'p str,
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

    /// All that `Check` would answer but the request's id: the deciding rule, obligations, errors
    /// and any trace.
    pub fn into_response(self) -> v1::CheckResponse {
        wire::check_response(self.decision, self.revision, "")
    }
}
