//! Errors for a loaded file that holds no policy and no data: a misspelt key, a test suite, or
//! another tool's file that lies in the directory.

use super::file_kind::IGNORE_FILE;
use super::native::{DATA_KEYS, POLICY_KEYS, RULE_KEYS, is_or_has_rule};
use super::reader::Reader;
use super::syntax::Node;
use crate::model::source::{Diagnostic, Position};
use crate::model::text::{did_you_mean, quoted};

/// What other tools call their files, up to the first dot.
const OTHER_TOOLS: [&str; 12] = [
    "kustomization",
    "package",
    "package-lock",
    "pnpm-lock",
    "tsconfig",
    "chart",
    "values",
    "compose",
    "docker-compose",
    "renovate",
    "skaffold",
    "catalog-info",
];
const KNOWN_KEYS: [&[&str]; 3] = [POLICY_KEYS, DATA_KEYS, RULE_KEYS];

/// Whether a document has the keys of a test suite.
pub fn is_suite(node: &Node) -> bool {
    node.has_any(&["tests", "invariants"])
}

/// Reports a document that no reader takes, with the likeliest reason.
pub fn report_unrecognised(reader: &mut Reader<'_>, node: &Node) {
    if is_suite(node) {
        let hint = "name the file like NAME_test.yaml";
        return reader.error(node.at, "a test suite in a policy file", hint);
    }
    let entries = node.entries().unwrap_or_default();
    if !node.is_map() || entries.iter().any(|(key, _)| is_misspelt(key)) {
        reader.keys(node, "a document", &KNOWN_KEYS);
        return;
    }
    let first_key = quoted(entries.first().map_or("", |(key, _)| key));
    let message = format!("this document, with the key {first_key}, is not a policy or its data");
    let keep_out = keep_out_hint(&reader.source.name);
    let hint = format!("a policy has `rules`; if it is another tool's file, {keep_out}");
    reader.error(node.at, message, hint);
}

/// Whether a key is nearly one that would have made its document a policy or data.
fn is_misspelt(key: &str) -> bool {
    let is_known = KNOWN_KEYS.iter().any(|keys| keys.contains(&key));
    let telling_keys = ["rules", "policies", "effect"].iter().chain(DATA_KEYS);
    !is_known && did_you_mean(key, telling_keys.copied()).is_some()
}

/// Gives another tool's file one error that says so, in place of one for each of its keys.
pub fn explain_other_tools(reader: &mut Reader<'_>, documents: &[Node]) {
    if reader.diagnostics.is_empty() || documents.iter().any(is_or_has_rule) {
        return;
    }
    let name = &reader.source.name;
    let is_for_kubernetes = documents.iter().any(|document| document.has("apiVersion"));
    if is_for_kubernetes || has_other_tools_name(name) {
        let at = documents.first().map_or(Position::START, |first| first.at);
        let message = "this file is not a policy, but another tool's";
        reader.diagnostics = vec![Diagnostic::error(
            reader.source,
            at,
            message,
            keep_out_hint(name),
        )];
    }
}

fn has_other_tools_name(path: &str) -> bool {
    let base = path.rsplit('/').next().unwrap_or("");
    let stem = base.split('.').next().unwrap_or("");
    OTHER_TOOLS
        .iter()
        .any(|tool| tool.eq_ignore_ascii_case(stem))
}

fn keep_out_hint(name: &str) -> String {
    let line = quoted(name);
    format!("move it elsewhere, or keep it out with a line {line} in the directory's {IGNORE_FILE}")
}
