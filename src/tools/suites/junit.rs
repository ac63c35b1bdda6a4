//! A test report as JUnit XML, which CI systems display.
//!
//! Each file is a `testsuite`. Each case, and each invariant, is a `testcase`.

use super::report::{CaseResult, InvariantResult, TestReport};
use crate::model::answer::Decision;
use crate::model::text::printable;

/// A case or an invariant.
struct TestCase<'r> {
    file: &'r str,
    line: u32,
    name: String,
    /// Why it failed, if it did.
    failure: Option<String>,
    /// The answer that made it fail. An undecided invariant has none.
    decision: Option<&'r Decision<'r>>,
}

impl<'r> TestCase<'r> {
    fn of_case(case: &'r CaseResult<'r>) -> Self {
        let failure = case.failure.as_ref();
        Self {
            file: &case.file,
            line: case.line,
            name: format!("{}: {}", case.test, case.request),
            failure: failure.map(|failure| failure.message.clone()),
            decision: failure.map(|failure| &failure.decision),
        }
    }

    fn of_invariant(invariant: &'r InvariantResult<'r>) -> Self {
        Self {
            file: &invariant.file,
            line: invariant.line,
            name: invariant.name.to_string(),
            failure: invariant.failure(),
            decision: invariant.decision.as_ref(),
        }
    }
}

/// The whole document. `explain` gives the lines that go with a failure.
pub fn junit(report: &TestReport<'_>, explain: impl Fn(&Decision<'_>) -> String) -> String {
    let mut cases: Vec<TestCase<'_>> = report.cases.iter().map(TestCase::of_case).collect();
    cases.extend(report.invariants.iter().map(TestCase::of_invariant));
    cases.sort_by_key(|case| case.file);

    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xml += &format!(
        "<testsuites tests=\"{}\" failures=\"{}\">\n",
        cases.len(),
        report.failed
    );
    for suite in cases.chunk_by(|a, b| a.file == b.file) {
        let file = escaped(suite[0].file);
        let tests = suite.len();
        let failures = suite.iter().filter(|case| case.failure.is_some()).count();
        xml +=
            &format!("  <testsuite name=\"{file}\" tests=\"{tests}\" failures=\"{failures}\">\n");
        for case in suite {
            xml += &testcase_element(case, &file, &explain);
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}

/// `file` is already escaped.
fn testcase_element(
    case: &TestCase<'_>,
    file: &str,
    explain: impl Fn(&Decision<'_>) -> String,
) -> String {
    let attributes = format!(
        "name=\"{}\" classname=\"{file}\" file=\"{file}\" line=\"{}\"",
        escaped(&case.name),
        case.line
    );
    let Some(message) = &case.failure else {
        return format!("    <testcase {attributes}/>\n");
    };
    // Line by line, since escaping would take the line breaks too.
    let explanation = case.decision.map(explain).unwrap_or_default();
    let lines: Vec<String> = explanation.lines().map(escaped).collect();
    let failure = format!(
        "<failure message=\"{}\">{}</failure>",
        escaped(message),
        lines.join("\n")
    );
    format!("    <testcase {attributes}>\n      {failure}\n    </testcase>\n")
}

/// Text that is safe in an element or an attribute. XML has no way to write U+FFFE or U+FFFF.
fn escaped(text: &str) -> String {
    printable(text)
        .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
