//! An answer, and the tree that explains it.

use super::{BOLD, DIM, GREEN, RED, YELLOW, paint, plain};
use crate::model::answer::{
    Decision, EvaluationError, Extras, Outcome, Reason, Step, StepKind, Via,
};

/// Such as `allowed by rule edit of policy documents, via role editor`.
pub fn verdict(decision: &Decision<'_>) -> String {
    let policy = format!("policy {}", paint(BOLD, &decision.policy_id));
    let rule = format!("rule {} of {policy}", paint(BOLD, &decision.rule_id));
    let via = decision
        .via
        .as_ref()
        .filter(|via| **via != Via::Everyone)
        .map(|via| format!(", via {}", plain(&via.to_string())))
        .unwrap_or_default();
    let why = match decision.reason {
        Reason::Matched if decision.policy_id.is_empty() => ": the route is public".to_owned(),
        Reason::Indeterminate if decision.policy_id.is_empty() => String::new(),
        Reason::Matched | Reason::ExplicitDeny => format!(" by {rule}{via}"),
        Reason::Indeterminate => format!(": {rule} could not be ruled out"),
        Reason::GuardNotPassed => format!(
            ": the guard {} was not passed",
            paint(BOLD, &decision.policy_id)
        ),
        Reason::ObligationFailed => format!(": an obligation of {rule} is not met"),
        Reason::NoMatch => ": nothing permits it".to_owned(),
        Reason::InvalidRequest => ": the request is invalid".to_owned(),
        Reason::InvalidToken => ": it has no valid token".to_owned(),
    };
    let word = if decision.allowed {
        paint(GREEN, "allowed")
    } else {
        paint(RED, "denied")
    };
    if decision.allowed {
        word + &why
    } else {
        format!(
            "{word}{why} {}",
            paint(DIM, &format!("({})", decision.reason.name()))
        )
    }
}

pub fn decision(decision: &Decision<'_>, was_explained: bool) -> String {
    let Extras {
        obligations,
        challenge,
        message,
        errors,
        trace: steps,
    } = decision.extras();
    let mut text = verdict(decision) + "\n";
    if !message.is_empty() {
        text += &format!("  message: {}\n", plain(message));
    }
    if !challenge.is_empty() {
        text += &format!("  challenge: {}\n", plain(challenge));
    }
    for obligation in obligations {
        text += &format!("  obligation: {}\n", plain(&obligation.to_string()));
    }
    text += &doubts(errors);
    match &steps[..] {
        [] if was_explained && decision.reason == Reason::NoMatch => {
            text + "\nNo rule covers this action on this type.\n"
        }
        [] => text,
        steps => text + "\n" + &trace(steps),
    }
}

pub fn doubts(doubts: &[EvaluationError]) -> String {
    let line = |doubt: &EvaluationError| match doubt.rule_id.as_str() {
        "" => format!("  {}\n", plain(&doubt.message)),
        rule => format!(
            "  {} {}: {}\n",
            paint(YELLOW, "unknown"),
            plain(&format!("in {}/{rule}", doubt.policy_id)),
            plain(&doubt.message)
        ),
    };
    doubts.iter().map(line).collect()
}

pub fn trace(steps: &[Step]) -> String {
    let mut text = String::new();
    // For each level above the current step, whether a sibling is still to come there.
    let mut continues: Vec<bool> = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        let has_sibling = steps[index + 1..]
            .iter()
            .find(|later| later.depth <= step.depth)
            .is_some_and(|later| later.depth == step.depth);
        continues.resize(step.depth.min(200) as usize, false);
        let stem: String = continues
            .iter()
            .skip(1)
            .map(|continues| if *continues { "│  " } else { "   " })
            .collect();
        let (branch, below) = match (step.depth, has_sibling) {
            (0, _) => ("", ""),
            (_, true) => ("├─ ", "│  "),
            (_, false) => ("└─ ", "   "),
        };
        continues.push(has_sibling);
        text += &format!(
            "{}{}\n",
            paint(DIM, &format!("{stem}{branch}")),
            headline(step)
        );
        let has_children = steps
            .get(index + 1)
            .is_some_and(|next| next.depth > step.depth);
        let margin = format!("{stem}{below}{}", if has_children { "│ " } else { "  " });
        let values = step
            .values
            .iter()
            .map(|seen| format!("{} = {}", seen.path, seen.value))
            .collect::<Vec<_>>()
            .join(", ");
        for detail in [&values, &step.note]
            .into_iter()
            .filter(|detail| !detail.is_empty())
        {
            text += &format!("{}\n", paint(DIM, &format!("{margin}{detail}")));
        }
    }
    text
}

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
    match step.kind {
        StepKind::Policy => format!("policy {}: {}", paint(BOLD, &step.text), paint(style, word)),
        StepKind::Rule => format!(
            "rule {}: {}",
            paint(BOLD, &step.text),
            paint(
                if step.outcome == Outcome::False {
                    DIM
                } else {
                    style
                },
                word
            )
        ),
        StepKind::Modifier => format!("{} modifier {}", paint(style, mark), plain(&step.text)),
        StepKind::Obligation => format!("{} obligation {}", paint(style, mark), plain(&step.text)),
        StepKind::Test | StepKind::Relationship => {
            format!("{} {}", paint(style, mark), plain(&step.text))
        }
    }
}
