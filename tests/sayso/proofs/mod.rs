//! Diffs, invariants, `who` and `serve --verify`.
//!
//! This file has the tests on written examples, and `verifying` those of the server. `properties`
//! holds proofs on generated directories to brute force, with the checks of `harness`.

mod fixtures;
mod harness;
mod properties;
mod verifying;

use serde_json::{Value, json};

use self::fixtures::{permitting, pigeonholes};
use crate::naive::items;
use crate::support::*;

/// The documents of the `old` or the `new` side of a case: its own, and those of `both`. A side
/// that is only a condition stands for a policy that permits by it.
fn documents_of(case: &Value, side: &str) -> Vec<Value> {
    let own = if case[side].get("rules").is_some() || case[side].is_array() {
        case[side].clone()
    } else {
        permitting(&case[side])
    };
    let all = [items(&own), items(&case["both"])].concat();
    all.into_iter().cloned().collect()
}

#[test]
fn each_pair_of_directories_differs_as_its_case_says() {
    let mut wrong = String::new();
    for case in yaml(include_str!("../../cases/diffs.yaml"))
        .as_array()
        .unwrap()
    {
        let [old, new] = ["old", "new"].map(|side| Dir::of_documents(&documents_of(case, side)));
        let ran = old.run(&format!("diff . {} --json", new.arg()));
        let report = ran.json();
        let kinds = [
            "newly_allowed",
            "newly_denied",
            "changed_obligations",
            "undecided",
        ];
        let found: Vec<&str> = kinds
            .into_iter()
            .filter(|kind| report[kind] != json!([]))
            .collect();
        if json!(found) != case["finds"] {
            wrong += &format!(
                "{case}\nfinds {found:?}: {}\n",
                report[found.last().unwrap_or(&"undecided")][0]
            );
        }
        assert_eq!(
            (ran.code == 0, report["proved_same"] == true),
            (found.is_empty(), found.is_empty()),
            "{case}"
        );
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn every_example_is_proved_the_same_as_its_conversion() {
    for example in crate::tools::examples() {
        let converted = Dir::empty();
        for file in example
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let name = file.file_name().unwrap().to_str().unwrap();
            if name.ends_with(".fga") || name == "jwks.json" {
                converted.write(name, std::fs::read(&file).unwrap());
            } else if [".yaml", ".json", ".jsonc"]
                .iter()
                .any(|end| name.ends_with(end))
                && !name.contains("_test")
            {
                converted.write(
                    &format!("{name}.yaml"),
                    run_in(&example, &["convert", name], "").stdout,
                );
            }
        }
        let ran = run_in(&example, &["diff", ".", converted.arg(), "--json"], "");
        assert!(
            ran.code == 0 && ran.json()["proved_same"] == true && ran.json()["compared"] != 0,
            "{example:?}: {ran:?}"
        );
    }
}

#[test]
fn each_changed_rule_gets_a_small_example_and_markdown_keeps_names_as_text() {
    let policy = |limit: u8| {
        let rule = |id: &str, action: &str| {
            format!(
                "{{id: '{id}', effect: permit, actions: [{action}], resource: doc, \
                 roles: [staff], condition: resource.attrs.size <= {limit}}}"
            )
        };
        format!(
            "id: p\nrules: [{}, {}]",
            rule("a", "read"),
            rule("```@all", "edit")
        )
    };
    let dir = Dir::new([("old/p.yaml", policy(3)), ("new/p.yaml", policy(4))]);
    let report = dir.run("diff old new --json").json();
    let examples: Vec<_> = report["newly_allowed"]
        .as_array()
        .unwrap()
        .iter()
        .map(|example| json!([example["rule"]["rule_id"], example["request"]]))
        .collect();
    let request = |action| {
        json!({
            "subject": { "id": "someone", "roles": ["staff"] },
            "action": action,
            "resource": { "type": "doc", "attrs": { "size": 4 } },
        })
    };
    assert_eq!(
        examples,
        [
            json!(["a", request("read")]),
            json!(["```@all", request("edit")])
        ]
    );
    let markdown = dir.run("diff old new --format markdown").stdout;
    let outside: String = markdown.split("\n````").step_by(2).collect();
    assert!(
        markdown.contains("@all")
            && !outside.contains("@all")
            && outside.contains("### Newly allowed (2)"),
        "{markdown}"
    );
}

#[test]
fn a_diff_that_replayed_nothing_has_not_succeeded() {
    let dir = Dir::new([
        ("old/p.yaml", ALLOW_ALL),
        ("new/p.yaml", ALLOW_ALL),
        ("log", "not a line of the log\n"),
    ]);
    dir.write("requests", asking("read").to_string());
    let codes = [
        "",
        "--log log",
        "--requests requests --log log",
        "--requests requests",
    ]
    .map(|flags| dir.run(&format!("diff old new --no-cross {flags}")).code);
    assert_eq!(codes, [1, 1, 1, 0]);
}

#[test]
fn a_hard_search_ends_at_its_budget_and_names_a_test() {
    let dir = Dir::new([
        ("p.json", permitting(&pigeonholes()).to_string()),
        ("p_test.yaml", "invariants: [{never: true}]".to_owned()),
    ]);
    let ran = dir.run("test . --budget 3 --json --junit out.xml");
    let invariant = &ran.json()["invariants"][0];
    assert!(
        ran.code == 1 && invariant["result"] == "undecided",
        "{ran:?}"
    );
    assert!(
        invariant["undecided"]["why"]
            .as_str()
            .unwrap()
            .contains("budget at `context.id"),
        "{invariant}"
    );
    assert!(
        std::fs::read_to_string(dir.join("out.xml"))
            .unwrap()
            .contains("<failure message=\"it is undecided")
    );
    let lint = dir.run("lint . --budget 1 --json").json();
    assert_eq!(lint["unexamined_rules"], 1, "{lint}");
}

#[test]
fn a_mistake_in_an_invariant_is_pointed_out_and_one_that_cannot_fail_is_warned_of() {
    let ran = |never: &str| {
        Dir::new([
            ("p.yaml", &*DENY_EDIT.replace("deny", "permit")),
            ("p_test.yaml", &format!("invariants:\n  - {never}")),
        ])
        .run("test .")
    };
    for (never, code, words) in [
        ("never: defs.missing", 1, "p_test.yaml:2:12"),
        ("never: size(action)", 1, "p_test.yaml:2:12"),
        ("nevr: true", 1, "did you mean `never`"),
        ("never: action == 'a' && action == 'b'", 0, "cannot fail"),
        ("never: action == 'edti'", 0, "did you mean `edit`"),
    ] {
        let ran = ran(never);
        assert!(
            ran.code == code && ran.stdout.contains(words),
            "{never}: {ran:?}"
        );
    }
}

#[test]
fn who_credits_only_rules_that_grant_and_makes_up_no_endless_list() {
    let ways = |policy: &str| {
        let ran = Dir::new([("p.yaml", policy)])
            .run("who --policies . --action read --resource doc:1 --json");
        let row = |way: &Value| {
            json!([
                way["subject"],
                way["roles"],
                way["groups"].as_array().unwrap().len(),
                way["rule_id"]
            ])
        };
        (
            ran.code,
            ran.json()["ways"]
                .as_array()
                .unwrap()
                .iter()
                .map(row)
                .collect::<Value>(),
        )
    };
    let rule = |id: &str, more: &str| {
        format!("{{id: {id}, effect: permit, actions: read, resource: doc, {more}}}")
    };
    let admins = rule("admins", "roles: admin");
    let members = rule("members", "");
    assert_eq!(
        ways(&format!(
            "[{{id: a, rules: [{admins}]}}, {{id: b, tenant: t, rules: [{members}]}}, \
             {{tenants: {{t: {{members: [bo]}}}}}}]"
        )),
        (
            0,
            json!([
                [null, ["admin"], 0, "admins"],
                ["user:bo", [], 0, "members"]
            ])
        )
    );
    assert_eq!(
        ways(&format!(
            "rules: [{}, {admins}]",
            rule("team", "condition: resource.attrs.team in subject.groups")
        )),
        (
            1,
            json!([[null, [], 1, "team"], [null, ["admin"], 0, "admins"]])
        )
    );
    let stored = "{subjects: {ana: {}}, resources: {'doc:1': {attrs: {owner: ana}}}}";
    assert_eq!(
        ways(&format!(
            "[{{rules: [{}]}}, {stored}]",
            rule("own", "condition: subject.id == resource.attrs.owner")
        )),
        (0, json!([["service:ana", [], 0, "own"]]))
    );
}

#[test]
fn no_tool_passes_over_the_obligations_of_a_denial() {
    let permit = "{effect: permit, actions: pay, resource: bill, condition: context.amount <= 100}";
    let deny = "{effect: deny, actions: pay, resource: bill, condition: context.amount > 100, \
        obligations: [{type: alert}]}";
    let overridden = "overridable: true
rules:
  - {effect: permit, actions: deploy, resource: svc, obligations: [{type: require_mfa}]}
  - {effect: deny, actions: deploy, resource: svc}
---
{assign: {subjects: [mia]}, rules: [{effect: permit, actions: deploy, resource: svc}]}";
    let dir = Dir::new([
        ("old/p.yaml", format!("rules: [{permit}, {deny}]")),
        ("new/p.yaml", format!("rules: [{permit}]")),
        ("overridden/p.yaml", overridden.to_owned()),
    ]);
    assert!(
        dir.run("diff old new")
            .stdout
            .contains("the obligations that come with a denial")
    );
    assert!(!dir.run("diff old old").stdout.contains("Not covered"));
    assert!(!dir.run("lint old").said().contains("NO_EFFECT"));
    assert!(
        !dir.run("lint overridden")
            .said()
            .contains("OVERLAPPED_BY_DENY")
    );
}

#[test]
fn who_lists_stored_subjects_and_each_smallest_set_of_roles_and_groups() {
    let policy = "id: p
rules:
  - {id: two, effect: permit, actions: [sign], resource: doc, roles: [viewer], subject: {groups: [legal]}}
  - {id: owner, effect: permit, actions: [sign], resource: doc, condition: resource.attrs.owner == subject.id && context.mfa}
  - {id: no-guests, effect: deny, actions: [sign], resource: doc, roles: [guest]}
---
roles: {viewer: {}, admin: {inherits: [viewer]}, guest: {inherits: [viewer]}}
subjects: {ana: {roles: [admin], groups: [legal]}, ben: {roles: [guest], groups: [legal]}}
resources: {'doc:1': {attrs: {owner: zed}}}";
    let ran = Dir::new([("p.yaml", policy)])
        .run("who --policies . --action sign --resource doc:1 --json");
    let mut ways: Vec<String> = ran.json()["ways"]
        .as_array()
        .unwrap()
        .iter()
        .map(|way| {
            json!([
                way["subject"],
                way["roles"],
                way["groups"],
                way["request"]["context"]
            ])
            .to_string()
        })
        .collect();
    ways.sort();
    assert_eq!(
        ways,
        [
            r#"["user:zed",[],[],{"mfa":true}]"#,
            r#"[null,["admin"],["legal"],null]"#,
            r#"[null,["viewer"],["legal"],null]"#
        ]
    );
    assert_eq!(
        (
            ran.code,
            ran.json()["subjects"]
                .as_array()
                .unwrap()
                .iter()
                .map(|subject| subject["id"].clone())
                .collect::<Value>()
        ),
        (0, json!(["ana"]))
    );
}

#[test]
fn who_keeps_to_the_context_that_it_is_given() {
    let policy = "rules:
  - {effect: permit, actions: read, resource: doc, roles: admin}
  - {effect: permit, actions: read, resource: doc, roles: local, condition: context.region == 'eu'}
  - {effect: permit, actions: read, resource: doc, roles: early, condition: now.getHours() < 9}";
    let dir = Dir::new([("p.yaml", policy)]);
    for (flags, wanted) in [
        ("", json!(["admin", "local", "early"])),
        ("--context region=eu", json!(["admin", "local", "early"])),
        (
            "--context region=us --context unread=1",
            json!(["admin", "early"]),
        ),
        (
            "--context now=2030-01-01T08:00:00Z",
            json!(["admin", "local", "early"]),
        ),
        (
            "--context now=2030-01-01T12:00:00Z",
            json!(["admin", "local"]),
        ),
    ] {
        let ran = dir.run(&format!(
            "who --policies . --action read --resource doc:1 --json {flags}"
        ));
        let roles: Value = ran.json()["ways"]
            .as_array()
            .unwrap()
            .iter()
            .map(|way| way["roles"][0].clone())
            .collect();
        assert_eq!((ran.code, roles), (0, wanted), "{flags}: {ran:?}");
    }
}

#[test]
fn a_large_table_of_subjects_is_still_searched() {
    let people = |level: u8| {
        let person = |n: u16| {
            (
                format!("u{n}"),
                json!({
                    "roles": ["staff"],
                    "attrs": { "level": if n == 777 { level } else { 1 } },
                }),
            )
        };
        json!({ "subjects": (0..1000).map(person).collect::<serde_json::Map<_, _>>() })
    };
    let policy = permitting(&json!(
        "subject.attrs.level > 1 && 'staff' in subject.roles"
    ));
    let [old, same, new] =
        [1, 1, 2].map(|level| Dir::of_documents(&[policy.clone(), people(level)]));
    assert_eq!(old.run(&format!("diff . {}", same.arg())).code, 0);
    let report = old.run(&format!("diff . {} --json", new.arg())).json();
    assert_eq!(
        report["newly_allowed"][0]["request"]["subject"]["id"], "u777",
        "{report}"
    );
    old.write(
        "a_test.yaml",
        "invariants: [{never: \"subject.id == 'u5' && subject.type == 'user' && \
         subject.attrs.level <= 1\"}]",
    );
    assert_eq!(old.run("test .").code, 0);
}
