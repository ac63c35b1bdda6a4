//! Public keys from a JWK set, each pinned to one algorithm.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::signature::{
    self, RsaParameters, RsaPublicKeyComponents, UnparsedPublicKey, VerificationAlgorithm,
};

use crate::model::text::{Text, quoted};
use crate::model::value::{Map, Value};

pub const MAX_KEYS: usize = 100;

#[derive(Clone, Copy)]
enum Scheme {
    Rsa(&'static RsaParameters),
    /// The curve's name, and the bytes of one coordinate.
    Curve(&'static str, usize, &'static dyn VerificationAlgorithm),
}

/// The first that fits a key is the one that it has unless it names another.
static ALGORITHMS: [(&str, &str, Scheme); 9] = [
    (
        "RS256",
        "RSA",
        Scheme::Rsa(&signature::RSA_PKCS1_2048_8192_SHA256),
    ),
    (
        "RS384",
        "RSA",
        Scheme::Rsa(&signature::RSA_PKCS1_2048_8192_SHA384),
    ),
    (
        "RS512",
        "RSA",
        Scheme::Rsa(&signature::RSA_PKCS1_2048_8192_SHA512),
    ),
    (
        "PS256",
        "RSA",
        Scheme::Rsa(&signature::RSA_PSS_2048_8192_SHA256),
    ),
    (
        "PS384",
        "RSA",
        Scheme::Rsa(&signature::RSA_PSS_2048_8192_SHA384),
    ),
    (
        "PS512",
        "RSA",
        Scheme::Rsa(&signature::RSA_PSS_2048_8192_SHA512),
    ),
    (
        "ES256",
        "EC",
        Scheme::Curve("P-256", 32, &signature::ECDSA_P256_SHA256_FIXED),
    ),
    (
        "ES384",
        "EC",
        Scheme::Curve("P-384", 48, &signature::ECDSA_P384_SHA384_FIXED),
    ),
    (
        "EdDSA",
        "OKP",
        Scheme::Curve("Ed25519", 32, &signature::ED25519),
    ),
];

/// An algorithm's place in the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Algorithm(usize);

impl Algorithm {
    pub const ALL: &str = "RS256 to RS512, PS256 to PS512, ES256, ES384 and EdDSA";

    pub fn named(name: &str) -> Option<Self> {
        let name = if name == "Ed25519" { "EdDSA" } else { name };
        ALGORITHMS
            .iter()
            .position(|(known, ..)| *known == name)
            .map(Self)
    }

