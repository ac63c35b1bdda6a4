//! What a rule asks for besides its effect.

use serde::Serialize;

use super::{Condition, Map, Path, Text, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Obligation {
    #[serde(rename = "type")]
    pub kind: Text,
    pub attrs: Map,
}

#[derive(Clone, Debug)]
pub struct RuleObligation {
    pub obligation: Obligation,
    pub condition: Option<Condition>,
    /// Set for the types that sayso checks itself.
    pub requirement: Option<Requirement>,
}

#[derive(Clone, Debug)]
pub struct Requirement {
    pub demand: Demand,
    pub challenge: &'static str,
}

#[derive(Clone, Debug)]
pub enum Demand {
    IsTrue(Path),
    AtLeast(Path, f64),
    AtMost(Path, f64),
    Never,
}

impl Demand {
    /// What it reads.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::IsTrue(path) | Self::AtLeast(path, _) | Self::AtMost(path, _) => Some(path),
            Self::Never => None,
        }
    }
}

impl Requirement {
    /// Each type that is checked on the spot, with the attribute that it reads.
    pub const TYPES: [(&str, Option<&str>); 8] = [
        ("require_mfa", None),
        ("require_level", Some("min")),
        ("require_reauth", Some("max_age")),
        ("require_consent", Some("key")),
        ("require_terms_accept", None),
        ("require_captcha", None),
        ("require_age_verified", None),
        ("http_challenge", Some("scheme")),
    ];

    /// `Ok(None)` for a type that goes to the caller; `Err` says which attribute is missing or mistyped.
    pub fn of(obligation: &Obligation) -> Result<Option<Self>, &'static str> {
        let attr = |key| obligation.attrs.get(key);
        let number = |key, wanted| match attr(key) {
            Some(Value::Number(number)) => Ok(*number),
            _ => Err(wanted),
        };
        let flag = |key| Demand::IsTrue(Path::context(key));
        let (demand, challenge) = match obligation.kind.as_str() {
            "require_mfa" => (flag("mfa"), "mfa"),
            "require_level" => {
                (Demand::AtLeast(Path::context("auth_level"), number("min", "a number as `attrs.min`")?), "step_up")
            }
            "require_reauth" => {
                let max_age = number("max_age", "a number of seconds as `attrs.max_age`")?;
                (Demand::AtMost(Path::context("reauth_age_seconds"), max_age), "reauth")
            }
            "require_consent" => match attr("key") {
                None => (flag("consent"), "consent"),
                Some(Value::Text(key)) => (Demand::IsTrue(Path::context("consent").child(key)), "consent"),
                Some(_) => return Err("a string as `attrs.key`"),
            },
            "require_terms_accept" => (flag("tos_accepted"), "tos"),
            "require_captcha" => (flag("captcha_passed"), "captcha"),
            "require_age_verified" => (flag("age_verified"), "age_verification"),
            "http_challenge" => match attr("scheme").and_then(Value::as_str).map(str::to_ascii_lowercase).as_deref() {
                Some("basic") => (Demand::Never, "http_basic"),
                Some("bearer") => (Demand::Never, "http_bearer"),
                Some("digest") => (Demand::Never, "http_digest"),
                _ => (Demand::Never, "http_auth"),
            },
            _ => return Ok(None),
        };
        Ok(Some(Self { demand, challenge }))
    }
}
