//! A trace, drawn as a tree.
//!
//! The steps come as a flat list in depth-first order, each with its depth:
//!
//! ```text
//! policy documents: permit
//! ├─ rule read (permit): does not match
//! │  └─ ✗ subject has role viewer
//! └─ rule edit (permit): matches
//! ```
//!
//! The third line starts with `│` because the step above it, at depth 1, has a sibling to come.

use super::style::{BOLD, DIM, GREEN, RED, YELLOW, paint, plain};
use crate::model::answer::{Outcome, Step, StepKind};

/// Deeper steps are indented no further. A sidecar's answer could claim any depth.
const MAX_INDENTED_DEPTH: u32 = 200;

/// The [`trace`] after an empty line, or nothing if there are no steps.
pub fn trace_paragraph(steps: &[Step]) -> String {
    if steps.is_empty() {
        String::new()
    } else {
        format!("\n{}", trace(steps))
    }
}

pub fn trace(steps: &[Step]) -> String {
    let mut text = String::new();
    // For each level above the current step, whether a sibling is still to come there.
    let mut open_levels: Vec<bool> = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        let later = &steps[index + 1..];
        let has_sibling = has_later_sibling(step, later);
        let has_children = later.first().is_some_and(|next| next.depth > step.depth);

        open_levels.resize(step.depth.min(MAX_INDENTED_DEPTH) as usize, false);
        let stem = stem(&open_levels);
        open_levels.push(has_sibling);

        let (branch, below_branch) = match step.depth {
            0 => ("", ""),
            _ if has_sibling => ("├─ ", "│  "),
            _ => ("└─ ", "   "),
        };
        text += &format!(
            "{}{}\n",
            paint(DIM, &format!("{stem}{branch}")),
            headline(step)
        );

        let to_children = if has_children { "│ " } else { "  " };
        for detail in [&observed_values(step), &step.note] {
            if !detail.is_empty() {
                text += &paint(DIM, &format!("{stem}{below_branch}{to_children}{detail}"));
                text += "\n";
            }
        }
    }
    text
}

fn has_later_sibling(step: &Step, later: &[Step]) -> bool {
    let after_its_children = later.iter().find(|next| next.depth <= step.depth);
    after_its_children.is_some_and(|next| next.depth == step.depth)
}

/// The vertical lines to the left of a step. Roots are not joined, so their level has none.
fn stem(open_levels: &[bool]) -> String {
    open_levels
        .iter()
        .skip(1)
        .map(|&is_open| if is_open { "│  " } else { "   " })
        .collect()
}

/// Such as `subject.id = "ana", context.mfa = true`.
fn observed_values(step: &Step) -> String {
    let values: Vec<String> = step
        .values
        .iter()
        .map(|seen| format!("{} = {}", seen.path, seen.value))
        .collect();
    values.join(", ")
}

/// Policies and rules say their outcome in a word, and smaller steps by a mark.
fn headline(step: &Step) -> String {
    let (style, mark, word) = match step.outcome {
        Outcome::True => (GREEN, "✓", "matches"),
        Outcome::False => (RED, "✗", "does not match"),
        Outcome::Unknown => (YELLOW, "?", "unknown"),
        Outcome::Permit => (GREEN, "✓", "permit"),
        Outcome::Deny => (RED, "✗", "deny"),
        Outcome::Nothing => (DIM, "·", "nothing"),
        Outcome::Skipped => (DIM, "·", "skipped"),
    };
    let text = &step.text;
    match step.kind {
        StepKind::Policy => format!("policy {}: {}", paint(BOLD, text), paint(style, word)),
        StepKind::Rule => {
            // A rule that does not match denies nothing, so it is not red.
            let style = if step.outcome == Outcome::False {
                DIM
            } else {
                style
            };
            format!("rule {}: {}", paint(BOLD, text), paint(style, word))
        }
        StepKind::Modifier => format!("{} modifier {}", paint(style, mark), plain(text)),
        StepKind::Obligation => format!("{} obligation {}", paint(style, mark), plain(text)),
        StepKind::Test | StepKind::Relationship => {
            format!("{} {}", paint(style, mark), plain(text))
        }
    }
}
