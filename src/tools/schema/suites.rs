//! The schema of test suites.

use serde_json::{Value, json};

use super::parts::{
    Definition, Property, any_of, by_name, description, keyword, list, object, one_or_more,
    property, refer, typed,
};
use crate::model::answer::Reason;

pub fn definitions() -> Vec<Definition> {
    vec![
        ("suite", suite()),
        ("invariant", invariant()),
        ("suiteTest", suite_test()),
        ("suiteSubject", subject()),
        ("suiteResource", resource()),
        ("expectation", expectation()),
    ]
}

fn suite() -> Value {
    let properties = [
        property("tests", list(refer("suiteTest")), "The tests."),
        property(
            "invariants",
            list(refer("invariant")),
            "What is proved of every request.",
        ),
        property(
            "subjects",
            by_name(refer("suiteSubject")),
            "Subjects for tests to name.",
        ),
        property(
            "resources",
            by_name(refer("suiteResource")),
            "Resources for tests to name.",
        ),
        property("$schema", typed("string"), "Where this schema is."),
        description(),
    ];
    let mut schema = object(
        "A test suite, in a file named like NAME_test.yaml.",
        &[],
        properties.into_iter().chain(settings()),
    );
    schema["anyOf"] = json!([{ "required": ["tests"] }, { "required": ["invariants"] }]);
    schema
}

fn invariant() -> Value {
    let properties = [
        property("name", refer("name"), "What it promises."),
        property(
            "never",
            refer("condition"),
            "No request of which this is true may be allowed.",
        ),
    ];
    object("An invariant.", &["never"], properties)
}

fn suite_test() -> Value {
    let properties = [
        property("name", refer("name"), "What it shows."),
        property(
            "subject",
            one_or_more(any_of([refer("name"), refer("suiteSubject")])),
            "By name, as type:id, or in full. Each of a list is tested.",
        ),
        property(
            "resource",
            one_or_more(any_of([refer("name"), refer("suiteResource")])),
            "Likewise.",
        ),
        property(
            "http",
            refer("names"),
            "In place of a resource: HTTP requests, such as GET /orders/7.",
        ),
        property("headers", by_name(refer("mapped")), "Their headers."),
        property(
            "expect",
            any_of([
                by_name(any_of([answer(), refer("expectation")])),
                answer(),
                status(),
                refer("expectation"),
            ]),
            "From an action to its answer. With http, just the answer or the status.",
        ),
    ];
    let mut schema = object(
        "A table of answers.",
        &["expect"],
        properties.into_iter().chain(settings()),
    );
    schema["anyOf"] = json!([{ "required": ["resource"] }, { "required": ["http"] }]);
    schema
}

/// The keys that a suite may set for all of its tests, and a test for itself.
fn settings() -> [Property; 6] {
    [
        property(
            "now",
            typed("string"),
            "The clock, as RFC 3339. The real one, unless given.",
        ),
        property(
            "claims",
            typed("object"),
            "A token's claims. Without a subject, the issuer's mapping makes one of them.",
        ),
        property(
            "context",
            typed("object"),
            "The requests' context. A test's keys go on top of the suite's.",
        ),
        property("tenant", refer("name"), "The requests' tenant."),
        property("application", refer("name"), "The requests' application."),
        property(
            "relationships",
            refer("names"),
            "Relationships that hold besides those of the directory.",
        ),
    ]
}

fn subject() -> Value {
    let properties = [
        property("roles", refer("names"), "Its roles."),
        property("groups", refer("names"), "Its groups."),
        property(
            "membership",
            typed("object"),
            "Its attributes in the tenant.",
        ),
    ];
    object(
        "A subject.",
        &[],
        entity_properties().into_iter().chain(properties),
    )
}

fn resource() -> Value {
    let tags = property("tags", typed("object"), "Its tags.");
    object(
        "A resource.",
        &[],
        entity_properties().into_iter().chain([tags]),
    )
}

/// The keys that subjects and resources share.
fn entity_properties() -> [Property; 3] {
    [
        property("type", refer("name"), "Its type."),
        property("id", refer("name"), "Its name in the suite, unless given."),
        property("attrs", typed("object"), "Its attributes."),
    ]
}

fn expectation() -> Value {
    let properties = [
        property("allowed", answer(), "The answer."),
        property(
            "reason",
            keyword(Reason::ALL.map(Reason::name)),
            "Its reason.",
        ),
        property(
            "policy",
            refer("name"),
            "The top-level policy that decides.",
        ),
        property("rule", refer("name"), "The rule that decides."),
        property("status", status(), "What the proxy is told."),
        property(
            "headers",
            by_name(refer("mapped")),
            "Headers of that reply, with \"\" for one that is not set.",
        ),
        property("challenge", refer("name"), "The challenge, such as mfa."),
        property(
            "message",
            typed("string"),
            "The whole message, or \"\" for none.",
        ),
        property(
            "obligations",
            any_of([obligation(), list(obligation())]),
            "All of the answer's obligations, in any order.",
        ),
    ];
    let mut schema = object("An answer in detail.", &[], properties);
    schema["anyOf"] = json!([{ "required": ["allowed"] }, { "required": ["status"] }]);
    schema
}

/// An expected obligation: its type alone, or with its attributes.
fn obligation() -> Value {
    let properties = [
        property("type", refer("name"), "Its type."),
        property(
            "attrs",
            typed("object"),
            "All of its attributes. Any, unless given.",
        ),
    ];
    any_of([
        refer("name"),
        object("An obligation.", &["type"], properties),
    ])
}

fn answer() -> Value {
    any_of([keyword(["allow", "permit", "deny"]), typed("boolean")])
}

/// The statuses that a proxy can be told.
fn status() -> Value {
    json!({ "enum": [200, 401, 403] })
}
