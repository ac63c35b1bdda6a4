//! Files whose sections are so long that they are read in batches, and files that do not fit in
//! memory.

use std::process::Command;

use serde_json::{Map, Value, json};

use crate::support::*;

/// More than two batches, and exactly one.
const LENGTHS: [usize; 2] = [9000, 4096];
const RULES: &str = "rules:
  - {effect: permit, actions: subjects, resource: doc, condition: 'subject.attrs.n == context.n'}
  - {effect: permit, actions: resources, resource: doc, condition: 'resource.attrs.n == context.n'}
  - {effect: permit, actions: tenants, resource: doc, condition: 'subject.membership.n == context.n'}
  - {effect: permit, actions: relationships, resource: doc, condition: 'rel(\"owner\")'}
  - {effect: permit, actions: vars, resource: doc, condition: 'vars.list[int(context.n)] == subject.id'}
";

fn entries(count: usize, entry: impl Fn(usize) -> (String, Value)) -> Value {
    (0..count).map(entry).collect::<Map<_, _>>().into()
}

fn people(count: usize) -> Value {
    entries(count, |n| (format!("u{n}"), json!({ "attrs": { "n": n } })))
}

fn sections(count: usize) -> Value {
    json!({
        "subjects": people(count),
        "resources": entries(count, |n| (format!("doc:d{n}"), json!({ "attrs": { "n": n } }))),
        "tenants": entries(count, |n| (format!("t{n}"), json!({
            "members": { format!("u{n}"): { "attrs": { "n": n } } },
        }))),
        "relationships": (0..count).map(|n| format!("doc:d{n}#owner@user:u{n}")).collect::<Value>(),
        "vars": { "list": (0..count).map(|n| format!("u{n}")).collect::<Value>(), "other": [1] },
    })
}

fn lines(count: usize) -> String {
    (0..count)
        .map(|n| format!("  u{n}: {{attrs: {{n: {n}}}}}\n"))
        .collect()
}

/// Asks about the entry `n` of a section, as if its number were `claimed`.
fn has(policies: &sayso::Policies, section: &str, n: usize, claimed: usize) -> bool {
    let doc = if section == "relationships" {
        claimed
    } else {
        n
    };
    let request = json!({
        "subject": { "id": format!("u{n}") },
        "action": section,
        "resource": { "type": "doc", "id": format!("d{doc}") },
        "context": { "n": claimed },
    });
    let tenant = if section == "tenants" {
        json!({ "tenant": format!("t{n}") })
    } else {
        json!({})
    };
    check(policies, &with(request, tenant)).allowed
}

fn assert_whole(policies: &sayso::Policies, section: &str, count: usize) {
    for n in 0..count {
        assert!(
            has(policies, section, n, n) && !has(policies, section, n, n + 1),
            "{section} {n}"
        );
    }
    assert!(!has(policies, section, count, count), "{section}");
}

fn beside_rules(name: &str, text: String) -> Dir {
    Dir::new([
        ("rules.yaml", RULES.replace("vars.list", "[]")),
        (name, text),
    ])
}

#[test]
fn every_entry_of_every_long_section_loads() {
    for count in LENGTHS {
        let data = sections(count);
        for (name, text) in [
            ("a.json", data.to_string()),
            ("a.yaml", serde_saphyr::to_string(&data).unwrap()),
        ] {
            let policies = Dir::new([("rules.yaml", RULES.to_owned()), (name, text)]).load();
            for section in data.as_object().unwrap().keys() {
                assert_whole(&policies, section, count);
            }
        }
    }
}

#[test]
fn a_long_section_may_merge_be_an_anchor_or_be_in_any_document() {
    let count = LENGTHS[0];
    let all = lines(LENGTHS[0]);
    for text in [
        format!("subjects:\n  <<: {{u0: {{attrs: {{n: 1}}}}}}\n{all}"),
        format!("subjects:\n{all}  <<: {{u0: {{attrs: {{n: 1}}}}}}\n"),
        format!("vars:\n people: &all\n{all}subjects: *all\n"),
        format!("<<: {{subjects: {{u{count}: {{attrs: {{n: {count}}}}}}}}}\nsubjects:\n{all}"),
        format!("roles: {{a: {{}}}}\n---\nsubjects:\n{all}---\nroles: {{b: {{}}}}\n"),
        format!("[{}]", json!({ "subjects": people(count) })),
    ] {
        assert_whole(&beside_rules("a.yaml", text).load(), "subjects", count);
    }
    let aliased = format!("subjects: &all\n{all}vars: {{people: *all}}\n");
    let rule = format!(
        "rules: [{{effect: permit, actions: read, resource: doc, \
         condition: size(vars.people) == {count}}}]"
    );
    assert!(
        check(
            &Dir::new([("a.yaml", aliased), ("b.yaml", rule)]).load(),
            &asking("read")
        )
        .allowed
    );
}

