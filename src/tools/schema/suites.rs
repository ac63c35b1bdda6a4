//! The schema of test suites.

use serde_json::Value;

use super::parts::{any_of, by_name, description, keyword, list, object, one_or_more, to, typed};
use crate::model::answer::Reason;

pub fn definitions() -> Vec<(&'static str, Value)> {
    let setting = || {
        [
            (
                "now",
                typed("string"),
                "The clock, as RFC 3339. The real one, unless given.",
            ),
            (
                "claims",
                typed("object"),
                "A token's claims. Without a subject, the issuer's mapping makes one of them.",
            ),
            (
                "context",
                typed("object"),
                "The requests' context. A test's keys go on top of the suite's.",
            ),
            ("tenant", to("name"), "The requests' tenant."),
            ("application", to("name"), "The requests' application."),
            (
                "relationships",
                to("names"),
                "Relationships that hold besides those of the directory.",
            ),
        ]
    };
    let invariant = [
        ("name", to("name"), "What it promises."),
        (
            "never",
            to("condition"),
            "No request of which this is true may be allowed.",
        ),
    ];
    let suite = [
        ("tests", list(to("suiteTest")), "The tests."),
        (
            "invariants",
            list(to("invariant")),
            "What is proved of every request.",
        ),
        (
            "subjects",
            by_name(to("suiteSubject")),
            "Subjects for tests to name.",
        ),
        (
            "resources",
            by_name(to("suiteResource")),
            "Resources for tests to name.",
        ),
        ("$schema", typed("string"), "Where this schema is."),
        description(),
    ];
    let answer = || any_of([keyword(["allow", "permit", "deny"]), typed("boolean")]);
    let status = || serde_json::json!({ "enum": [200, 401, 403] });
    let test = [
        ("name", to("name"), "What it shows."),
        (
            "subject",
            one_or_more(any_of([to("name"), to("suiteSubject")])),
            "By name, as type:id, or in full. Each of a list is tested.",
        ),
        (
            "resource",
            one_or_more(any_of([to("name"), to("suiteResource")])),
            "Likewise.",
        ),
        (
            "http",
            to("names"),
            "In place of a resource: HTTP requests, such as GET /orders/7.",
        ),
        ("headers", by_name(to("mapped")), "Their headers."),
        (
            "expect",
            any_of([
                by_name(any_of([answer(), to("expectation")])),
                answer(),
                status(),
                to("expectation"),
            ]),
            "From an action to its answer. With http, just the answer or the status.",
        ),
    ];
    let party = || {
        [
            ("type", to("name"), "Its type."),
            ("id", to("name"), "Its name in the suite, unless given."),
            ("attrs", typed("object"), "Its attributes."),
        ]
    };
    let subject = [
        ("roles", to("names"), "Its roles."),
        ("groups", to("names"), "Its groups."),
        (
            "membership",
            typed("object"),
            "Its attributes in the tenant.",
        ),
    ];
    let parts = [
        ("type", to("name"), "Its type."),
        (
            "attrs",
            typed("object"),
            "All of its attributes. Any, unless given.",
        ),
    ];
    let obligation = any_of([to("name"), object("An obligation.", &["type"], parts)]);
    let expectation = [
        ("allowed", answer(), "The answer."),
        (
            "reason",
            keyword(Reason::ALL.map(Reason::name)),
            "Its reason.",
        ),
        ("policy", to("name"), "The top-level policy that decides."),
        ("rule", to("name"), "The rule that decides."),
        ("status", status(), "What the proxy is told."),
        (
            "headers",
            by_name(to("mapped")),
            "Headers of that reply, with \"\" for one that is not set.",
        ),
        ("challenge", to("name"), "The challenge, such as mfa."),
        (
            "message",
            typed("string"),
            "The whole message, or \"\" for none.",
        ),
        (
            "obligations",
            any_of([obligation.clone(), list(obligation)]),
            "All of the answer's obligations, in any order.",
        ),
    ];
    let mut suite = object(
        "A test suite, in a file named like NAME_test.yaml.",
        &[],
        suite.into_iter().chain(setting()),
    );
    suite["anyOf"] = serde_json::json!([{ "required": ["tests"] }, { "required": ["invariants"] }]);
    let mut test = object(
        "A table of answers.",
        &["expect"],
        test.into_iter().chain(setting()),
    );
    test["anyOf"] = serde_json::json!([{ "required": ["resource"] }, { "required": ["http"] }]);
    let mut expectation = object("An answer in detail.", &[], expectation);
    expectation["anyOf"] =
        serde_json::json!([{ "required": ["allowed"] }, { "required": ["status"] }]);
    vec![
        ("suite", suite),
        ("invariant", object("An invariant.", &["never"], invariant)),
        ("suiteTest", test),
        (
            "suiteSubject",
            object("A subject.", &[], party().into_iter().chain(subject)),
        ),
        (
            "suiteResource",
            object(
                "A resource.",
                &[],
                party()
                    .into_iter()
                    .chain([("tags", typed("object"), "Its tags.")]),
            ),
        ),
        ("expectation", expectation),
    ]
}
