//! The JSON Schema of native documents and test suites.

mod conditions;
mod data;
mod gateway;
mod parts;
mod policies;
mod suites;

use serde_json::{Value, json};

use self::parts::{any_of, list, object, to, typed};

pub fn schema() -> Value {
    let entity = object(
        "A subject or a resource.",
        &["id"],
        [
            ("type", to("name"), "Its type."),
            ("id", to("name"), "Its id."),
        ],
    );
    let basics = vec![
        (
            "document",
            any_of([
                to("policy"),
                to("data"),
                to("suite"),
                to("bareRule"),
                to("keySet"),
                typed("null"),
            ]),
        ),
        ("name", json!({ "type": ["string", "number"] })),
        ("names", any_of([to("name"), list(to("name"))])),
        ("entity", any_of([to("name"), entity])),
    ];
    let definitions: serde_json::Map<String, Value> = [
        basics,
        policies::definitions(),
        conditions::definitions(),
        data::definitions(),
        gateway::definitions(),
        suites::definitions(),
    ]
    .into_iter()
    .flatten()
    .map(|(name, schema)| (name.to_owned(), schema))
    .collect();
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "sayso policies, data and test suites",
        "anyOf": [to("document"), list(to("document"))],
        "definitions": definitions,
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use crate::read::{native, suite};

    #[test]
    fn the_schema_has_exactly_the_keys_that_the_reader_takes() {
        let of_suites = [
            ("suite", [suite::SUITE_KEYS, suite::SETTING_KEYS].concat()),
            (
                "suiteTest",
                [suite::TEST_KEYS, suite::SETTING_KEYS].concat(),
            ),
            ("invariant", suite::INVARIANT_KEYS.to_vec()),
            ("suiteSubject", suite::SUBJECT_KEYS.to_vec()),
            ("suiteResource", suite::RESOURCE_KEYS.to_vec()),
            ("expectation", suite::EXPECTATION_KEYS.to_vec()),
        ];
        let schema = super::schema();
        for (name, keys) in native::key_tables().into_iter().chain(of_suites) {
            let in_schema: BTreeSet<&str> = schema["definitions"][name]["properties"]
                .as_object()
                .unwrap()
                .keys()
                .map(String::as_str)
                .collect();
            assert_eq!(in_schema, keys.into_iter().collect(), "{name}");
        }
    }
}
