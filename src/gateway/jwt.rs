//! A signed JWT: its form, its signature and its registered claims. No message repeats the token.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::Timestamp;

use super::keys::{Algorithm, Key, KeySet};
use crate::model::request::{MAX_VALUE_DEPTH, TokenError};
use crate::model::text::{Text, quoted};
use crate::model::value::{Map, Value};

pub const MAX_TOKEN_BYTES: usize = 16 << 10;
const LEEWAY_SECONDS: f64 = 60.0;
/// How many keys one token may be tried against, when ids do not tell them apart.
const MAX_TRIES: usize = 8;
/// Any other `typ` is a token for another purpose, such as a logout.
const TYPES: [&str; 4] = ["jwt", "at+jwt", "jose", "jwt-svid"];

const LOGOUT_EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";

/// Nothing in it can be trusted before [`Self::verify`].
pub struct Jwt<'t> {
    algorithm: Algorithm,
    pub key_id: Option<Text>,
    pub claims: Map,
    signed: &'t str,
    signature: Vec<u8>,
}

/// In seconds since 1970, without the leeway.
#[derive(Clone, Copy)]
pub struct Lifetime {
    start: f64,
    end: f64,
}

fn malformed(why: impl Into<String>) -> TokenError {
    TokenError::new("malformed", why)
}

fn object(part: &str, what: &str) -> Result<Map, TokenError> {
    let json = URL_SAFE_NO_PAD
        .decode(part)
        .map_err(|_| malformed(format!("the token's {what} is not base64url")))?;
    match serde_json::from_slice(&json) {
        Ok(Value::Map(map)) if map.depth() <= MAX_VALUE_DEPTH => Ok(map),
        _ => Err(malformed(format!(
            "the token's {what} is no JSON object, repeats a key or nests too deep"
        ))),
    }
}

/// `None` if it is left out. A value of another type fails the token.
fn typed<'m, T>(
    map: &'m Map,
    key: &str,
    wanted: &str,
    read: impl Fn(&'m Value) -> Option<T>,
) -> Result<Option<T>, TokenError> {
    let mistyped = || TokenError::new("claims", format!("the token's `{key}` is not {wanted}"));
    map.get(key)
        .map(|value| read(value).ok_or_else(mistyped))
        .transpose()
}

fn text<'m>(map: &'m Map, key: &str) -> Result<Option<&'m str>, TokenError> {
    typed(map, key, "a string", Value::as_str)
}

fn required<T>(key: &str, value: Option<T>) -> Result<T, TokenError> {
    value.ok_or_else(|| TokenError::new("claims", format!("the token has no `{key}`")))
}

impl<'t> Jwt<'t> {
    pub fn parse(token: &'t str) -> Result<Self, TokenError> {
        if token.len() > MAX_TOKEN_BYTES {
            return Err(malformed(format!(
                "the token is longer than the limit of {MAX_TOKEN_BYTES} bytes"
            )));
        }
        if token
            .get(..7)
            .is_some_and(|start| start.eq_ignore_ascii_case("bearer "))
        {
            return Err(malformed(
                "the token starts with `Bearer`; send what follows that word",
            ));
        }
        let [header, payload, signature] = token.splitn(4, '.').collect::<Vec<_>>()[..] else {
            return Err(malformed(
                "the token is not a signed JWT, which has three parts",
            ));
        };
        let (signed, header) = (
            &token[..header.len() + 1 + payload.len()],
            object(header, "header")?,
        );
        let named = required("alg", text(&header, "alg")?)?;
        let algorithm = Algorithm::named(named).ok_or_else(|| {
            let message = format!(
                "the token's algorithm is {}, and sayso verifies {}",
                quoted(named),
                Algorithm::ALL
            );
            TokenError::new("algorithm", message)
        })?;
        if header.get("crit").is_some() {
            return Err(malformed(
                "the token has a `crit` header, and sayso knows no extension",
            ));
        }
        if let Some(kind) = text(&header, "typ")?
            && !TYPES.contains(&kind.to_ascii_lowercase().trim_start_matches("application/"))
        {
            return Err(malformed(format!(
                "the token's `typ` is {}, which is no access token",
                quoted(kind)
            )));
        }
        let signature = URL_SAFE_NO_PAD
            .decode(signature)
            .map_err(|_| malformed("the token's signature is not base64url"))?;
        let key_id = text(&header, "kid")?.map(Text::from);
        Ok(Self {
            algorithm,
            key_id,
            claims: object(payload, "payload")?,
            signed,
            signature,
        })
    }