#[test]
fn a_long_list_in_a_policy_is_not_taken_for_data() {
    let resources: Value = (0..LENGTHS[0]).map(|n| format!("doc:d{n}")).collect();
    let policy = json!({
        "effect": "ALLOW",
        "assign": { "subjects": ["ana"] },
        "actions": ["read"],
        "resources": resources,
    });
    let policies = Dir::of_documents(&[policy]).load();
    for (id, allowed) in [("d0", true), ("d8999", true), ("d9000", false)] {
        let request = with(
            asking("read"),
            json!({ "resource": { "type": "doc", "id": id } }),
        );
        assert_eq!(check(&policies, &request).allowed, allowed, "{id}");
    }
}

#[test]
fn a_mistake_in_a_long_section_is_shown_with_its_line() {
    let all = lines(LENGTHS[0]);
    let last = LENGTHS[0] + 2;
    for (text, other, line, shown) in [
        (
            format!("subjects:\n{all}  u7: {{roles: [again]}}\n"),
            "{}",
            last,
            "u7: {roles: [again]}",
        ),
        (
            format!(
                "subjects:\n{}",
                all.replace("u5000: {attrs", "u5000: {atrs")
            ),
            "{}",
            5002,
            "u5000: {atrs",
        ),
        (
            format!("subjects:\n{all}"),
            "subjects: {u8000: {}}",
            8002,
            "u8000: {attrs: {n: 8000}}",
        ),
    ] {
        let ran = Dir::new([("0.yaml", other), ("a.yaml", &text)]).run("validate .");
        assert!(
            ran.code == 1
                && ran.stdout.contains(&format!("a.yaml:{line}:"))
                && ran.stdout.contains(shown),
            "{ran:?}"
        );
    }
}

fn numbers(count: usize) -> String {
    format!("{{\"vars\": {{\"numbers\": [{}0]}}}}", "1,".repeat(count))
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_loads_in_little_more_than_its_data_takes_or_is_refused() {
    let capped = |name: &str, text: &str, mib: usize| {
        let dir = Dir::new([(name, text)]);
        let line = format!("ulimit -d {} && exec \"$0\" validate \"$1\"", mib << 10);
        let output = Command::new("sh")
            .args(["-c", &line, env!("CARGO_BIN_EXE_sayso"), dir.arg()])
            .output()
            .unwrap();
        (
            output.status.code(),
            String::from_utf8(output.stdout)
                .unwrap()
                .contains("not enough memory"),
        )
    };
    // A number takes 32 bytes, so these take 61 MiB.
    let flat = numbers(2_000_000);
    for (name, text) in [
        ("a.json", flat.clone()),
        ("a.yaml", flat.clone()),
        ("a.yaml", flat[1..flat.len() - 1].into()),
    ] {
        assert_eq!(
            [capped(name, &text, 176), capped(name, &text, 80)],
            [(Some(0), false), (Some(1), true)],
            "{name}"
        );
    }
    let nested = flat.replace('[', "[[").replace(']', "]]");
    for (name, text) in [
        ("a.json", &nested),
        ("a.yaml", &nested.replace('"', "")),
        ("a.yaml", &flat.replace('"', "")),
    ] {
        assert_eq!(capped(name, text, 128), (Some(1), true), "{name}");
    }
}

#[tokio::test]
#[cfg(target_os = "linux")]
async fn a_reload_that_would_not_fit_is_rejected_and_the_next_one_is_not() {
    let dir = Dir::new([("all.yaml", ALLOW_ALL)]);
    let sidecar = Sidecar::start(dir.path(), "--max-memory 96MiB").await;
    dir.write("large.json", numbers(5_000_000));
    eventually("the reload is rejected", async || {
        !sidecar.status().await.errors.is_empty()
    })
    .await;
    let error = &sidecar.status().await.errors[0];
    assert!(
        error.file == "large.json" && error.message.contains("--max-memory is 96 MiB"),
        "{error:?}"
    );
    let peak_kib = sidecar.memory_kib("VmHWM");
    assert!(
        peak_kib < 96 << 10 && sidecar.allows("edit").await,
        "{peak_kib}"
    );

    dir.write("large.json", numbers(500_000));
    dir.write("lock.yaml", DENY_EDIT);
    sidecar.catches_up(dir.path()).await;
    assert!(!sidecar.allows("edit").await);
}

#[tokio::test]
#[cfg(target_os = "linux")]
async fn a_reload_that_did_not_fit_is_tried_again_once_there_is_more_memory() {
    use rustix::process::{Pid, Resource, getrlimit, prlimit};

    let dir = Dir::new([("all.yaml", ALLOW_ALL)]);
    let mut limited = Command::new("sh");
    limited.args([
        "-c",
        "ulimit -S -d 102400 && exec \"$0\" \"$@\"",
        env!("CARGO_BIN_EXE_sayso"),
    ]);
    let sidecar = Sidecar::launch(limited, dir.path(), "").await;
    let pid = Pid::from_raw(sidecar.child.id() as i32);
    let usual = getrlimit(Resource::Data);
    dir.write("large.json", numbers(2_000_000));
    let is_rejected = async || {
        sidecar
            .status()
            .await
            .errors
            .iter()
            .any(|error| error.message.contains("not enough memory"))
    };
    eventually("the reload is rejected", is_rejected).await;

    prlimit(pid, Resource::Data, usual).unwrap();
    sidecar.catches_up(dir.path()).await;
    assert_eq!(sidecar.status().await.errors, []);
}
