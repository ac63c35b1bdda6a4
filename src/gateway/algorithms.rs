//! The signature algorithms that tokens may use, by their names in JOSE (RFC 7518 and RFC 8037).
//!
//! INVARIANT: all of them use public keys. There is no `none`, and no HMAC, whose key would let
//! whoever can read it sign.

use ring::signature::{self, RsaParameters, VerificationAlgorithm};

/// The kind of key that an algorithm needs, and how `ring` verifies with it.
#[derive(Clone, Copy)]
pub enum Scheme {
    Rsa(&'static RsaParameters),
    /// ECDSA, whose public key is a point with an `x` and a `y`.
    Ecdsa(Curve),
    /// EdDSA, whose public key is an `x` alone.
    Eddsa(Curve),
}

#[derive(Clone, Copy)]
pub struct Curve {
    /// As a JWK's `crv` has it.
    pub name: &'static str,
    pub coordinate_bytes: usize,
    pub verifier: &'static dyn VerificationAlgorithm,
}

const P256: Curve = Curve {
    name: "P-256",
    coordinate_bytes: 32,
    verifier: &signature::ECDSA_P256_SHA256_FIXED,
};
const P384: Curve = Curve {
    name: "P-384",
    coordinate_bytes: 48,
    verifier: &signature::ECDSA_P384_SHA384_FIXED,
};
const ED25519: Curve = Curve {
    name: "Ed25519",
    coordinate_bytes: 32,
    verifier: &signature::ED25519,
};

/// Each algorithm's name and scheme. A key that names no algorithm gets the first that fits it.
static ALGORITHMS: [(&str, Scheme); 9] = [
    ("RS256", Scheme::Rsa(&signature::RSA_PKCS1_2048_8192_SHA256)),
    ("RS384", Scheme::Rsa(&signature::RSA_PKCS1_2048_8192_SHA384)),
    ("RS512", Scheme::Rsa(&signature::RSA_PKCS1_2048_8192_SHA512)),
    ("PS256", Scheme::Rsa(&signature::RSA_PSS_2048_8192_SHA256)),
    ("PS384", Scheme::Rsa(&signature::RSA_PSS_2048_8192_SHA384)),
    ("PS512", Scheme::Rsa(&signature::RSA_PSS_2048_8192_SHA512)),
    ("ES256", Scheme::Ecdsa(P256)),
    ("ES384", Scheme::Ecdsa(P384)),
    ("EdDSA", Scheme::Eddsa(ED25519)),
];

/// One of the algorithms, as its index in the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Algorithm(usize);

impl Algorithm {
    /// The whole table, for messages.
    pub const ALL_IN_WORDS: &str = "RS256 to RS512, PS256 to PS512, ES256, ES384 and EdDSA";

    pub fn all() -> impl Iterator<Item = Self> {
        (0..ALGORITHMS.len()).map(Self)
    }

    /// The algorithm that an `alg` names. `Ed25519` is another name for `EdDSA`.
    pub fn named(name: &str) -> Option<Self> {
        let name = if name == "Ed25519" { "EdDSA" } else { name };
        Self::all().find(|algorithm| algorithm.name() == name)
    }

    pub fn name(self) -> &'static str {
        let (name, _) = ALGORITHMS[self.0];
        name
    }

    pub fn scheme(self) -> Scheme {
        let (_, scheme) = ALGORITHMS[self.0];
        scheme
    }

    /// Whether it can be used with a JWK that has this `kty` and `crv`.
    pub fn fits(self, key_type: Option<&str>, curve_name: Option<&str>) -> bool {
        match self.scheme() {
            Scheme::Rsa(_) => key_type == Some("RSA"),
            Scheme::Ecdsa(curve) => key_type == Some("EC") && curve_name == Some(curve.name),
            Scheme::Eddsa(curve) => key_type == Some("OKP") && curve_name == Some(curve.name),
        }
    }
}
