//! The cases in `tests/cases`. A new one is a few lines of YAML.

use serde_json::Value;

use crate::support::*;

fn cases(file: &str) -> Vec<Value> {
    let cases =
        yaml(&std::fs::read_to_string(repository().join("tests/cases").join(file)).unwrap());
    assert!(cases.as_array().unwrap().len() > 5);
    cases.as_array().unwrap().clone()
}

fn files(case: &Value) -> impl Iterator<Item = (&String, &str)> {
    case["files"]
        .as_object()
        .unwrap()
        .iter()
        .map(|(name, text)| (name, text.as_str().unwrap()))
}

/// Each check is laid over `ana reads doc:plan`, and each key that it wants must be so in the
/// answer.
fn assert_answers(dir: &Dir, case: &Value) {
    let checks = case["checks"].as_array().unwrap();
    let input: String = checks
        .iter()
        .map(|check| format!("{}\n", with(asking("read"), check["ask"].clone())))
        .collect();
    let ran = run_in(
        dir.path(),
        &["check", "--policies", ".", "--requests", "-", "--json"],
        &input,
    );
    assert!(
        ran.code == 0 && ran.stdout.lines().count() == checks.len(),
        "{}: {ran:?}",
        case["name"]
    );
    for (check, line) in checks.iter().zip(ran.stdout.lines()) {
        let answer: Value = serde_json::from_str(line).unwrap();
        for (key, wanted) in check
            .as_object()
            .unwrap()
            .iter()
            .filter(|(key, _)| *key != "ask")
        {
            let holds = if key == "says" {
                line.contains(wanted.as_str().unwrap())
            } else {
                answer[key] == *wanted
            };
            assert!(holds, "{}: wanted {check}, got {answer}", case["name"]);
        }
    }
}

#[test]
fn decisions() {
    for case in cases("decisions.yaml").iter() {
        assert_answers(&Dir::new(files(case)), case);
    }
}

#[test]
fn other_formats_decide_as_their_products_do_before_and_after_converting() {
    for case in cases("formats.yaml") {
        let dir = Dir::new(files(&case));
        assert_answers(&dir, &case);
        let converted = files(&case).map(|(name, _)| {
            (
                format!("{}.yaml", name.rsplit_once('.').unwrap().0),
                dir.run(&format!("convert {name}")).stdout,
            )
        });
        assert_answers(&Dir::new(converted), &case);
    }
}

#[test]
fn expressions_have_their_values_causes_of_doubt_and_mistakes() {
    let cases = yaml(include_str!("../cases/expressions.yaml"));
    let dir = Dir::new([(
        "policies/d.yaml",
        "types: {doc: {attrs: {owner: string}}}\nresources: {'doc:plan': {attrs: {department: a}}}",
    )]);
    let context = r#"{"now": "2030-01-02T00:00:00Z", "n": 7, "big": 9007199254740992, "pattern": "^a", "m": {"a": 1, "nothing": null},
        "people": [{"name": "Bo"}, {"name": "Åsa", "age": 41}]}"#;
    let evaluated = |key: &str, owner: &str| {
        let request = format!(
            r#"{{"resource": {{"type": "doc", "id": "plan", "attrs": {{"owner": {owner}}}}}, "context": {context}}}"#
        );
        let each = |(text, wanted): (&String, &Value)| {
            (
                run_in(
                    dir.path(),
                    &["eval", "--json", "--request", &request, "--", text],
                    "",
                ),
                text.clone(),
                wanted.clone(),
            )
        };
        cases[key]
            .as_object()
            .unwrap()
            .iter()
            .map(each)
            .collect::<Vec<_>>()
    };
    for (ran, text, wanted) in evaluated("values", "\"ana\"") {
        assert!(
            ran.code == i32::from(wanted == "false") && ran.json()["text"] == wanted,
            "{text}: {ran:?}"
        );
    }
    for (ran, text, words) in evaluated("unknown", "7") {
        let is_said = || {
            ran.json()["errors"][0]["message"]
                .as_str()
                .unwrap()
                .contains(words.as_str().unwrap())
        };
        assert!(
            ran.code == 1 && ran.json()["known"] == false && is_said(),
            "{text}: {ran:?}"
        );
    }
    for (ran, text, wanted) in evaluated("mistakes", "7") {
        let is_said = ran
            .stderr
            .contains(&format!("expression:1:{}\n", wanted[0]))
            && ran.stderr.contains(wanted[1].as_str().unwrap());
        assert!(ran.code == 2 && is_said, "{text}: {ran:?}");
    }
}

