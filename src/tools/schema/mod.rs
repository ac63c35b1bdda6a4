//! The JSON Schema of native documents and test suites, for editors to complete and check them.
//!
//! The reader does not use it, and checks much that a schema cannot. A test below holds the two to
//! the same keys. Each module gives the definitions of one part of the language, written in the
//! pieces of `parts`.
//!
//! INVARIANT: `sayso schema` prints definitions and keys in the order in which they are listed.

mod conditions;
mod data;
mod gateway;
mod parts;
mod policies;
mod suites;

use serde_json::{Map, Value, json};

use self::parts::{Definition, any_of, list, object, property, refer, typed};

/// The schema of a file: one document, or a list of them.
pub fn schema() -> Value {
    let groups = [
        basic_definitions(),
        policies::definitions(),
        conditions::definitions(),
        data::definitions(),
        gateway::definitions(),
        suites::definitions(),
    ];
    let mut definitions = Map::new();
    for (name, schema) in groups.into_iter().flatten() {
        definitions.insert(name.to_owned(), schema);
    }
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "sayso policies, data and test suites",
        "anyOf": [refer("document"), list(refer("document"))],
        "definitions": definitions,
    })
}

/// The kinds of document, and the small things that every part refers to.
fn basic_definitions() -> Vec<Definition> {
    let document = any_of([
        refer("policy"),
        refer("data"),
        refer("suite"),
        refer("bareRule"),
        refer("keySet"),
        typed("null"),
    ]);
    let entity = object(
        "A subject or a resource.",
        &["id"],
        [
            property("type", refer("name"), "Its type."),
            property("id", refer("name"), "Its id."),
        ],
    );
    vec![
        ("document", document),
        ("name", json!({ "type": ["string", "number"] })),
        ("names", any_of([refer("name"), list(refer("name"))])),
        ("entity", any_of([refer("name"), entity])),
    ]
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
