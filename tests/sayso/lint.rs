//! Each lint code has a case that raises it and a near case that does not, in
//! `tests/cases/lint.yaml`.

use std::collections::BTreeSet;

use crate::support::*;

fn findings(text: &str) -> Vec<(String, usize)> {
    let dir = Dir::new([("p.yaml", text)]);
    let plain = dir.run("lint . --json");
    let strict = dir.run("lint . --strict");
    let found: Vec<_> = plain.json()["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|finding| {
            (
                finding["code"].as_str().unwrap().to_owned(),
                finding["line"].as_u64().unwrap() as usize,
            )
        })
        .collect();
    assert_eq!(
        (plain.code, strict.code),
        (0, i32::from(!found.is_empty())),
        "{text}\n{strict:?}"
    );
    found
}

#[test]
fn each_code_is_raised_is_not_raised_by_a_near_case_and_can_be_silenced() {
    let mut codes = BTreeSet::new();
    for case in yaml(include_str!("../cases/lint.yaml")).as_array().unwrap() {
        let code = case["code"].as_str().unwrap();
        let text = case["raises"].as_str().unwrap();
        let raised = findings(text);
        assert!(
            raised.len() == 1 && raised[0].0 == code,
            "{case}: {raised:?}"
        );
        let from = case["cure"][0].as_str().unwrap();
        let to = case["cure"][1].as_str().unwrap();
        assert_eq!(findings(&text.replacen(from, to, 1)), [], "{case}");

        let commented = |code: &str| {
            let mut lines: Vec<&str> = text.lines().collect();
            let comment = format!("# sayso-lint: allow {code}");
            lines.insert(raised[0].1 - 1, &comment);
            findings(&lines.join("\n")).len()
        };
        assert_eq!(
            [commented(code), commented("ANOTHER_CODE")],
            [0, 1],
            "{case}"
        );
        codes.insert(code.to_owned());
    }
    let manual = std::fs::read_to_string(repository().join("docs/authoring.md")).unwrap();
    let rows = manual
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    assert_eq!(
        codes,
        rows.filter(|word| word.chars().all(|c| c.is_ascii_uppercase() || c == '_'))
            .map(str::to_owned)
            .collect()
    );
}

#[test]
fn a_native_looking_deny_that_is_read_as_an_overridable_one_gets_a_warning() {
    let lone = "{id: r, effect: deny, actions: edit, resource: doc}\n---\n\
        {roles: {editor: {permissions: {doc: ['*']}}}}";
    assert_eq!(findings(lone), [("LOAD_WARNING".to_owned(), 1)]);
    for (from, to) in [
        ("deny", "Deny"),
        ("doc", "{type: doc}"),
        ("id: r", "format: nembl"),
    ] {
        assert_eq!(findings(&lone.replacen(from, to, 1)), [], "{to}");
    }
}
