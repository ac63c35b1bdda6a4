//! Deciding with a remote relationship checker, and still without I/O.
//!
//! The caller works in rounds. It asks [`open_questions`] what a request needs to know, fetches
//! that, and asks again, since an answer may lead to a new question. When nothing is open, it
//! decides with [`decide`].
//!
//! INVARIANT: a question without an answer is unknown, never false. So a mistake in choosing the
//! questions, or a caller that stops early, can deny a request but cannot allow one.

use std::cell::RefCell;

use super::call::Call;
use super::evaluate::{Evaluator, Facts, RelationChecker};
use super::index::Breadth;
use super::query::Query;
use crate::expr::Silent;
use crate::model::answer::Decision;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{RelationAnswer, RelationQuestion};
use crate::model::request::InvalidRequest;

/// The questions of one call may take this much memory. They are copied several times on their way
/// to the checker.
const MAX_QUESTION_BYTES: usize = 4 << 20;

/// What the remote checker has said so far in one call.
#[derive(Default)]
pub struct Answers {
    known: HashMap<RelationQuestion, RelationAnswer>,
    /// The memory that the questions of `known` take.
    bytes: usize,
    /// Why asking stopped while questions were still open.
    stopped: Option<&'static str>,
}

impl Answers {
    pub fn add(&mut self, answers: impl IntoIterator<Item = (RelationQuestion, RelationAnswer)>) {
        for (question, answer) in answers {
            self.bytes += question.footprint();
            self.known.insert(question, answer);
        }
    }

    /// Gives `why` as the reason why each question that is still open has no answer.
    pub fn stop(&mut self, why: &'static str) {
        self.stopped = Some(why);
    }

    /// An empty set for the next round, with memory for as many questions as the call may still
    /// ask.
    pub fn next_round(&self) -> Questions {
        Questions::with_memory(MAX_QUESTION_BYTES.saturating_sub(self.bytes))
    }

    fn get(&self, question: &RelationQuestion) -> RelationAnswer {
        match (self.known.get(question), self.stopped) {
            (Some(answer), _) => answer.clone(),
            (None, Some(why)) => RelationAnswer::Failed(why.to_owned()),
            (None, None) => RelationAnswer::NotAsked,
        }
    }
}

/// The questions of one round, up to a limit on their memory.
pub struct Questions {
    set: HashSet<RelationQuestion>,
    free_bytes: usize,
    /// Whether a question was dropped because it did not fit.
    has_overflowed: bool,
}

impl Questions {
    fn with_memory(free_bytes: usize) -> Self {
        Self {
            set: HashSet::default(),
            free_bytes,
            has_overflowed: false,
        }
    }

    fn insert(&mut self, question: RelationQuestion) {
        if self.set.contains(&question) {
            return;
        }
        match self.free_bytes.checked_sub(question.footprint()) {
            Some(left) => {
                self.free_bytes = left;
                self.set.insert(question);
            }
            None => self.has_overflowed = true,
        }
    }

    pub fn add(&mut self, more: Self) {
        self.has_overflowed |= more.has_overflowed;
        for question in more.set {
            self.insert(question);
        }
    }

    /// Whether there is nothing to ask, not even a question that did not fit.
    pub fn is_settled(&self) -> bool {
        self.set.is_empty() && !self.has_overflowed
    }

    pub fn into_set(self) -> HashSet<RelationQuestion> {
        self.set
    }
}

/// The questions that deciding runs into. There are none if the decision stands whatever their
/// answers are.
pub fn open_questions(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    answers: &Answers,
) -> Result<Questions, InvalidRequest> {
    refuse_relationships(call, query)?;
    let (open, stands) = gather(call, query, answers, RelationAnswer::NotAsked, |facts| {
        Evaluator::new(facts, Silent).decision_stands(&call.snapshot.program)
    });
    Ok(if stands { answers.next_round() } else { open })
}

/// The questions that deciding would run into if every open one were answered no, or every one yes.
///
/// Evaluation stops at many an unknown, so without this a `filter` over 100 teams would take 100
/// rounds. The guesses only choose what to ask, and the decisions that come of them are dropped.
pub fn likely_questions(call: &Call<'_, '_>, query: &Query<'_>, answers: &Answers) -> Questions {
    let mut likely = answers.next_round();
    for guess in [false, true] {
        let stand_in = RelationAnswer::Known(guess);
        let (open, _) = gather(call, query, answers, stand_in, |facts| {
            Evaluator::new(facts, Silent).decide(&call.snapshot.program, Breadth::Exact)
        });
        likely.add(open);
    }
    likely
}

/// Decides with the answers that have been fetched.
pub fn decide<'s>(
    call: &Call<'s, '_>,
    query: &Query<'_>,
    answers: &Answers,
) -> Result<Decision<'s>, InvalidRequest> {
    with_answers(call, query, answers, |facts| call.decide_on(facts))
}

/// Runs `body` on facts in which `answers` say which relationships hold.
pub(super) fn with_answers<R>(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    answers: &Answers,
    body: impl FnOnce(&Facts<'_>) -> R,
) -> Result<R, InvalidRequest> {
    refuse_relationships(call, query)?;
    let look_up = |question| answers.get(&question);
    Ok(call.with_facts(query, RelationChecker::Remote(&look_up), body))
}

/// Runs `body`, notes each question that has no answer yet, and gives `stand_in` as its answer.
pub(super) fn gather<R>(
    call: &Call<'_, '_>,
    query: &Query<'_>,
    answers: &Answers,
    stand_in: RelationAnswer,
    body: impl FnOnce(&Facts<'_>) -> R,
) -> (Questions, R) {
    let open = RefCell::new(answers.next_round());
    let look_up = |question| match answers.get(&question) {
        RelationAnswer::NotAsked => {
            open.borrow_mut().insert(question);
            stand_in.clone()
        }
        answer => answer,
    };
    let result = call.with_facts(query, RelationChecker::Remote(&look_up), body);
    (open.into_inner(), result)
}

/// Ignoring a request's own relationships could drop a ban, and a remote checker cannot take them.
pub(super) fn refuse_relationships(
    call: &Call<'_, '_>,
    query: &Query<'_>,
) -> Result<(), InvalidRequest> {
    if query.relationships.is_empty() && call.defaults.request.relationships.is_empty() {
        return Ok(());
    }
    let message = "relationships cannot be sent while SpiceDB answers `rel`; write them to SpiceDB";
    Err(InvalidRequest(message.to_owned()))
}
