//! The console's list of policies.

use std::borrow::Cow;
use std::cell::LazyCell;

use serde_json::{Value as Json, json};

use crate::engine::Snapshot;
use crate::model::file::File;
use crate::model::policy::Policy;
use crate::model::source::Source;
use crate::model::text::abridged;

const MAX_SHOWN: usize = 200;
const MAX_SOURCE_LINES: u32 = 400;

/// The policies in whose id, description, assignment, file or source every word of `text` occurs.
pub fn search(snapshot: &Snapshot, text: &str) -> Json {
    let words: Vec<String> = text
        .split_whitespace()
        .take(10)
        .map(str::to_lowercase)
        .collect();
    let (mut shown, mut total) = (Vec::new(), 0);
    for file in &snapshot.files {
        let mut starts: Vec<u32> = file.policies.iter().map(|policy| policy.at.line).collect();
        starts.sort_unstable();
        let text = LazyCell::new(|| file.source.expanded());
        for policy in &file.policies {
            let next = starts.get(starts.partition_point(|start| *start <= policy.at.line));
            let source = || source(&text, policy, next.copied());
            let said = || {
                format!(
                    "{} {} {} {} {}",
                    policy.id.item,
                    policy.description,
                    policy.assign,
                    file.source.name,
                    source()
                )
                .to_lowercase()
            };
            if words.is_empty()
                || Some(said()).is_some_and(|said| words.iter().all(|word| said.contains(word)))
            {
                total += 1;
                shown.extend((shown.len() < MAX_SHOWN).then(|| describe(file, policy, &source())));
            }
        }
    }
    json!({ "policies": shown, "total": total })
}

/// From the policy's first line to where the next one starts, or its own indentation ends.
fn source(text: &Source, policy: &Policy, next: Option<u32>) -> String {
    let indent = |line: &str| {
        line.bytes()
            .take(200)
            .take_while(|byte| *byte == b' ')
            .count()
    };
    let first = text.line(policy.at.line);
    let is_inside = |line: &Cow<'_, str>| {
        !line.starts_with("---") && (line.is_empty() || indent(line) >= indent(&first))
    };
    let lines = (policy.at.line
        ..next
            .unwrap_or(u32::MAX)
            .min(policy.at.line + MAX_SOURCE_LINES))
        .map(|number| text.line(number));
    lines
        .take_while(is_inside)
        .map(|line| abridged(&line, 2000).into_owned())
        .collect::<Vec<_>>()
        .join("\n")
        .trim_end()
        .to_owned()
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
