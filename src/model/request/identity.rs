//! A token, and who it says is asking.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer};

use super::check::Subject;
use crate::model::text::{Text, quoted};
use crate::model::value::Map;

/// A request's token, before and after it is verified. Only a verified one is ever decided on.
#[derive(Clone, PartialEq)]
pub enum Token {
    Unverified(Arc<str>),
    Verified(Arc<Identity>),
    Failed(Arc<TokenError>),
}

/// What an issuer's mapping makes of verified claims.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Identity {
    pub subject: Subject,
    /// `None` if the issuer maps no tenant, and empty if this token names none.
    pub tenant: Option<Text>,
    /// A key whose claim is absent is null, so that it still hides a caller's value.
    pub context: Map,
    pub claims: Map,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TokenError {
    /// A fixed word for the decision log, which shows nothing that a token holds.
    pub cause: &'static str,
    pub message: String,
}

impl Identity {
    /// The tenant to decide in. Deciding in the token's, for a resource of another, would lend it the wrong roles.
    pub fn tenant_for<'a>(&'a self, given: &'a str) -> Result<&'a str, TokenError> {
        match self.tenant.as_deref() {
            None => Ok(given),
            Some(own) if given.is_empty() || given == own => Ok(own),
            Some(_) => Err(TokenError::new(
                "tenant",
                format!("the token is not for the tenant {}", quoted(given)),
            )),
        }
    }
}

impl TokenError {
    /// The cause where an HTTP request has no token at all.
    pub const MISSING: &str = "missing";

    pub fn new(cause: &'static str, message: impl Into<String>) -> Self {
        Self {
            cause,
            message: message.into(),
        }
    }
}

/// A parser's message without anything that looks like a JWT, which a caller may have put in the wrong place.
pub fn without_tokens(message: &str) -> String {
    let mut pieces = message.split("eyJ");
    let is_in_token = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let first = pieces.next().unwrap_or("").to_owned();
    pieces.fold(first, |text, piece| {
        text.trim_end_matches('…').to_owned() + "…" + piece.trim_start_matches(is_in_token)
    })
}

impl Token {
    pub fn text(&self) -> Option<&str> {
        if let Self::Unverified(text) = self {
            Some(text)
        } else {
            None
        }
    }
}

impl From<&str> for Token {
    fn from(text: &str) -> Self {
        Self::Unverified(text.into())
    }
}

impl From<Result<Arc<Identity>, TokenError>> for Token {
    fn from(verdict: Result<Arc<Identity>, TokenError>) -> Self {
        verdict.map_or_else(|error| Self::Failed(error.into()), Self::Verified)
    }
}

/// Whoever reads a token can use it.
impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token")
    }
}

impl<'de> Deserialize<'de> for Token {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(|text| text.as_str().into())
    }
}
