//! Tokens, keys, routes and the proxies' doors. `tests/external` has the real proxies.

mod keys;
mod routes;
mod tokens;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::signature::{Ed25519KeyPair, KeyPair};
use serde_json::{Value, json};

use crate::support::*;

const ISSUER: &str = "https://id.example.com";

/// A key, made from its id.
#[derive(Clone, Copy)]
struct Signer(&'static str);

impl Signer {
    fn pair(self) -> Ed25519KeyPair {
        Ed25519KeyPair::from_seed_unchecked(blake3::hash(self.0.as_bytes()).as_bytes()).unwrap()
    }

    fn jwk(self) -> Value {
        json!({ "kty": "OKP", "crv": "Ed25519", "kid": self.0, "x": URL_SAFE_NO_PAD.encode(self.pair().public_key()) })
    }

    fn sign(self, header: &str, claims: &str) -> String {
        let signed = [header, claims]
            .map(|part| URL_SAFE_NO_PAD.encode(part))
            .join(".");
        format!(
            "{signed}.{}",
            URL_SAFE_NO_PAD.encode(self.pair().sign(signed.as_bytes()))
        )
    }

    /// A valid token for ana with these changes, of which `"none"` takes a claim out.
    fn with_header(self, header: Value, changes: Value) -> String {
        let mut claims = with(
            json!({ "iss": ISSUER, "aud": "app", "sub": "ana", "exp": now() + 600.0 }),
            changes,
        );
        claims
            .as_object_mut()
            .unwrap()
            .retain(|_, value| value != "none");
        self.sign(
            &with(json!({ "alg": "EdDSA", "kid": self.0 }), header).to_string(),
            &claims.to_string(),
        )
    }

    fn token(self, changes: Value) -> String {
        self.with_header(json!({}), changes)
    }
}

fn now() -> f64 {
    std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64()
}

fn key_set(signers: &[Signer]) -> String {
    json!({ "keys": signers.iter().map(|it| it.jwk()).collect::<Value>() }).to_string()
}

fn bearing(token: &str) -> Value {
    json!({ "token": token, "action": "read", "resource": { "type": "doc", "id": "plan" } })
}

/// It trusts the key `one`.
fn trusting(mapping: Value, policies: &str) -> Dir {
    let issuers = json!({ "issuers": { ISSUER: with(json!({ "audiences": ["app"], "keys": "keys/jwks.json" }), mapping) } });
    Dir::new([
        ("issuers.json", issuers.to_string()),
        ("keys/jwks.json", key_set(&[Signer("one")])),
        ("p.yaml", policies.to_owned()),
    ])
}
