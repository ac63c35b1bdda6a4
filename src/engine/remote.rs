//! Deciding with a remote relationship checker, and still without I/O.
//!
//! The caller works in rounds. It asks [`Call::open_questions`] what a request needs to know, fetches that, and asks
//! again, since an answer may lead to a new question. When nothing is open, it decides with [`Call::decide_with`].
//!
//! INVARIANT: a question without an answer is unknown, never false. So a mistake in choosing the questions, or a
//! caller that stops early, can deny a request but cannot allow one.

use std::cell::RefCell;

use super::Query;
use super::call::Call;
use super::evaluate::{Checker, Evaluator, Facts};
use super::index::Breadth;
use crate::expr::Silent;
use crate::model::answer::Decision;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{RelationAnswer, RelationQuestion};
use crate::model::request::InvalidRequest;

/// The questions of one call may take this much memory. They are copied several times on their way to the checker.
const MAX_QUESTION_BYTES: usize = 4 << 20;

/// What the remote checker has said so far in one call.
#[derive(Default)]
pub struct Answers {
    known: HashMap<RelationQuestion, RelationAnswer>,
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

    /// Gives `why` as the cause of doubt wherever a question has no answer.
    pub fn stop(&mut self, why: &'static str) {
        self.stopped = Some(why);
    }

    /// An empty set for the next round, with room for as many questions as the call may still ask.
    pub fn next_round(&self) -> Questions {
        Questions::with_room(MAX_QUESTION_BYTES.saturating_sub(self.bytes))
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
    has_overflowed: bool,
}

impl Questions {
    fn with_room(free_bytes: usize) -> Self {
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

    /// Whether there is nothing to ask, not even a question for which there was no room.
    pub fn is_settled(&self) -> bool {
        self.set.is_empty() && !self.has_overflowed
    }

    pub fn into_set(self) -> HashSet<RelationQuestion> {
        self.set
    }
}

impl<'s> Call<'s, '_> {
    /// The questions that deciding runs into. There are none if the decision stands whatever their answers are.
    pub fn open_questions(
        &self,
        query: &Query<'_>,
        answers: &Answers,
    ) -> Result<Questions, InvalidRequest> {
        self.refuse_relationships(query)?;
        let (open, stands) = self.gather(query, answers, RelationAnswer::NotAsked, |facts| {
            Evaluator::new(facts, Silent).decision_stands(&self.snapshot.program)
        });
        Ok(if stands { answers.next_round() } else { open })
    }

    /// The questions that deciding would run into if every open one were answered no, or every one yes.
    ///
    /// Evaluation stops at many an unknown, so without this a `filter` over 100 teams would take 100 rounds.
    /// The guesses only choose what to ask, and the decisions that come of them are dropped.
    pub fn likely_questions(&self, query: &Query<'_>, answers: &Answers) -> Questions {
        let mut likely = answers.next_round();
        for guess in [false, true] {
            let (open, _) = self.gather(query, answers, RelationAnswer::Known(guess), |facts| {
                Evaluator::new(facts, Silent).decide(&self.snapshot.program, Breadth::Exact)
            });
            likely.add(open);
        }
        likely
    }

    pub fn decide_with(
        &self,
        query: &Query<'_>,
        answers: &Answers,
    ) -> Result<Decision<'s>, InvalidRequest> {
        self.refuse_relationships(query)?;
        Ok(self.with_answers(query, answers, |facts| self.decide_on(facts)))
    }

    /// Ignoring a request's own relationships could drop a ban, and a remote checker cannot take them.
    pub(super) fn refuse_relationships(&self, query: &Query<'_>) -> Result<(), InvalidRequest> {
        if query.relationships.is_empty() && self.defaults.relationships.is_empty() {
            return Ok(());
        }
        Err(InvalidRequest(
            "relationships cannot be sent while SpiceDB answers `rel`; write them to SpiceDB"
                .to_owned(),
        ))
    }

    pub(super) fn with_answers<R>(
        &self,
        query: &Query<'_>,
        answers: &Answers,
        body: impl FnOnce(&Facts<'_>) -> R,
    ) -> R {
        self.with_facts(
            query,
            Checker::Remote(&|question| answers.get(&question)),
            body,
        )
    }

    /// Runs `body`, notes each question that has no answer yet, and gives `stand_in` as its answer.
    pub(super) fn gather<R>(
        &self,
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
        let result = self.with_facts(query, Checker::Remote(&look_up), body);
        (open.into_inner(), result)
    }
}
