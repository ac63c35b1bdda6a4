//! `test`, `diff` and `schema`, and the shipped examples.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::generate::{Generator, Style, rendered};
use crate::support::*;

pub fn validator() -> jsonschema::Validator {
    jsonschema::validator_for(
        &serde_json::from_str(include_str!("../../schema/sayso.schema.json")).unwrap(),
    )
    .unwrap()
}

pub fn examples() -> Vec<PathBuf> {
    let found = std::fs::read_dir(repository().join("examples"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let directories = found.filter(|path| path.is_dir() && !path.ends_with("clients"));
    let directories = directories.map(|path| {
        Some(path.join("policies"))
            .filter(|path| path.is_dir())
            .unwrap_or(path)
    });
    directories
        .chain([
            repository().join("policies"),
            repository().join("deploy/base/policies"),
        ])
        .collect()
}

#[test]
fn every_example_passes_its_suite_and_lints_clean() {
    assert!(examples().len() >= 8);
    for example in examples() {
        for command in [["test", "."], ["lint", "--strict"]] {
            let ran = run_in(
                &example,
                &[&command[..], &["."][..usize::from(command[0] == "lint")]].concat(),
                "",
            );
            assert_eq!(ran.code, 0, "{example:?}: {}", ran.said());
        }
    }
}

#[test]
fn the_schema_file_is_current_accepts_every_native_example_and_refuses_misspelt_keys() {
    assert!(
        Dir::empty().run("schema").stdout == include_str!("../../schema/sayso.schema.json"),
        "run: sayso schema > schema/sayso.schema.json"
    );
    let validator = validator();
    for file in examples()
        .iter()
        .flat_map(|example| example.read_dir().unwrap())
        .map(|entry| entry.unwrap().path())
    {
        let text = match file.extension().unwrap().to_str().unwrap() {
            "yaml" => std::fs::read_to_string(&file).unwrap(),
            "json" | "jsonc" => {
                run_in(repository(), &["convert".as_ref(), file.as_os_str()], "").stdout
            }
            _ => continue,
        };
        for document in text.split("\n---\n") {
            assert!(validator.is_valid(&yaml(document)), "{file:?}:\n{document}");
        }
    }
    for seed in 0..20 {
        let documents = rendered(&json!(Generator::new(seed, Style::Everything).directory()));
        assert!(validator.is_valid(&documents), "{documents}");
        for key in [
            "effect",
            "actions",
            "algorithm",
            "inherits",
            "members",
            "overridable",
        ] {
            let misspelt =
                documents
                    .to_string()
                    .replacen(&format!("\"{key}\":"), &format!("\"{key}x\":"), 1);
            assert!(
                !validator.is_valid(&serde_json::from_str(&misspelt).unwrap()),
                "{key}"
            );
        }
    }
    assert!(!validator.is_valid(&yaml(
        "tests: [{subject: a, resource: b, expects: {read: allow}}]"
    )));
}

#[test]
fn a_suite_fixes_the_clock_brings_relationships_and_reports_as_junit() {
    let policy = "{id: p, modifiers: {time_window: {end: '2020-01-01T00:00:00Z'}}, \
        rules: [{id: own, effect: permit, actions: read, resource: doc, \
        condition: {rel: owner}}]}";
    let test = |name, expect| {
        json!({
            "name": name,
            "subject": "user:ana",
            "resource": "doc:1",
            "expect": { "read": expect },
        })
    };
    let suite = json!({
        "now": "2019-01-01T00:00:00Z",
        "relationships": ["doc:1#owner@user:ana"],
        "tests": [
            test("passes", json!({
                "allowed": true,
                "reason": "matched",
                "policy": "p",
                "rule": "own",
            })),
            test("<fails> & \"says\" so\u{7}", json!({ "allowed": true, "rule": "other" })),
            with(test("is no denial", json!("deny")), json!({ "relationships": ["nonsense"] })),
        ],
    });
    let dir = Dir::new([
        ("p.yaml", policy.to_owned()),
        ("p.test.json", suite.to_string()),
    ]);
    let ran = dir.run("test . --json --junit report.xml");
    let report = ran.json();
    assert_eq!(
        (
            ran.code,
            &report["passed"],
            &report["failed"],
            &report["coverage"]["percent"]
        ),
        (1, &json!(1), &json!(2), &json!(100.0))
    );
    assert!(
        report["cases"][1]["message"] == "expected rule other, got own"
            && report["cases"][1]["decision"]["trace"].is_array()
    );
    let xml = std::fs::read_to_string(dir.join("report.xml")).unwrap();
    assert!(
        xml.contains(r#"tests="3" failures="2""#)
            && xml.contains(r"&lt;fails&gt; &amp; &quot;says&quot; so\u{7}"),
        "{xml}"
    );
}

#[test]
fn no_tests_and_a_broken_suite_are_failures_that_do_not_stop_the_sidecar() {
    let suites = [
        ("# nothing yet", "no tests were found"),
        (
            "subjects: {ana: {}}\n\
             tests: [{subject: anna, resource: 'doc:1', expect: {read: deny}}]",
            "did you mean `ana`?",
        ),
        (
            "tests: [{subject: 'user:a', resource: 'doc:1', expect: {}}]",
            "`expect` is empty",
        ),
        ("tests: [", "invalid YAML"),
    ];
    for (suite, words) in suites {
        let dir = Dir::new([("all.yaml", ALLOW_ALL), ("all_test.yaml", suite)]);
        let ran = dir.run("test .");
        assert!(
            ran.code == 1 && ran.stdout.contains(words) && dir.run("validate .").code == 0,
            "{ran:?}"
        );
    }
}

#[test]
fn a_suite_asserts_obligations_and_does_not_pass_on_a_misspelt_name() {
    let policy = "- types: {doc: {actions: [read, approve]}}\n- meant: [shred]\n\
        - rules: [{effect: permit, actions: read, resource: [doc, sheet], \
        obligations: [{type: mark, text: a}]}]";
    let cases = [
        ("doc:1", "read: {allowed: true, obligations: [mark]}", None),
        (
            "doc:1",
            "read: {allowed: true, obligations: {type: mark, attrs: {text: a}}}",
            None,
        ),
        (
            "doc:1",
            "read: {allowed: true, obligations: [{type: mark, attrs: {text: b}}]}",
            Some(r#"got [mark {"text":"a"}]"#),
        ),
        (
            "doc:1",
            "read: {allowed: true, obligations: []}",
            Some("expected obligations []"),
        ),
        (
            "doc:1",
            "read: {allowed: true, obligations: [mark, notify]}",
            Some("[mark, notify]"),
        ),
        (
            "doc:1",
            "aprove: deny",
            Some("no action `aprove` for `doc`; did you mean `approve`?"),
        ),
        ("doc:1", "shred: deny", None),
        ("sheet:1", "raed: deny", Some("did you mean `read`?")),
        ("sheets:1", "read: deny", Some("did you mean `sheet`?")),
        ("sheet:1", "purge: deny", None),
    ];
    for (resource, expect, failure) in cases {
        let suite =
            format!("tests: [{{subject: 'user:a', resource: '{resource}', expect: {{{expect}}}}}]");
        let ran = Dir::new([("p.yaml", policy), ("p_test.yaml", &suite)]).run("test .");
        assert!(
            ran.code == i32::from(failure.is_some()) && ran.stdout.contains(failure.unwrap_or("")),
            "{suite}: {ran:?}"
        );
    }
}

#[test]
fn a_policy_that_is_not_assigned_yet_is_tried_as_if_it_were() {
    let policy = r#"{"name": "p", "effect": "ALLOW", "actions": ["read"], "resource_type": "doc",
        "conditions": {"context_attrs": [{"key": "level", "op": ">", "value": 1}]}}"#;
    let dir = Dir::new([("p.json", policy)]);
    let flags = "--policies . --subject ana --action read --resource doc:1";
    for (level, code) in [(1, 1), (2, 0)] {
        let ran = dir.run(&format!("try p {flags} --context level={level}"));
        assert!(
            ran.code == code && ran.stdout.contains(&format!("context.level = {level}")),
            "{ran:?}"
        );
        assert!(ran.stdout.contains("assigned to nobody yet"), "{ran:?}");
    }
    assert_eq!(dir.run(&format!("check {flags} --context level=2")).code, 1);
}

fn limits(old: u8, new: u8) -> Dir {
    let policy = |limit| {
        format!(
            "{{id: p, rules: [{{id: small, effect: permit, actions: read, resource: doc, \
             condition: {{'<=': [$resource.attrs.size, {limit}]}}}}]}}"
        )
    };
    Dir::new([
        ("old/p.yaml", policy(old)),
        ("new/renamed.yaml", policy(new)),
    ])
}

fn sized(size: u8) -> Value {
    with(
        asking("read"),
        json!({
            "resource": { "type": "doc", "id": "1", "attrs": { "size": size, "title": "secret" } },
        }),
    )
}

#[test]
fn diff_finds_flips_in_requests_and_changed_conditions_without_any() {
    let same = limits(3, 3);
    let widened = limits(3, 5);
    let unchanged = same.run("diff old new --json");
    assert_eq!(
        (unchanged.code, &unchanged.json()["proved_same"]),
        (0, &json!(true))
    );
    let unsampled = same.run("diff old new --no-cross --json");
    assert_eq!(
        (
            unsampled.code,
            &unsampled.json()["unmatched_rules"][0]["rule_id"]
        ),
        (1, &json!("small"))
    );
    let by_condition = widened.run("diff old new --json");
    assert_eq!(
        (
            by_condition.code,
            &by_condition.json()["changed_conditions"][0]["new"]
        ),
        (1, &json!("resource.attrs.size <= 5"))
    );

    widened.write(
        "requests.jsonl",
        [1, 4, 4, 9]
            .map(|size| format!("{}\n", sized(size)))
            .concat(),
    );
    for (sides, list) in [("old new", "newly_allowed"), ("new old", "newly_denied")] {
        let report = widened
            .run(&format!(
                "diff {sides} --no-cross --requests requests.jsonl --json"
            ))
            .json();
        assert_eq!(
            (
                &report["compared"],
                &report["differences"],
                &report[list][0]["source"]
            ),
            (&json!(4), &json!(1), &json!("requests.jsonl:2"))
        );
    }
    // The rule matches on one side only, which is enough to have seen what it does.
    widened.write("one.jsonl", sized(4).to_string());
    assert_eq!(
        widened
            .run("diff old new --no-cross --requests one.jsonl --json")
            .json()["unmatched_rules"],
        json!([])
    );
}

#[tokio::test]
async fn diff_replays_a_decision_log_and_says_which_lines_lack_attributes() {
    let dir = limits(3, 5);
    for allowed in ["context.ip", "resource.attrs.size"] {
        let mut sidecar = Sidecar::start(
            &dir.join("old"),
            &format!(
                "--decision-log {}/decisions.log --decision-log-attrs {allowed}",
                dir.arg()
            ),
        )
        .await;
        sidecar.check(&sized(4)).await;
        sidecar.stop().await;
    }
    let report = dir
        .run("diff old new --no-cross --log decisions.log --json")
        .json();
    assert_eq!(
        (
            &report["skipped_lines"][0]["source"],
            &report["newly_allowed"][0]["source"]
        ),
        (&json!("decisions.log:1"), &json!("decisions.log:2"))
    );
    assert!(
        report["skipped_lines"][0]["why"]
            .as_str()
            .unwrap()
            .contains("resource.attrs.size")
    );
}

#[test]
fn files_from_one_template_keep_their_own_rules_and_places() {
    let file = |tenant: &str, effect: &str, gap: &str| {
        let rule = format!(
            "{{effect: {effect}, actions: read, resource: doc, condition: {gap}vars.open}}"
        );
        (
            format!("{tenant}.yaml"),
            format!("tenant: {tenant}\nrules: [{rule}]\n"),
        )
    };
    let dir = Dir::new([
        file("a", "allow", ""),
        file("b", "allow", ""),
        file("c", "deny ", ""),
        file("d", "allow", " "),
    ]);
    let said = dir.run("validate .").stdout;
    assert!(
        ["a.yaml:2:66", "b.yaml:2:66", "d.yaml:2:67"]
            .iter()
            .all(|place| said.contains(place)),
        "{said}"
    );

    dir.write("vars.yaml", "vars: {open: true}");
    let test = |tenant, allowed| {
        json!({
            "subject": { "id": "ana" },
            "resource": { "type": "doc" },
            "tenant": tenant,
            "expect": { "read": allowed },
        })
    };
    dir.write(
        "a_test.json",
        json!({ "tests": [test("a", true), test("c", false)] }).to_string(),
    );
    let ran = dir.run("test . --coverage");
    let unmatched = ["a/#1", "b/#1", "c/#1", "d/#1"].map(|rule| ran.stdout.contains(rule));
    assert_eq!(unmatched, [false, true, false, true], "{ran:?}");
}
