//! The schema of issuers and routes.

use serde_json::{Value, json};

use super::parts::{any_of, by_name, description, object, to, typed};

pub fn definitions() -> Vec<(&'static str, Value)> {
    let (value, values) = (|| to("mapped"), || by_name(to("mapped")));
    let issuer = [
        (
            "audiences",
            to("names"),
            "A token's `aud` must name one of these.",
        ),
        (
            "keys",
            typed("string"),
            "A JWK set in the directory. Without this and keys_url, OIDC discovery finds the keys.",
        ),
        ("keys_url", typed("string"), "Where its JWK set is served."),
        (
            "subject",
            to("issuerSubject"),
            "The subject, as expressions over claims.",
        ),
        (
            "tenant",
            value(),
            "The tenant, as an expression over claims.",
        ),
        (
            "context",
            values(),
            "Keys of the context, as expressions over claims.",
        ),
        description(),
    ];
    let subject = [
        (
            "type",
            value(),
            "A name or an expression. user, unless given.",
        ),
        ("id", value(), "claims.sub, unless given."),
        ("roles", value(), "A list of strings."),
        ("groups", value(), "A list of strings."),
        ("attrs", values(), "Its attributes."),
        ("membership", values(), "Its attributes in the tenant."),
    ];
    let route = [
        (
            "match",
            typed("string"),
            "A method or *, and a path such as /orders/{id} or /files/{rest...}.",
        ),
        ("host", typed("string"), "The only host that it is for."),
        (
            "public",
            typed("boolean"),
            "It needs no token, and asks no policy.",
        ),
        ("action", to("name"), "The action of its check."),
        (
            "resource",
            any_of([to("name"), to("routeResource")]),
            "The resource of its check, or just its type.",
        ),
        ("tenant", value(), "The tenant, as an expression."),
        ("context", values(), "Keys of the context, as expressions."),
        (
            "headers",
            values(),
            "Headers for the service, as expressions.",
        ),
        (
            "obligations",
            typed("string"),
            "The header that passes obligations to the service.",
        ),
        description(),
    ];
    let resource = [
        ("type", to("name"), "Its type."),
        ("id", value(), "An expression, such as path.id."),
        ("attrs", values(), "Its attributes, as expressions."),
        ("tags", values(), "Its tags, as expressions."),
    ];
    vec![
        ("route", object("A route.", &["match"], route)),
        (
            "routeResource",
            object("A route's resource.", &["type"], resource),
        ),
        ("mapped", json!({ "type": ["string", "number", "boolean"] })),
        (
            "keySet",
            json!({ "description": "A JWK set.", "type": "object", "required": ["keys"] }),
        ),
        (
            "issuer",
            object("An issuer of tokens.", &["audiences"], issuer),
        ),
        ("issuerSubject", object("A token's subject.", &[], subject)),
    ]
}
