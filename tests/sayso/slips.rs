//! Slips are warnings at their line, errors from their edition, and can be declared meant. The
//! cases are in `tests/cases/slips.yaml`.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::*;

fn cases(key: &str) -> Vec<Value> {
    yaml(include_str!("../cases/slips.yaml"))[key]
        .as_array()
        .unwrap()
        .clone()
}

/// The case's files, or its one `rule` as a deny, beside a policy that grants.
fn directory(case: &Value, effect: &str) -> Dir {
    let grant = "roles: {editor: {permissions: {doc: [read, edit, delete]}}, intern: {}}\n\
        groups: {staff: {}}\nsubjects: {kim: {}}";
    let dir = Dir::new([("grant.yaml", grant)]);
    if let Some(lines) = case["rule"].as_str() {
        let unsaid = ["actions: [delete]", "resource: {type: doc}"].map(|line| {
            if lines.lines().any(|own| own.starts_with(&line[..8])) {
                String::new()
            } else {
                format!("{line}\n")
            }
        });
        dir.write("p.yaml", format!("{lines}\n{}{effect}\n", unsaid.concat()));
    }
    for (name, text) in case["files"].as_object().into_iter().flatten() {
        dir.write(name, text.as_str().unwrap());
    }
    dir
}

/// The exit code, and each finding as `SEVERITY CODE FILE:LINE`.
fn validated(dir: &Dir) -> (i32, Vec<String>, Value) {
    let ran = dir.run("validate . --json");
    let found = ran.json()["diagnostics"].clone();
    let line = |finding: &Value| {
        format!(
            "{} {} {}:{}",
            finding["severity"], finding["code"], finding["file"], finding["line"]
        )
        .replace('"', "")
    };
    (
        ran.code,
        found.as_array().unwrap().iter().map(line).collect(),
        found,
    )
}

#[test]
fn a_slip_is_a_warning_at_its_line_and_from_its_edition_an_error_unless_it_is_meant() {
    for case in cases("slips") {
        let effects = [
            "effect: deny",
            "effect: permit\nmode: guard",
            "effect: permit",
        ];
        let count = if case["rule"].is_null() {
            1
        } else {
            effects.len() - usize::from(case["grants"] == true)
        };
        for effect in &effects[..count] {
            if case["denies"] == true && *effect != effects[0] {
                continue;
            }
            let dir = directory(&case, effect);
            let code = case["code"].as_str().unwrap();
            let (file, line) = case["at"]
                .as_str()
                .unwrap_or("p.yaml:1")
                .split_once(':')
                .unwrap();
            let wanted = |severity| vec![format!("{severity} {code} ./{file}:{line}")];
            let (exit, found, report) = validated(&dir);
            assert_eq!(
                (exit, found),
                (0, wanted("warning")),
                "{case}, {effect}: {report}"
            );
            let said = format!(
                "{} {}",
                report[0]["message"].as_str().unwrap(),
                report[0]["hint"].as_str().unwrap()
            );
            assert!(
                said.contains(case["says"].as_str().unwrap()),
                "{case}: {said}"
            );

            let edition = case["edition"].as_u64().unwrap_or(2);
            dir.write("edition.yaml", format!("edition: {}", edition - 1));
            assert_eq!(validated(&dir).1, wanted("warning"), "{case}");
            dir.write("edition.yaml", format!("edition: {edition}"));
            let (exit, found, _) = validated(&dir);
            assert_eq!((exit, found), (1, wanted("error")), "{case}");

            // The hint's own cure, and a comment, each say that it is meant.
            let cure = said
                .split_once("the data key `")
                .map(|(_, cure)| cure.trim_end_matches('`').to_owned());
            dir.write("meant.yaml", cure.unwrap_or(format!("meant: [{code}]")));
            assert_eq!(validated(&dir).1, [""; 0], "{case}");
            dir.write("meant.yaml", "meant: [something-else]");
            let text = std::fs::read_to_string(dir.join(file)).unwrap();
            for (allowed, exit) in [("ANOTHER_CODE", 1), (code, 0)] {
                let mut lines: Vec<&str> = text.lines().collect();
                let comment = format!(
                    "{} sayso-lint: allow {allowed}",
                    if file.ends_with("json") { "//" } else { "#" }
                );
                lines.insert(line.parse::<usize>().unwrap() - 1, &comment);
                dir.write(file, lines.join("\n"));
                assert_eq!(validated(&dir).0, exit, "{case}");
            }
        }
    }
}

#[test]
fn right_files_that_look_like_slips_stay_quiet() {
    for case in cases("quiet") {
        let dir = directory(&case, "effect: deny");
        dir.write("edition.yaml", "edition: 3");
        let (exit, _, report) = validated(&dir);
        assert_eq!((exit, report), (0, Value::Array(Vec::new())), "{case}");
    }
}

#[test]
fn every_code_has_a_case_and_a_row_in_the_manual() {
    let manual = include_str!("../../docs/slips.md")
        .split("## The codes")
        .nth(1)
        .unwrap();
    let listed: BTreeSet<&str> = manual
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('`').next())
        .collect();
    let cases = cases("slips");
    let tested = cases
        .iter()
        .map(|case| case["code"].as_str().unwrap())
        .chain(["UNASSIGNED_POLICY", "EMPTY_IGNORE_LIST"]);
    assert_eq!(listed, tested.collect());
}

#[test]
fn an_allow_for_nobody_stays_a_warning_and_a_draft_is_held_to_the_edition() {
    let dir = Dir::new([(
        "p.yaml",
        "- {effect: Allow, resource: doc, actions: [read]}\n- edition: 2",
    )]);
    let (exit, found, _) = validated(&dir);
    assert_eq!(
        (exit, found),
        (0, vec!["warning UNASSIGNED_POLICY ./p.yaml:1".to_owned()])
    );
    let draft = "rules: [{effect: deny, actions: Read, resource: doc}]";
    let ran = run_in(
        dir.path(),
        &[
            "try",
            "--policies",
            ".",
            "--draft",
            "-",
            "--request",
            &asking("read").to_string(),
        ],
        draft,
    );
    assert!(
        ran.code == 2 && ran.stderr.contains("did you mean `read`?"),
        "{ran:?}"
    );
}
