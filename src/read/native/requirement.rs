//! The obligations that sayso checks itself.
//!
//! Each becomes a test of the request's context, and the name of the challenge that tells the
//! caller what to do if the test fails. `{type: require_level, min: 2}` is `context.auth_level >=
//! 2` with the challenge `step_up`, for example.

use crate::model::expr::{Expr, Function, Path};
use crate::model::policy::{Obligation, Requirement};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::{EXACT_NUMBER_LIMIT, Map, Value};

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

/// What an obligation lacks, in the words of a message, such as "a number as `attrs.min`".
type Lacking = &'static str;

/// The requirement that an obligation stands for, or `None` for a type that goes to the caller.
pub fn requirement(
    obligation: &Obligation,
    computed: &[(Text, Expr)],
    at: Position,
) -> Result<Option<Requirement>, Lacking> {
    let attrs = Attributes {
        written: &obligation.attrs,
        computed,
        at,
    };
    let context = |key| Expr::attr(Path::context(key), at);
    let (test, challenge) = match obligation.kind.as_str() {
        "require_mfa" => (is_true(context("mfa")), "mfa"),
        "require_level" => {
            let least = attrs.number("min").ok_or("a number as `attrs.min`")?;
            let test = Expr::call(Function::AtLeast, [context("auth_level"), least]);
            (test, "step_up")
        }
        "require_reauth" => {
            let most = attrs
                .number("max_age")
                .ok_or("a number of seconds as `attrs.max_age`")?;
            let test = Expr::call(Function::AtMost, [context("reauth_age_seconds"), most]);
            (test, "reauth")
        }
        "require_consent" => (is_true(attrs.consent()?), "consent"),
        "require_terms_accept" => (is_true(context("tos_accepted")), "tos"),
        "require_captcha" => (is_true(context("captcha_passed")), "captcha"),
        "require_age_verified" => (is_true(context("age_verified")), "age_verification"),
        // No request meets this one, so it always challenges.
        "http_challenge" => (
            Expr::literal(Value::Bool(false), at),
            attrs.http_challenge()?,
        ),
        _ => return Ok(None),
    };
    Ok(Some(Requirement { test, challenge }))
}

fn is_true(flag: Expr) -> Expr {
    let yes = Expr::literal(Value::Bool(true), flag.at);
    Expr::call(Function::Equal, [flag, yes])
}

/// The attributes of one obligation.
struct Attributes<'a> {
    written: &'a Map,
    computed: &'a [(Text, Expr)],
    /// Where the obligation stands.
    at: Position,
}

impl Attributes<'_> {
    fn computed(&self, key: &str) -> Option<Expr> {
        let (_, value) = self.computed.iter().find(|(name, _)| name == key)?;
        Some(value.clone())
    }

    /// The number under `key`, whether it is written out or computed.
    fn number(&self, key: &str) -> Option<Expr> {
        if let Some(Value::Number(number)) = self.written.get(key) {
            // Only an exact number can be compared, and the largest of them is as good as no limit.
            let largest = EXACT_NUMBER_LIMIT - 1.0;
            return Some(Expr::literal(
                Value::Number(number.clamp(-largest, largest)),
                self.at,
            ));
        }
        Some(Expr::call(Function::AsNumber, [self.computed(key)?]))
    }

    /// The flag that says whether consent was given: `context.consent`, or with a `key` that key of
    /// it.
    fn consent(&self) -> Result<Expr, Lacking> {
        let path = Path::context("consent");
        match (self.written.get("key"), self.computed("key")) {
            (Some(Value::Text(key)), _) => Ok(Expr::attr(path.child(key), self.at)),
            (Some(_), _) => Err("a string as `attrs.key`"),
            (None, Some(key)) => Ok(Expr::call(
                Function::Index,
                [Expr::attr(path, self.at), key],
            )),
            (None, None) => Ok(Expr::attr(path, self.at)),
        }
    }

    /// The challenge for the `scheme` of an `http_challenge`.
    fn http_challenge(&self) -> Result<&'static str, Lacking> {
        if self.computed("scheme").is_some() {
            return Err("a `scheme` that is not computed");
        }
        let scheme = self.written.get("scheme").and_then(Value::as_str);
        Ok(match scheme.map(str::to_ascii_lowercase).as_deref() {
            Some("basic") => "http_basic",
            Some("bearer") => "http_bearer",
            Some("digest") => "http_digest",
            _ => "http_auth",
        })
    }
}
