//! The obligations that sayso checks itself, each as the test that meets it.

use crate::model::expr::{Expr, Function, Path};
use crate::model::policy::{Obligation, Requirement};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::{EXACT_NUMBER_LIMIT, Value};

/// Each type, with the attribute that it reads.
pub const REQUIREMENTS: [(&str, Option<&str>); 8] = [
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
pub fn requirement(
    obligation: &Obligation,
    computed: &[(Text, Expr)],
    at: Position,
) -> Result<Option<Requirement>, &'static str> {
    let (attr, context) = (
        |key| obligation.attrs.get(key),
        |key| Expr::attr(Path::context(key), at),
    );
    let computed = |key: &str| {
        computed
            .iter()
            .find(|(name, _)| name == key)
            .map(|(_, value)| value.clone())
    };
    let number = |key, wanted| match attr(key) {
        // Only an exact number can be compared, and the largest of them is as good as no limit.
        Some(Value::Number(number)) => Ok(Expr::literal(
            Value::Number(number.clamp(1.0 - EXACT_NUMBER_LIMIT, EXACT_NUMBER_LIMIT - 1.0)),
            at,
        )),
        _ => computed(key)
            .map(|value| Expr::call(Function::AsNumber, [value]))
            .ok_or(wanted),
    };
    let is_true = |flag| {
        Expr::call(
            Function::Equal,
            [flag, Expr::literal(Value::Bool(true), at)],
        )
    };
    let (test, challenge) = match obligation.kind.as_str() {
        "require_mfa" => (is_true(context("mfa")), "mfa"),
        "require_level" => {
            let least = number("min", "a number as `attrs.min`")?;
            (
                Expr::call(Function::AtLeast, [context("auth_level"), least]),
                "step_up",
            )
        }
        "require_reauth" => {
            let most = number("max_age", "a number of seconds as `attrs.max_age`")?;
            (
                Expr::call(Function::AtMost, [context("reauth_age_seconds"), most]),
                "reauth",
            )
        }
        "require_consent" => match attr("key") {
            None if let Some(key) = computed("key") => (
                is_true(Expr::call(Function::Index, [context("consent"), key])),
                "consent",
            ),
            None => (is_true(context("consent")), "consent"),
            Some(Value::Text(key)) => (
                is_true(Expr::attr(Path::context("consent").child(key), at)),
                "consent",
            ),
            Some(_) => return Err("a string as `attrs.key`"),
        },
        "require_terms_accept" => (is_true(context("tos_accepted")), "tos"),
        "require_captcha" => (is_true(context("captcha_passed")), "captcha"),
        "require_age_verified" => (is_true(context("age_verified")), "age_verification"),
        "http_challenge" if computed("scheme").is_some() => {
            return Err("a `scheme` that is not computed");
        }
        "http_challenge" => {
            let challenge = match attr("scheme")
                .and_then(Value::as_str)
                .map(str::to_ascii_lowercase)
                .as_deref()
            {
                Some("basic") => "http_basic",
                Some("bearer") => "http_bearer",
                Some("digest") => "http_digest",
                _ => "http_auth",
            };
            (Expr::literal(Value::Bool(false), at), challenge)
        }
        _ => return Ok(None),
    };
    Ok(Some(Requirement { test, challenge }))
}
