//! A test report as JUnit XML.

use super::{CaseResult, TestReport};
use crate::model::printable;

fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// `explain` gives the lines that go with a failure.
pub fn junit(report: &TestReport<'_>, explain: impl Fn(&CaseResult<'_>) -> String) -> String {
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites tests=\"{}\" failures=\"{}\">\n",
        report.cases.len(),
        report.failed
    );
    for cases in report.cases.chunk_by(|a, b| a.file == b.file) {
        let (file, failures) = (escaped(&cases[0].file), cases.iter().filter(|case| !case.passed).count());
        xml += &format!("  <testsuite name=\"{file}\" tests=\"{}\" failures=\"{failures}\">\n", cases.len());
        for case in cases {
            let name = escaped(&format!("{}: {}", case.test, case.request));
            xml +=
                &format!("    <testcase name=\"{name}\" classname=\"{file}\" file=\"{file}\" line=\"{}\"", case.line);
            xml += &case.failure.as_ref().map_or("/>\n".to_owned(), |failure| {
                let details: Vec<String> = explain(case).lines().map(escaped).collect();
                format!(
                    ">\n      <failure message=\"{}\">{}</failure>\n    </testcase>\n",
                    escaped(&failure.message),
                    details.join("\n")
                )
            });
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}
