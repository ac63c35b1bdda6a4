//! Files and requests that are built to crash, hang or exhaust the process.

use std::os::unix::fs::symlink;

use serde_json::{Value, json};

use crate::support::*;

fn rejection(dir: &Dir, flags: &str) -> String {
    let ran = dir.run(&format!("validate . {flags}"));
    assert_eq!(ran.code, 1, "{ran:?}");
    ran.stdout
}

fn nested(levels: usize, inner: Value, wrap: impl Fn(Value) -> Value) -> Value {
    (0..levels).fold(inner, |inner, _| wrap(inner))
}

#[test]
fn nesting_is_bounded_in_every_syntax() {
    let model = format!(
        "model\n schema 1.1\ntype a\n relations\n  define b: {}",
        "(".repeat(100_000)
    );
    for (name, text) in [
        ("a.json", "[".repeat(100_000)),
        ("a.yaml", "[".repeat(100_000)),
        ("a.yaml", "- ".repeat(100_000)),
        ("a.fga", model),
    ] {
        assert!(
            rejection(&Dir::new([(name, text)]), "").contains("50"),
            "{name}"
        );
    }
}

#[tokio::test]
async fn the_deepest_condition_in_the_deepest_set_loads_and_decides() {
    let policy = |sets, levels| {
        let condition = nested(
            levels,
            json!({ "==": ["$action", "read"] }),
            |inner| json!({ "and": [inner, true] }),
        );
        let rules = json!({
            "rules": [
                {
                    "effect": "permit",
                    "actions": "read",
                    "resource": "doc",
                    "condition": condition,
                },
            ],
        });
        Dir::new([(
            "p.json",
            nested(sets, rules, |inner| json!({ "policies": [inner] })).to_string(),
        )])
    };
    let deepest = policy(50, 50);
    let answer = Sidecar::start(deepest.path(), "--threads 2")
        .await
        .check(&with(asking("read"), json!({ "explain": true })))
        .await;
    assert!(answer.allowed && answer.trace.iter().any(|step| step.depth > 100));
    assert!(rejection(&policy(51, 1), "").contains("policy sets nest deeper"));
    assert!(rejection(&policy(1, 51), "").contains("a condition nests deeper"));
}

#[test]
fn aliases_and_regexes_cannot_expand_without_bound() {
    let laughs: String = (1..30)
        .map(|n| format!("  a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9)))
        .collect();
    assert!(
        rejection(
            &Dir::new([("a.yaml", format!("vars:\n  a0: &a0 ha\n{laughs}"))]),
            ""
        )
        .contains("aliases expand")
    );
    let regex = "rules: [{effect: deny, actions: a, resource: b, condition: {matches: [$action, \
        '((a{100}){100}){100}']}}]";
    assert!(rejection(&Dir::new([("a.yaml", regex)]), "").contains("limit of 1 MiB"));
}

#[test]
fn long_names_and_translations_cannot_multiply_without_bound() {
    let long = "k".repeat(100_000);
    let many = |make: fn(u32) -> Value| (0..3000).map(make).collect::<Vec<_>>();
    let keys: serde_json::Map<String, Value> =
        (0..3000).map(|n| (n.to_string(), json!(1))).collect();
    let documents = [
        json!({
            "effect": "deny",
            "actions": "a",
            "resource": { "attrs": { long.clone(): keys } },
        }),
        json!({ "id": long, "policies": many(|_| json!({ "rules": [] })) }),
        json!({
            "effect": "ALLOW",
            "assign": {},
            "actions": many(|n| json!(n)),
            "resources": many(|n| json!(format!("t{n}:1"))),
        }),
    ];
    for (document, words) in documents
        .into_iter()
        .zip(["256 MiB", "256 MiB", "repeats too much"])
    {
        assert!(rejection(&Dir::of_documents(&[document]), "").contains(words));
    }
}

#[test]
fn sizes_past_a_limit_name_it() {
    let dir = Dir::new([("a.yaml", ALLOW_ALL), ("b.yaml", DENY_EDIT)]);
    assert!(rejection(&dir, "--max-file-size 50").contains("limit of 50 bytes"));
    assert!(rejection(&dir, "--max-directory-size 100").contains("limit of 100 bytes"));
}

#[test]
fn a_link_loop_a_broken_link_and_a_pipe_are_errors() {
    let looping = Dir::new([("sub/a.yaml", ALLOW_ALL)]);
    let broken = Dir::empty();
    let pipe = Dir::empty();
    symlink("..", looping.join("sub/up")).unwrap();
    symlink("nowhere", broken.join("denies")).unwrap();
    nix::unistd::mkfifo(&pipe.join("a.yaml"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    assert!(rejection(&looping, "").contains("loop"));
    assert!(rejection(&broken, "").contains("denies"));
    assert!(rejection(&pipe, "").contains("not a regular file"));
}

#[tokio::test]
async fn a_rule_with_thousands_of_types_actions_and_subjects_is_indexed_in_linear_space() {
    let names = |prefix: &str| {
        (0..3000)
            .map(|n| format!("{prefix}{n}"))
            .collect::<Vec<_>>()
    };
    let rule =
        json!({ "effect": "permit", "actions": names("a"), "resource": { "type": names("t") } });
    let dir = Dir::of_documents(&[
        json!({ "assign": { "subjects": names("u") }, "rules": vec![rule; 6] }),
    ]);
    // An entry for each pair of a type and an action would take over 300 MiB.
    #[cfg(target_os = "linux")]
    {
        let empty = Sidecar::start(Dir::empty().path(), "")
            .await
            .memory_kib("VmHWM");
        let added_kib = Sidecar::start(dir.path(), "")
            .await
            .memory_kib("VmHWM")
            .saturating_sub(empty);
        assert!(added_kib < 24 << 10, "{added_kib} KiB");
    }
    let policies = dir.load();
    for (user, action, kind, allowed) in [
        ("u7", "a9", "t2999", true),
        ("u7", "b", "t1", false),
        ("u7", "a9", "s", false),
        ("v", "a9", "t1", false),
    ] {
        assert_eq!(
            check(
                &policies,
                &json!({
                    "subject": { "id": user },
                    "action": action,
                    "resource": { "type": kind },
                })
            )
            .allowed,
            allowed
        );
    }
}

#[test]
fn two_long_lists_are_not_compared_item_by_item() {
    let policies = Dir::new([(
        "p.yaml",
        "rules: [{effect: permit, actions: read, resource: doc, condition: {hasAll: [$context.a, \
         $context.b]}}]",
    )])
    .load();
    let list: Vec<Value> = (0..100_000).map(|n| json!({ "same": 1, "n": n })).collect();
    let reversed: Vec<&Value> = list.iter().rev().collect();
    assert!(
        check(
            &policies,
            &with(
                asking("read"),
                json!({ "context": { "a": list, "b": reversed } })
            )
        )
        .allowed
    );
}

#[test]
fn a_files_text_cannot_steer_the_terminal() {
    let said = rejection(
        &Dir::new([("a\u{1b}[2J.yaml", "rules: []\n\"x\\e[31m\u{202e}\": 1\n")]),
        "",
    );
    assert!(
        said.contains("\\u{1b}[31m") && !said.contains(['\u{1b}', '\u{202e}']),
        "{said:?}"
    );
}