#[test]
fn an_expression_that_is_too_long_or_too_deep_is_refused_by_its_limit() {
    let chain: serde_json::Map<String, Value> = (0..5000)
        .map(|n| (format!("d{n}"), format!("!defs.d{}", n + 1).into()))
        .collect();
    let texts = [
        "(".repeat(90_000),
        "!".repeat(90_000) + "true",
        "1 + ".repeat(20_000) + "1",
        "true ? 1 : ".repeat(5000),
        "true || ".repeat(20_000),
    ];
    for defs in texts
        .into_iter()
        .map(|text| serde_json::json!({ "d": text }))
        .chain([with(chain.into(), serde_json::json!({ "d5000": true }))])
    {
        let ran = Dir::of_documents(&[serde_json::json!({ "defs": defs })]).run("validate .");
        assert!(
            ran.code == 1 && ran.said().contains("than the limit of"),
            "{}",
            &ran.said()[..300]
        );
    }
}

#[test]
fn mistakes_are_errors_that_point_at_their_line() {
    for case in cases("mistakes.yaml") {
        let ran = Dir::new(files(&case)).run("validate . --json");
        let report = ran.json();
        let says = case["says"].as_str().unwrap();
        let is_wanted = |diagnostic: &Value| {
            format!(
                "{}:{}:{}",
                diagnostic["file"]
                    .as_str()
                    .unwrap()
                    .trim_start_matches("./"),
                diagnostic["line"],
                diagnostic["column"]
            ) == case["at"]
                && format!(
                    "{} {}",
                    diagnostic["message"].as_str().unwrap(),
                    diagnostic["hint"].as_str().unwrap()
                )
                .contains(says)
                && diagnostic["hint"] != ""
        };
        assert!(
            ran.code == 1
                && report["diagnostics"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .any(is_wanted),
            "wanted {case}, got {report}"
        );
    }
}

#[test]
fn a_file_reads_alike_however_it_was_saved() {
    let yaml = "# verrouillé\nrules:\n  - effect: DENY\n    actions: read\n    \
        resource: {type: doc, attrs: {city: Zürich}}\n";
    let json = "// verrouillé\n{\"rules\": [\n\
        {\"effect\": \"Deny\", \"actions\": [\"read\",], \
        \"resource\": {\"attrs\": {\"city\": \"Zürich\"}}},\n]}\n";
    let case = self::yaml(
        "checks: [{ask: {resource: {type: doc, attrs: {city: Zürich}}}, allowed: false}, \
         {ask: {resource: {type: doc, attrs: {city: Bern}}}, allowed: true}]",
    );
    for (name, text) in [("Lock.YML", yaml), ("lock.json", json)] {
        let utf16 = |unit: fn(u16) -> [u8; 2]| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(unit)
                .collect::<Vec<u8>>()
        };
        let saved = [
            text.into(),
            format!("\u{feff}{text}").into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ];
        for bytes in saved {
            assert_answers(
                &Dir::new([(name, bytes), ("all.yaml", ALLOW_ALL.into())]),
                &case,
            );
        }
        for unmarked in [
            text.chars().map(|c| c as u8).collect(),
            utf16(u16::to_le_bytes).split_off(2),
        ] {
            let ran = Dir::new([(name, unmarked)]).run("validate .");
            assert!(ran.code == 1 && ran.stdout.contains("UTF-8"), "{ran:?}");
        }
    }
}
