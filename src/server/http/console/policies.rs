//! The console's list of policies.

use std::cell::LazyCell;

use serde_json::{Value as Json, json};

use crate::engine::Snapshot;
use crate::model::file::File;
use crate::model::policy::Policy;
use crate::model::source::Source;
use crate::model::text::abridged;

const MAX_SHOWN: usize = 200;
const MAX_WORDS: usize = 10;
const MAX_SOURCE_LINES: u32 = 400;
const MAX_LINE_CHARACTERS: usize = 2000;

/// The policies in whose id, description, assignment, file or source every word of `text` occurs.
pub fn search(snapshot: &Snapshot, text: &str) -> Json {
    let words: Vec<String> = text
        .split_whitespace()
        .take(MAX_WORDS)
        .map(str::to_lowercase)
        .collect();
    let mut shown = Vec::new();
    let mut total = 0;
    for file in &snapshot.files {
        let mut starts: Vec<u32> = file.policies.iter().map(|policy| policy.at.line).collect();
        starts.sort_unstable();
        // A file's text is kept compressed, so it is expanded only if it is needed.
        let text = LazyCell::new(|| file.source.expanded());
        for policy in &file.policies {
            let next = starts.get(starts.partition_point(|start| *start <= policy.at.line));
            let source = LazyCell::new(|| source(&text, policy, next.copied()));
            if !words.is_empty() && !has_every_word(file, policy, &source, &words) {
                continue;
            }
            total += 1;
            if shown.len() < MAX_SHOWN {
                shown.push(describe(file, policy, &source));
            }
        }
    }
    json!({ "policies": shown, "total": total })
}

fn has_every_word(file: &File, policy: &Policy, source: &str, words: &[String]) -> bool {
    let Policy {
        id,
        description,
        assign,
        ..
    } = policy;
    let all = format!(
        "{} {description} {assign} {} {source}",
        id.item, file.source.name
    )
    .to_lowercase();
    words.iter().all(|word| all.contains(word))
}

/// The policy's text: from its first line to `next`, where the next policy starts, or to where its
/// own indentation ends.
fn source(text: &Source, policy: &Policy, next: Option<u32>) -> String {
    let indent = |line: &str| {
        line.bytes()
            .take(200)
            .take_while(|byte| *byte == b' ')
            .count()
    };
    let first = policy.at.line;
    let own_indent = indent(&text.line(first));
    let end = next.unwrap_or(u32::MAX).min(first + MAX_SOURCE_LINES);
    let mut lines = Vec::new();
    for number in first..end {
        let line = text.line(number);
        if line.starts_with("---") || !line.is_empty() && indent(&line) < own_indent {
            break;
        }
        lines.push(abridged(&line, MAX_LINE_CHARACTERS).into_owned());
    }
    lines.join("\n").trim_end().to_owned()
}

fn describe(file: &File, policy: &Policy, source: &str) -> Json {
    let mut rules = 0;
    policy.each_rule(&mut |_, _| rules += 1);
    json!({
        "id": policy.id.item,
        "description": policy.description,
        "active": !policy.inactive,
        "priority": policy.priority,
        "algorithm": policy.algorithm.name(),
        "guard": policy.guard,
        "overridable": policy.overridable,
        "assign": policy.assign.to_string(),
        "tenant": policy.tenant.as_deref(),
        "application": policy.application.as_deref(),
        "modifiers": policy.modifiers.iter().map(|modifier| modifier.name).collect::<Vec<_>>(),
        "rules": rules,
        "file": file.source.name,
        "line": policy.at.line,
        "source": abridged(source, 20_000),
    })
}
