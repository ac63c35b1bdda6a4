//! What one policy yields on its own, with a trace. This is `TryPolicy`, and `sayso try`.
//!
//! Each function takes a call on the snapshot of an [`Isolated`] policy.

use super::call::{Call, MAX_TRACE_STEPS};
use super::draft::Isolated;
use super::evaluate::{Evaluator, Facts, Tally};
use super::index::Breadth;
use super::program::{Candidates, PolicyId};
use super::query::Query;
use super::remote::{self, Answers, Questions};
use crate::expr::Recorder;
use crate::model::answer::{Extras, Outcome, Step, StepKind, Trial};
use crate::model::data::RelationAnswer;
use crate::model::request::InvalidRequest;
use crate::model::text::quoted;

/// The number of the one policy that an [`Isolated`] snapshot has.
const THE_POLICY: PolicyId = 0;

/// The note on the trace of a policy that is assigned to nobody.
const UNASSIGNED: &str =
    "it is assigned to nobody yet, so it is tried as if it were assigned to this subject";

/// Tries the policy. `answers` are those of a remote checker, if there is one.
pub fn run(
    policy: &Isolated,
    call: &Call<'_, '_>,
    query: &Query<'_>,
    answers: Option<&Answers>,
) -> Result<Trial, InvalidRequest> {
    let mut trial = match answers {
        Some(answers) => remote::with_answers(call, query, answers, evaluate)?,
        None => call.with_local_facts(query, evaluate)?,
    };
    if policy.is_unassigned
        && let Some(first) = trial.trace.first_mut()
    {
        first.note = match first.note.as_str() {
            "" => UNASSIGNED.to_owned(),
            note => format!("{UNASSIGNED}; {note}"),
        };
    }
    Ok(trial)
}

/// The questions for a remote checker. An author wants to see every test, so these are all that the
/// trace runs into, whether or not they matter.
pub fn open_questions(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    answers: &Answers,
) -> Result<Questions, InvalidRequest> {
    remote::refuse_relationships(call, query)?;
    let (open, _) = remote::gather(call, query, answers, RelationAnswer::NotAsked, evaluate);
    Ok(open)
}

/// Evaluates the policy alone. Its verdict is not combined with others, so a guard's permit shows.
fn evaluate(facts: &Facts<'_>) -> Trial {
    let program = &facts.snapshot.program;
    let mut candidates = Candidates::new();
    facts.candidates(Breadth::NearMisses, &mut candidates);

    let mut tally = Tally::default();
    let mut evaluator = Evaluator::new(facts, Recorder::new(MAX_TRACE_STEPS));
    let verdict = evaluator.top_level(THE_POLICY, &candidates, &mut tally);
    let mut decision = evaluator.conclude(program, verdict, &tally);
    let mut trace = evaluator.tracer.finish();
    if candidates.is_empty() {
        trace.push(Step {
            depth: 1,
            kind: StepKind::Test,
            text: format!(
                "a rule covers {} on {}",
                quoted(facts.query.action),
                quoted(&facts.query.resource.kind)
            ),
            outcome: Outcome::False,
            values: Vec::new(),
            note: String::new(),
        });
    }
    let Extras {
        challenge, errors, ..
    } = decision.take_extras();
    Trial {
        policy_id: program.policy(THE_POLICY).id.clone(),
        outcome: verdict.outcome(),
        rule_id: decision.rule_id.into(),
        challenge,
        errors,
        trace,
    }
}
