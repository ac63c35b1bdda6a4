//! A test report as JUnit XML.

use super::TestReport;
use crate::model::answer::Decision;
use crate::model::text::printable;

fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// A case or an invariant.
struct Entry<'r> {
    file: &'r str,
    line: u32,
    name: String,
    failure: Option<(String, Option<&'r Decision<'r>>)>,
}

/// `explain` gives the lines that go with a failure.
pub fn junit(report: &TestReport<'_>, explain: impl Fn(&Decision<'_>) -> String) -> String {
    let cases = report.cases.iter().map(|case| Entry {
        file: &case.file,
        line: case.line,
        name: format!("{}: {}", case.test, case.request),
        failure: case
            .failure
            .as_ref()
            .map(|failure| (failure.message.clone(), Some(&failure.decision))),
    });
    let invariants = report.invariants.iter().map(|it| Entry {
        file: &it.file,
        line: it.line,
        name: it.name.to_string(),
        failure: it.failure().map(|message| (message, it.decision.as_ref())),
    });
    let mut entries: Vec<Entry<'_>> = cases.chain(invariants).collect();
    entries.sort_by_key(|entry| entry.file);
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites tests=\"{}\" failures=\"{}\">\n",
        entries.len(),
        report.failed
    );
    for entries in entries.chunk_by(|a, b| a.file == b.file) {
        let (file, failures) = (
            escaped(entries[0].file),
            entries.iter().filter(|it| it.failure.is_some()).count(),
        );
        xml += &format!(
            "  <testsuite name=\"{file}\" tests=\"{}\" failures=\"{failures}\">\n",
            entries.len()
        );
        for Entry {
            name,
            line,
            failure,
            ..
        } in entries
        {
            xml += &format!(
                "    <testcase name=\"{}\" classname=\"{file}\" file=\"{file}\" line=\"{line}\"",
                escaped(name)
            );
            xml += &failure
                .as_ref()
                .map_or("/>\n".to_owned(), |(message, decision)| {
                    let details: Vec<String> = decision
                        .map(&explain)
                        .unwrap_or_default()
                        .lines()
                        .map(escaped)
                        .collect();
                    format!(
                        ">\n      <failure message=\"{}\">{}</failure>\n    </testcase>\n",
                        escaped(message),
                        details.join("\n")
                    )
                });
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}
