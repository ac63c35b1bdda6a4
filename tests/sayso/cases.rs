//! The cases in `tests/cases`. A new one is a few lines of YAML.

use serde_json::Value;

use crate::support::*;

fn cases(file: &str) -> Vec<Value> {
    let cases = yaml(&std::fs::read_to_string(repository().join("tests/cases").join(file)).unwrap());
    assert!(cases.as_array().unwrap().len() > 5);
    cases.as_array().unwrap().clone()
}

fn files(case: &Value) -> impl Iterator<Item = (&String, &str)> {
    case["files"].as_object().unwrap().iter().map(|(name, text)| (name, text.as_str().unwrap()))
}

/// Each check is laid over `ana reads doc:plan`, and each key that it wants must be so in the answer.
fn assert_answers(dir: &Dir, case: &Value) {
    let checks = case["checks"].as_array().unwrap();
    let input: String =
        checks.iter().map(|check| format!("{}\n", with(asking("read"), check["ask"].clone()))).collect();
    let ran = run_in(dir.path(), &["check", "--policies", ".", "--requests", "-", "--json"], &input);
    assert!(ran.code == 0 && ran.stdout.lines().count() == checks.len(), "{}: {ran:?}", case["name"]);
    for (check, line) in checks.iter().zip(ran.stdout.lines()) {
        let answer: Value = serde_json::from_str(line).unwrap();
        for (key, wanted) in check.as_object().unwrap().iter().filter(|(key, _)| *key != "ask") {
            let holds = if key == "says" { line.contains(wanted.as_str().unwrap()) } else { answer[key] == *wanted };
            assert!(holds, "{}: wanted {check}, got {answer}", case["name"]);
        }
    }
}

#[test]
fn decisions() {
    cases("decisions.yaml").iter().for_each(|case| assert_answers(&Dir::new(files(case)), case));
}

#[test]
fn other_formats_decide_as_their_products_do_before_and_after_converting() {
    for case in cases("formats.yaml") {
        let dir = Dir::new(files(&case));
        assert_answers(&dir, &case);
        let converted = files(&case).map(|(name, _)| {
            (format!("{}.yaml", name.rsplit_once('.').unwrap().0), dir.run(&format!("convert {name}")).stdout)
        });
        assert_answers(&Dir::new(converted), &case);
    }
}

#[test]
fn mistakes_are_errors_that_point_at_their_line() {
    for case in cases("mistakes.yaml") {
        let ran = Dir::new(files(&case)).run("validate . --json");
        let (report, says) = (ran.json(), case["says"].as_str().unwrap());
        let is_wanted = |it: &Value| {
            format!("{}:{}:{}", it["file"].as_str().unwrap().trim_start_matches("./"), it["line"], it["column"])
                == case["at"]
                && format!("{} {}", it["message"].as_str().unwrap(), it["hint"].as_str().unwrap()).contains(says)
                && it["hint"] != ""
        };
        assert!(
            ran.code == 1 && report["diagnostics"].as_array().unwrap().iter().any(is_wanted),
            "wanted {case}, got {report}"
        );
    }
}

#[test]
fn a_file_reads_alike_however_it_was_saved() {
    let yaml =
        "# verrouillé\nrules:\n  - effect: DENY\n    actions: read\n    resource: {type: doc, attrs: {city: Zürich}}\n";
    let json = "// verrouillé\n{\"rules\": [\n{\"effect\": \"Deny\", \"actions\": [\"read\",], \"resource\": {\"attrs\": {\"city\": \"Zürich\"}}},\n]}\n";
    let case = self::yaml(
        "checks: [{ask: {resource: {type: doc, attrs: {city: Zürich}}}, allowed: false}, {ask: {resource: {type: doc, attrs: {city: Bern}}}, allowed: true}]",
    );
    for (name, text) in [("Lock.YML", yaml), ("lock.json", json)] {
        let utf16 =
            |unit: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect::<Vec<u8>>();
        let saved = [
            text.into(),
            format!("\u{feff}{text}").into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ];
        saved
            .into_iter()
            .for_each(|bytes| assert_answers(&Dir::new([(name, bytes), ("all.yaml", ALLOW_ALL.into())]), &case));
        for unmarked in [text.chars().map(|c| c as u8).collect(), utf16(u16::to_le_bytes).split_off(2)] {
            let ran = Dir::new([(name, unmarked)]).run("validate .");
            assert!(ran.code == 1 && ran.stdout.contains("UTF-8"), "{ran:?}");
        }
    }
}