    pub fn name(self) -> &'static str {
        ALGORITHMS[self.0].0
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Key {
    pub id: Option<Text>,
    pub algorithm: Algorithm,
    /// RSA's modulus and exponent, or a point and nothing.
    parts: [Vec<u8>; 2],
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct KeySet(pub Vec<Key>);

pub enum Unusable {
    /// It is meant for encryption, as one of Keycloak's is.
    NotForSignatures,
    /// Whoever can read it can sign.
    Secret,
    Unfit(String),
}

impl Key {
    pub fn read(jwk: &Value) -> Result<Self, Unusable> {
        let unfit = |why: &str| Unusable::Unfit(why.to_owned());
        let Value::Map(jwk) = jwk else {
            return Err(unfit("it is not a map"));
        };
        let text = |key: &str| jwk.get(key).and_then(Value::as_str);
        if jwk.get("d").is_some() || text("kty") == Some("oct") {
            return Err(Unusable::Secret);
        }
        let verifies = |operations: &Value| matches!(operations, Value::List(all) if all.contains(&"verify".into()));
        if jwk.get("use").is_some_and(|it| it.as_str() != Some("sig"))
            || !jwk.get("key_ops").is_none_or(verifies)
        {
            return Err(Unusable::NotForSignatures);
        }
        if let Some(key) = ["kid", "alg"]
            .into_iter()
            .find(|key| jwk.get(key).is_some() && text(key).is_none())
        {
            return Err(Unusable::Unfit(format!("its `{key}` is not a string")));
        }
        let fits = |algorithm: &Algorithm| {
            let (_, kind, scheme) = ALGORITHMS[algorithm.0];
            text("kty") == Some(kind)
                && !matches!(scheme, Scheme::Curve(curve, ..) if text("crv") != Some(curve))
        };
        let algorithm = match text("alg") {
            Some(name) => Algorithm::named(name).filter(fits),
            None => (0..ALGORITHMS.len()).map(Algorithm).find(fits),
        };
        let algorithm = algorithm.ok_or_else(|| {
            let named: Vec<String> = ["kty", "crv", "alg"]
                .into_iter()
                .filter_map(text)
                .map(quoted)
                .collect();
            Unusable::Unfit(format!(
                "it is [{}], and sayso verifies {}",
                named.join(", "),
                Algorithm::ALL
            ))
        })?;
        Ok(Self {
            id: text("kid").map(Text::from),
            algorithm,
            parts: parts(jwk, algorithm).map_err(unfit)?,
        })
    }

    pub fn verifies(&self, message: &[u8], signature: &[u8]) -> bool {
        let [first, second] = &self.parts;
        match ALGORITHMS[self.algorithm.0].2 {
            Scheme::Rsa(parameters) => RsaPublicKeyComponents {
                n: first,
                e: second,
            }
            .verify(parameters, message, signature),
            Scheme::Curve(.., algorithm) => {
                UnparsedPublicKey::new(algorithm, first).verify(message, signature)
            }
        }
        .is_ok()
    }
}

/// Its id and its algorithm, with a hash that tells it from any other.
impl std::fmt::Display for Key {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let hash = blake3::hash(&self.parts.join(&0)).to_hex();
        write!(
            f,
            "{} ({}, {})",
            self.id.as_deref().unwrap_or("without an id"),
            self.algorithm.name(),
            &hash[..32]
        )
    }
}

fn parts(jwk: &Map, algorithm: Algorithm) -> Result<[Vec<u8>; 2], &'static str> {
    let bytes = |key: &str| {
        let decoded = jwk
            .get(key)
            .and_then(Value::as_str)
            .map(|text| URL_SAFE_NO_PAD.decode(text.trim_end_matches('=')));
        decoded
            .and_then(Result::ok)
            .ok_or("one of its numbers is missing, or is not base64url")
    };
    match ALGORITHMS[algorithm.0] {
        (.., Scheme::Rsa(_)) => {
            // Java writes a zero in front, for the sign.
            let number = |key| {
                bytes(key).map(|all| {
                    all.into_iter()
                        .skip_while(|byte| *byte == 0)
                        .collect::<Vec<u8>>()
                })
            };
            let (modulus, exponent) = (number("n")?, number("e")?);
            (256..=1024)
                .contains(&modulus.len())
                .then_some([modulus, exponent])
                .ok_or("an RSA key has 2,048 to 8,192 bits")
        }
        (_, kind, Scheme::Curve(_, size, _)) => {
            let coordinate = |key| {
                Some(bytes(key)?)
                    .filter(|it| it.len() == size)
                    .ok_or("it is not a point of its curve")
            };
            let point = if kind == "EC" {
                [vec![4], coordinate("x")?, coordinate("y")?].concat()
            } else {
                coordinate("x")?
            };
            Ok([point, Vec::new()])
        }
    }
}

impl KeySet {
    /// A key that cannot be used is left out, and a set without any is valid: it withdraws them all.
    pub fn of<'a>(jwks: impl IntoIterator<Item = &'a Value>) -> Self {
        Self(
            jwks.into_iter()
                .filter_map(|jwk| Key::read(jwk).ok())
                .collect(),
        )
    }

    pub fn parse(json: &[u8]) -> Result<Self, String> {
        let set: Map = serde_json::from_slice(json).map_err(|_| "it is not a JSON object")?;
        match set.get("keys") {
            Some(Value::List(keys)) if keys.len() <= MAX_KEYS => Ok(Self::of(keys)),
            Some(Value::List(_)) => Err(format!("it has more than {MAX_KEYS} keys")),
            _ => Err("it has no list of `keys`".to_owned()),
        }
    }
}
