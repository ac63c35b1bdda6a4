//! Slips are warnings at their line, errors from edition 2, and can be declared meant. The cases are in
//! `tests/cases/slips.yaml`.

use serde_json::Value;

use crate::support::*;

fn cases(key: &str) -> Vec<Value> {
    yaml(include_str!("../cases/slips.yaml"))[key].as_array().unwrap().clone()
}

/// The case's files, or its one `rule` as a deny, beside a policy that grants.
fn directory(case: &Value, effect: &str) -> Dir {
    let grant = "roles: {editor: {permissions: {doc: [read, edit, delete]}}, intern: {}}\ngroups: {staff: {}}\nsubjects: {kim: {}}";
    let dir = Dir::new([("grant.yaml", grant)]);
    if let Some(lines) = case["rule"].as_str() {
        let unsaid = ["actions: [delete]", "resource: {type: doc}"].map(|line| {
            if lines.lines().any(|own| own.starts_with(&line[..8])) { String::new() } else { format!("{line}\n") }
        });
        dir.write("p.yaml", format!("{lines}\n{}{effect}\n", unsaid.concat()));
    }
    case["files"].as_object().into_iter().flatten().for_each(|(name, text)| dir.write(name, text.as_str().unwrap()));
    dir
}

/// The exit code, and each finding as `SEVERITY CODE FILE:LINE`.
fn validated(dir: &Dir) -> (i32, Vec<String>, Value) {
    let ran = dir.run("validate . --json");
    let found = ran.json()["diagnostics"].clone();
    let line = |it: &Value| format!("{} {} {}:{}", it["severity"], it["code"], it["file"], it["line"]).replace('"', "");
    (ran.code, found.as_array().unwrap().iter().map(line).collect(), found)
}

#[test]
fn a_slip_is_a_warning_at_its_line_and_from_edition_2_an_error_unless_it_is_meant() {
    for case in cases("slips") {
        let effects = ["effect: deny", "effect: permit\nmode: guard", "effect: permit"];
        let count = if case["rule"].is_null() { 1 } else { effects.len() - usize::from(case["grants"] == true) };
        for effect in &effects[..count] {
            let (dir, code) = (directory(&case, effect), case["code"].as_str().unwrap());
            let (file, line) = case["at"].as_str().unwrap_or("p.yaml:1").split_once(':').unwrap();
            let wanted = |severity| vec![format!("{severity} {code} ./{file}:{line}")];
            let (exit, found, report) = validated(&dir);
            assert_eq!((exit, found), (0, wanted("warning")), "{case}, {effect}: {report}");
            let said = format!("{} {}", report[0]["message"].as_str().unwrap(), report[0]["hint"].as_str().unwrap());
            assert!(said.contains(case["says"].as_str().unwrap()), "{case}: {said}");

            dir.write("edition.yaml", "edition: 2");
            let (exit, found, _) = validated(&dir);
            assert_eq!((exit, found), (1, wanted("error")), "{case}");

            // The hint's own cure, and a comment, each say that it is meant.
            let cure = said.split_once("the data key `").map(|(_, cure)| cure.trim_end_matches('`').to_owned());
            dir.write("meant.yaml", cure.unwrap_or(format!("meant: [{code}]")));
            assert_eq!(validated(&dir).1, [""; 0], "{case}");
            dir.write("meant.yaml", "meant: [something-else]");
            let text = std::fs::read_to_string(dir.join(file)).unwrap();
            for (allowed, exit) in [("ANOTHER_CODE", 1), (code, 0)] {
                let mut lines: Vec<&str> = text.lines().collect();
                let comment =
                    format!("{} sayso-lint: allow {allowed}", if file.ends_with("json") { "//" } else { "#" });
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
        dir.write("edition.yaml", "edition: 2");
        let (exit, _, report) = validated(&dir);
        assert_eq!((exit, report), (0, Value::Array(Vec::new())), "{case}");
    }
}
