//! The schema of issuers and routes.

use serde_json::{Value, json};

use super::parts::{by_name, description, object, to, typed};

pub fn definitions() -> Vec<(&'static str, Value)> {
    let (value, values) = (|| to("mapped"), || by_name(to("mapped")));
    let issuer = [
        ("audiences", to("names"), "A token's `aud` must name one of these."),
        (
            "keys",
            typed("string"),
            "A JWK set in the directory. Without this and keys_url, OIDC discovery finds the keys.",
        ),
        ("keys_url", typed("string"), "Where its JWK set is served."),
        ("subject", to("issuerSubject"), "The subject, as expressions over claims."),
        ("tenant", value(), "The tenant, as an expression over claims."),
        ("context", values(), "Keys of the context, as expressions over claims."),
        description(),
    ];
    let subject = [
        ("type", value(), "A name or an expression. user, unless given."),
        ("id", value(), "claims.sub, unless given."),
        ("roles", value(), "A list of strings."),
        ("groups", value(), "A list of strings."),
        ("attrs", values(), "Its attributes."),
        ("membership", values(), "Its attributes in the tenant."),
    ];
    vec![
        ("mapped", json!({ "type": ["string", "number", "boolean"] })),
        ("issuer", object("An issuer of tokens.", &["audiences"], issuer)),
        ("issuerSubject", object("A token's subject.", &[], subject)),
    ]
}
