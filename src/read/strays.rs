//! Files in the wrong place: a policy that is skipped for its name, and another tool's file that is taken for one.

use super::syntax::{self, Node, Syntax};
use super::{EMPTY_FILE_HINT, IGNORE_FILE, Reader, native};
use crate::model::file::File;
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::{Diagnostic, Position, Source};
use crate::model::text::quoted;

/// One of these stands near the start of anything that is worth parsing.
const TELLTALES: [&str; 18] = [
    "effect",
    "actions",
    "rules",
    "policies",
    "permissions",
    "relationships",
    "roles",
    "groups",
    "subjects",
    "resources",
    "tenants",
    "vars",
    "defs",
    "edition",
    "issuers",
    "routes",
    "schema 1.",
    "module ",
];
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

/// A quick look at the start of a file, before [`holds_policy`] parses it.
pub fn may_hold_policy(start: &[u8]) -> bool {
    // Without its NULs, UTF-16 reads as ASCII.
    let text = String::from_utf8_lossy(start).replace('\0', "");
    TELLTALES.iter().any(|word| text.contains(word)) || other_language(start).is_some()
}

/// Whether a file that is skipped for its name holds something that its author may expect to be enforced.
pub fn holds_policy(bytes: &[u8]) -> bool {
    holds_own_policy(bytes) || other_language(bytes).is_some()
}

/// The language of a policy that sayso cannot read, told by how its lines start.
fn other_language(bytes: &[u8]) -> Option<&'static str> {
    let text = String::from_utf8_lossy(bytes);
    // A manual may well quote such a policy.
    if text.contains("```") {
        return None;
    }
    let lines: Vec<String> = text
        .lines()
        .map(|line| line.replace([' ', '\t'], "").to_ascii_lowercase())
        .collect();
    let has_line = |starts: &[&str]| {
        lines
            .iter()
            .any(|line| starts.iter().any(|start| line.starts_with(start)))
    };
    if has_line(&["resource\"vengtoo_", "resource\"nembl_", "resource\"nile_"])
        && text.contains("polic")
    {
        Some("Terraform")
    } else if has_line(&["[[rules]]", "[[policies"]) && has_line(&["effect="]) {
        Some("TOML")
    } else if has_line(&["permit(", "forbid("]) && text.contains("principal") {
        Some("Cedar")
    } else if has_line(&["package"])
        && has_line(&[
            "defaultallow",
            "allow{",
            "allowif",
            "deny[",
            "denyif",
            "denycontains",
        ])
    {
        Some("Rego")
    } else {
        None
    }
}

/// Whether a file of any name holds what would load, or be a policy's mistake, under another.
fn holds_own_policy(bytes: &[u8]) -> bool {
    let loads = |name| {
        let file = super::read_file(name, bytes.to_vec());
        let has_content = file.feeds_graph() || !file.policies.is_empty() || !file.data.is_empty();
        has_content && file.diagnostics.is_empty()
    };
    let has_rule = |syntax| {
        let text = syntax::decode("", bytes.to_vec())
            .map(|source| source.text)
            .unwrap_or_default();
        syntax::parse(&text, syntax).is_ok_and(|parsed| {
            parsed
                .documents
                .iter()
                .flat_map(Node::items)
                .any(is_or_has_rule)
        })
    };
    has_rule(Syntax::Yaml)
        || has_rule(Syntax::Json)
        || ["a.yaml", "a.json", "a.fga"].into_iter().any(loads)
}

fn is_or_has_rule(node: &Node) -> bool {
    let mut parts = ["rules", "policies"]
        .into_iter()
        .filter_map(|key| node.get(key)?.as_list())
        .flatten();
    let effect = node.get("effect").and_then(Node::as_str);
    effect.is_some_and(|word| {
        native::EFFECTS
            .iter()
            .any(|(known, _)| known.eq_ignore_ascii_case(word))
    }) || parts.any(is_or_has_rule)
}

/// A file whose name is not one that sayso loads.
pub fn read_skipped(name: &str, bytes: Vec<u8>) -> File {
    let slip = if name == IGNORE_FILE {
        let message = "the list of ignored files is empty, so nothing is kept out";
        bytes.is_empty().then(|| {
            Slip::new(
                SlipCode::EmptyIgnoreList,
                Position::START,
                message,
                EMPTY_FILE_HINT,
            )
        })
    } else if let Some(language) = other_language(&bytes).filter(|_| !holds_own_policy(&bytes)) {
        let message = format!("this file holds a policy in {language}, which sayso does not read");
        let hint = format!("write it as YAML or JSON; to keep it out, list it in {IGNORE_FILE}");
        Some(Slip::new(SlipCode::SkippedPolicy, Position::START, message, hint).since_edition(3))
    } else {
        let message = "this file holds a policy or its data, and is not loaded because of its name";
        let hint = format!(
            "end its name in .yaml, .json or .fga; to keep it out, list it in {IGNORE_FILE}"
        );
        Some(Slip::new(
            SlipCode::SkippedPolicy,
            Position::START,
            message,
            hint,
        ))
    };
    let slips = Vec::from_iter(slip);
    File {
        source: syntax::decode(name, bytes).unwrap_or_else(|_| Source::new(name, String::new())),
        slips,
        ..File::default()
    }
}

pub fn keep_out_hint(name: &str) -> String {
    format!(
        "move it elsewhere, or keep it out with a line {} in the directory's {IGNORE_FILE}",
        quoted(name)
    )
}

/// Another tool's file gets one error that says so, in place of one for each of its keys.
pub fn explain_other_tools(reader: &mut Reader<'_>, documents: &[Node]) {
    let name = &reader.source.name;
    let stem = name
        .rsplit('/')
        .next()
        .and_then(|base| base.split('.').next())
        .unwrap_or("")
        .to_ascii_lowercase();
    let is_theirs = OTHER_TOOLS.contains(&stem.as_str())
        || documents.iter().any(|document| document.has("apiVersion"));
    if is_theirs && !reader.diagnostics.is_empty() && !documents.iter().any(is_or_has_rule) {
        let (at, message) = (
            documents.first().map_or(Position::START, |first| first.at),
            "this file is not a policy, but another tool's",
        );
        reader.diagnostics = vec![Diagnostic::error(
            reader.source,
            at,
            message,
            keep_out_hint(name),
        )];
    }
}
