//! An answer, and how it came about.

use std::borrow::Cow;
use std::fmt;

use serde::Serialize;

use super::trace::{Outcome, Step};
use crate::model::policy::Obligation;
use crate::model::request::InvalidRequest;
use crate::model::text::Text;
use crate::model::value::Value;

/// Why a request was allowed or denied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reason {
    /// Allowed by a permit, a role's permission, an open tenant or its owner.
    Matched,
    /// A deny matched.
    ExplicitDeny,
    /// A deny could not be ruled out.
    Indeterminate,
    /// A guard covers the request and none of its permits matched.
    GuardNotPassed,
    /// An obligation is not met; the challenge says which.
    ObligationFailed,
    /// Nothing permits it.
    NoMatch,
    /// The request could not be read.
    InvalidRequest,
    /// The request's token failed; the errors say why.
    InvalidToken,
}

impl Reason {
    pub(crate) const ALL: [Self; 8] = [
        Self::Matched,
        Self::ExplicitDeny,
        Self::Indeterminate,
        Self::GuardNotPassed,
        Self::ObligationFailed,
        Self::NoMatch,
        Self::InvalidRequest,
        Self::InvalidToken,
    ];

    /// The name that JSON output and logs use, such as `explicit_deny`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Matched => "matched",
            Self::ExplicitDeny => "explicit_deny",
            Self::Indeterminate => "indeterminate",
            Self::GuardNotPassed => "guard_not_passed",
            Self::ObligationFailed => "obligation_failed",
            Self::NoMatch => "no_match",
            Self::InvalidRequest => "invalid_request",
            Self::InvalidToken => "invalid_token",
        }
    }
}

/// The part of its assignment through which a policy applies to the subject.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", content = "name", rename_all = "lowercase")]
pub enum Via {
    /// The policy names the subject itself.
    Direct(Text),
    /// It is assigned to this role.
    Role(Text),
    /// It is assigned to this group.
    Group(Text),
    /// It is assigned to everyone.
    Everyone,
}

impl fmt::Display for Via {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Direct(_) => f.write_str("direct assignment"),
            Self::Role(name) => write!(f, "role {name}"),
            Self::Group(name) => write!(f, "group {name}"),
            Self::Everyone => f.write_str("everyone"),
        }
    }
}

/// Why a condition was unknown, or why a request was refused.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct EvaluationError {
    pub policy_id: Text,
    pub rule_id: Text,
    /// The path whose value was at fault, where there is one.
    pub attribute: String,
    /// What is wrong, and what to do about it.
    pub message: String,
}

/// The answer to one request. Its ids are borrowed from the snapshot, so that an ordinary answer
/// allocates nothing.
#[derive(Clone, Debug, Serialize)]
pub struct Decision<'s> {
    pub allowed: bool,
    pub reason: Reason,
    /// The policy that decided. Empty if none did.
    #[serde(skip_serializing_if = "str::is_empty")]
    pub policy_id: Cow<'s, str>,
    /// The rule that decided. Empty if none did.
    #[serde(skip_serializing_if = "str::is_empty")]
    pub rule_id: Cow<'s, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<Via>,
    /// Read it through [`Self::extras`].
    #[serde(flatten)]
    pub extras: Option<Box<Extras>>,
}

/// The parts of a decision that most lack. They are kept apart, so that a decision is small to move
/// and quick to drop.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Extras {
    /// With a permit, what the caller must do along with acting on it. With `ObligationFailed`, the
    /// obligations that are not met. With a deny, those of the deny itself.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub obligations: Vec<Obligation>,
    /// What the subject must bring to meet an obligation, if one is not met.
    #[serde(skip_serializing_if = "Text::is_empty")]
    pub challenge: Text,
    /// The message of the deny or the guard that decided.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub message: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<EvaluationError>,
    /// The explanation, if one was asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub trace: Vec<Step>,
}

static NO_EXTRAS: Extras = Extras {
    obligations: Vec::new(),
    challenge: Text::const_new(""),
    message: String::new(),
    errors: Vec::new(),
    trace: Vec::new(),
};

impl Decision<'_> {
    /// A decision with nothing but its reason. Only [`Reason::Matched`] allows.
    #[inline]
    pub fn new(reason: Reason) -> Self {
        Self {
            allowed: reason == Reason::Matched,
            reason,
            policy_id: "".into(),
            rule_id: "".into(),
            via: None,
            extras: None,
        }
    }

    /// Its extras, which are empty if it has none.
    #[inline]
    pub fn extras(&self) -> &Extras {
        self.extras.as_deref().unwrap_or(&NO_EXTRAS)
    }

    /// Its extras, which are allocated if it has none.
    pub fn extras_mut(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    /// Moves its extras out.
    pub fn take_extras(&mut self) -> Extras {
        self.extras.take().map(|extras| *extras).unwrap_or_default()
    }

    /// The denial of a request that could not be read.
    pub fn invalid(error: &InvalidRequest) -> Self {
        Self::refused(Reason::InvalidRequest, error.to_string())
    }

    /// A denial that no policy had a part in.
    pub fn refused(reason: Reason, message: String) -> Self {
        let mut denial = Self::new(reason);
        denial.extras_mut().errors.push(EvaluationError {
            message,
            ..EvaluationError::default()
        });
        denial
    }
}

/// A decision as `--json` prints it.
#[derive(Debug, Serialize)]
pub struct Answer<'s> {
    #[serde(flatten)]
    pub decision: Decision<'s>,
    /// Identifies the version of the directory that decided.
    pub revision: Text,
    #[serde(skip_serializing_if = "Text::is_empty")]
    pub request_id: Text,
}

/// What one policy yields on its own.
#[derive(Clone, Debug, Serialize)]
pub struct Trial {
    pub policy_id: Text,
    /// `Permit`, `Deny` or `Nothing`.
    pub outcome: Outcome,
    #[serde(skip_serializing_if = "Text::is_empty")]
    pub rule_id: Text,
    /// Set where a permit's obligation is not met.
    #[serde(skip_serializing_if = "Text::is_empty")]
    pub challenge: Text,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<EvaluationError>,
    pub trace: Vec<Step>,
}

/// What one expression comes to.
#[derive(Clone, Debug, Serialize)]
pub struct Evaluation {
    /// False for unknown, when there is no value.
    pub known: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<Value>,
    /// The value as CEL.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<EvaluationError>,
    pub trace: Vec<Step>,
}

/// How the answer to one request differs between two directories.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// The old directory denies it, and the new one allows it.
    NewlyAllowed,
    /// The old directory allows it, and the new one denies it.
    NewlyDenied,
    /// It is allowed by both, with other obligations for the caller. Their order plays no part.
    Obligations,
}

impl Change {
    /// `None` if the two come to the same for the caller.
    pub(crate) fn between(old: &Decision<'_>, new: &Decision<'_>) -> Option<Self> {
        match (old.allowed, new.allowed) {
            (false, true) => Some(Self::NewlyAllowed),
            (true, false) => Some(Self::NewlyDenied),
            (true, true) if !have_same_obligations(old, new) => Some(Self::Obligations),
            (true, true) | (false, false) => None,
        }
    }
}

fn have_same_obligations(a: &Decision<'_>, b: &Decision<'_>) -> bool {
    let a = &a.extras().obligations;
    let b = &b.extras().obligations;
    a.iter().all(|obligation| b.contains(obligation))
        && b.iter().all(|obligation| a.contains(obligation))
}