    pub fn issuer(&self) -> Result<&str, TokenError> {
        required("iss", text(&self.claims, "iss")?)
    }

    /// Only `keys` count: a key that the token carries or points to is never looked at.
    pub fn verify(&self, keys: &KeySet) -> Result<(), TokenError> {
        let named = || {
            keys.0
                .iter()
                .filter(|key| key.id.is_none() || self.key_id.is_none() || key.id == self.key_id)
        };
        let fitting = || {
            named()
                .filter(|key| key.algorithm == self.algorithm)
                .take(MAX_TRIES)
        };
        if fitting().any(|key| key.verifies(self.signed.as_bytes(), &self.signature)) {
            return Ok(());
        }
        let is_the_one = |key: &&Key| key.id.is_some() && key.id == self.key_id;
        Err(
            match (named().find(is_the_one), fitting().next(), &self.key_id) {
                (Some(_), Some(_), _) => {
                    TokenError::new("signature", "the token's signature is wrong")
                }
                (Some(key), None, _) => {
                    let [own, pinned] = [self.algorithm, key.algorithm].map(Algorithm::name);
                    TokenError::new(
                        "algorithm",
                        format!("the token's algorithm is {own}, and its key is for {pinned}"),
                    )
                }
                (None, None, Some(id)) => {
                    TokenError::new(UNKNOWN_KEY, format!("the issuer has no key {}", quoted(id)))
                }
                (None, ..) => TokenError::new(
                    UNKNOWN_KEY,
                    "no key of the issuer made the token's signature",
                ),
            },
        )
    }

    pub fn check_claims(&self, audiences: &[Text]) -> Result<Lifetime, TokenError> {
        let time = |key| {
            typed(&self.claims, key, "a number", |it| {
                if let Value::Number(it) = it {
                    Some(*it)
                } else {
                    None
                }
            })
        };
        let lifetime = Lifetime {
            start: time("nbf")?.unwrap_or(f64::MIN),
            end: required("exp", time("exp")?)?,
        };
        let _ = (
            time("iat")?,
            text(&self.claims, "sub")?,
            text(&self.claims, "jti")?,
        );
        if matches!(self.claims.get("events"), Some(Value::Map(events)) if events.get(LOGOUT_EVENT).is_some())
        {
            return Err(malformed("the token is a logout, and no access token"));
        }
        let named = typed(
            &self.claims,
            "aud",
            "a string or a list of strings",
            |value| match value {
                Value::List(items) => items.iter().map(Value::as_str).collect::<Option<Vec<_>>>(),
                other => other.as_str().map(|one| vec![one]),
            },
        );
        let named = required("aud", named?)?;
        if audiences
            .iter()
            .any(|audience| named.contains(&audience.as_str()))
        {
            return Ok(lifetime);
        }
        let message = format!(
            "the token is for {}, which is not in the issuer's `audiences`",
            quoted(&named.join(", "))
        );
        Err(TokenError::new("audience", message))
    }
}

/// The cause of a failure that newer keys might cure.
pub const UNKNOWN_KEY: &str = "unknown_key";

impl Lifetime {
    pub fn check(self, now: Timestamp) -> Result<(), TokenError> {
        let now = now.as_millisecond() as f64 / 1000.0;
        let shown = |seconds: f64| {
            Timestamp::from_second(seconds as i64)
                .map_or("no known time".to_owned(), |it| it.to_string())
        };
        if now >= self.end + LEEWAY_SECONDS {
            Err(TokenError::new(
                "expired",
                format!("the token expired at {}", shown(self.end)),
            ))
        } else if now < self.start - LEEWAY_SECONDS {
            Err(TokenError::new(
                "not_yet_valid",
                format!("the token is not valid before {}", shown(self.start)),
            ))
        } else {
            Ok(())
        }
    }
}
