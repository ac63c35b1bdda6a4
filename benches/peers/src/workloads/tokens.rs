//! The types workload, with each subject in an RS256 token and a route for each type and action.

use anyhow::{Context, Result, anyhow};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use ring::rand::SystemRandom;
use ring::signature::{
    RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256, RsaKeyPair, UnparsedPublicKey,
};
use serde_json::json;
use tempfile::TempDir;

use super::types::{self, Case};

const KEY: &str = include_str!("../../../../examples/gateway/example-key.pem");
pub const KEY_SET: &str = include_str!("../../../../examples/gateway/policies/jwks.json");

/// Signs tokens with the key of `examples/gateway`.
pub struct Issuer(RsaKeyPair);

impl Issuer {
    pub fn new() -> Result<Self> {
        let der = STANDARD.decode(
            KEY.lines()
                .filter(|line| !line.starts_with('-'))
                .collect::<String>(),
        )?;
        RsaKeyPair::from_pkcs8(&der)
            .map(Self)
            .map_err(|error| anyhow!("{error}"))
    }

    pub fn token(&self, case: &Case) -> Result<String> {
        let mut claims = case.subject_attrs();
        let now = std::time::UNIX_EPOCH.elapsed()?.as_secs();
        let usual = json!({
            "iss": "https://id.example.com",
            "aud": "app",
            "iat": now,
            "exp": now + 7200,
            "sub": case.user,
            "jti": case.id,
            "roles": [case.role],
            "scope": "openid profile email",
        });
        claims
            .as_object_mut()
            .context("a map")?
            .extend(usual.as_object().cloned().unwrap_or_default());
        let header = json!({ "alg": "RS256", "typ": "JWT", "kid": "example" });
        let signed = [header, claims]
            .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
            .join(".");
        let mut signature = vec![0; self.0.public().modulus_len()];
        self.0
            .sign(
                &RSA_PKCS1_SHA256,
                &SystemRandom::new(),
                signed.as_bytes(),
                &mut signature,
            )
            .map_err(|error| anyhow!("{error}"))?;
        Ok(format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature)))
    }

    /// Nothing but the check of one signature.
    pub fn verifier(&self, token: &str) -> Result<impl Fn() -> bool> {
        let (signed, signature) = token.rsplit_once('.').context("a token")?;
        let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, self.0.public());
        let signature = URL_SAFE_NO_PAD.decode(signature)?;
        Ok(move || key.verify(signed.as_bytes(), &signature).is_ok())
    }
}

/// The path and query that the routes turn into the case's action and resource.
pub fn target(case: &Case) -> String {
    let Case {
        id,
        action,
        resource_department,
        level,
        locked,
        ..
    } = case;
    format!(
        "/{}/{id}/{action}?department={resource_department}&level={level}&locked={locked}",
        case.type_name()
    )
}

pub fn directory(rules: usize) -> Result<TempDir> {
    let route = |number: usize| {
        let kind = format!("type{}", number / 5);
        let action = format!("act{}", number % 5);
        let attrs = json!({
            "department": "query.department",
            "level": "int(query.level)",
            "locked": "bool(query.locked)",
        });
        json!({
            "match": format!("POST /{kind}/{{id}}/{action}"),
            "action": action,
            "resource": { "type": kind, "id": "path.id", "attrs": attrs },
            "headers": { "x-user": "subject.id" },
        })
    };
    let subject = json!({
        "roles": "claims.roles",
        "attrs": { "department": "claims.department", "email": "claims.email" },
    });
    let gateway = json!({
        "issuers": {
            "https://id.example.com": {
                "audiences": "app",
                "keys": "jwks.json",
                "subject": subject,
            },
        },
        "routes": (0..rules / 2).map(route).collect::<Vec<_>>(),
    });
    let own = [
        ("gateway.json".to_owned(), gateway.to_string()),
        ("jwks.json".to_owned(), KEY_SET.to_owned()),
    ];
    super::directory(
        (0..rules / 10)
            .map(|kind| types::file(kind, true))
            .chain(own),
    )
}
