//! Deciding with a remote relationship checker, and still without I/O: find the questions that can change the
//! answer, let the caller fetch them, and evaluate again.

use std::cell::RefCell;

use super::Query;
use super::call::Call;
use super::evaluate::{Checker, Evaluator, Facts};
use super::index::Breadth;
use super::program::{Candidates, Obligation, PolicyId, RuleId};
use crate::expr::Silent;
use crate::model::{Decision, Effect, HashMap, InvalidRequest, Reason, RelationAnswer, RelationQuestion, Truth};

pub type Answers = HashMap<RelationQuestion, RelationAnswer>;

/// With more open questions than this, trying each combination of answers would cost more than asking them all.
const MAX_WEIGHED: usize = 6;

/// What a question is taken to have as its answer, while questions are weighed.
fn supposed(truth: Truth) -> RelationAnswer {
    match truth {
        Truth::Unknown => RelationAnswer::Failed(String::new()),
        known => RelationAnswer::Known(known == Truth::True),
    }
}

impl<'s> Call<'s, '_> {
    /// The questions whose answers can change the decision.
    pub fn questions(&self, query: &Query<'_>) -> Result<Vec<RelationQuestion>, InvalidRequest> {
        let open = self.open_questions(query)?;
        if open.len() > MAX_WEIGHED {
            return Ok(open);
        }
        let needed: Vec<bool> = (0..open.len()).map(|question| self.matters(query, &open, question)).collect();
        Ok(open.into_iter().zip(needed).filter_map(|(question, needed)| needed.then_some(question)).collect())
    }

    /// `answers` must hold everything that [`Self::questions`] returned for this query.
    pub fn decide_with(&self, query: &Query<'_>, answers: &Answers) -> Result<Decision<'s>, InvalidRequest> {
        self.refuse_relationships(query)?;
        Ok(self.with_answers(query, answers, |facts| self.decide_on(facts)))
    }

    /// Ignoring a request's own relationships could drop a ban, and a remote checker cannot take them.
    fn refuse_relationships(&self, query: &Query<'_>) -> Result<(), InvalidRequest> {
        if query.relationships.is_empty() && self.defaults.relationships.is_empty() {
            return Ok(());
        }
        Err(InvalidRequest(
            "relationships cannot be sent while SpiceDB answers `rel`; write them to SpiceDB".to_owned(),
        ))
    }

    pub(super) fn with_answers<R>(
        &self,
        query: &Query<'_>,
        answers: &Answers,
        body: impl FnOnce(&Facts<'_>) -> R,
    ) -> R {
        let look_up = |question| answers.get(&question).cloned().unwrap_or(RelationAnswer::NotAsked);
        self.with_facts(query, Checker::Remote(&look_up), body)
    }

    /// Every question that some combination of answers could lead the evaluator to.
    pub fn open_questions(&self, query: &Query<'_>) -> Result<Vec<RelationQuestion>, InvalidRequest> {
        self.refuse_relationships(query)?;
        let open = RefCell::new(Vec::new());
        let record = |question| {
            open.borrow_mut().push(question);
            supposed(Truth::Unknown)
        };
        self.with_facts(query, Checker::Remote(&record), |facts| {
            let program = &self.snapshot.program;
            let mut candidates = Candidates::new();
            facts.candidates(Breadth::Exact, &mut candidates);
            let mut evaluator = Evaluator::new(facts, Silent);
            program.by_top_level(&candidates).for_each(|(policy, rules)| survey(&mut evaluator, policy, rules, &open));
        });
        let mut seen = crate::model::HashSet::default();
        Ok(open.into_inner().into_iter().filter(|question| seen.insert(question.clone())).collect())
    }

    /// Whether, for some answers to the others, the answer to `open[question]` shows in the decision.
    fn matters(&self, query: &Query<'_>, open: &[RelationQuestion], question: usize) -> bool {
        (0..1_u32 << open.len()).filter(|others| others & 1 << question == 0).any(|others| {
            let decide = |truth| {
                let suppose = |asked| match open.iter().position(|known| *known == asked) {
                    Some(index) if index != question => supposed((others & 1 << index != 0).into()),
                    _ => supposed(truth),
                };
                self.with_facts(query, Checker::Remote(&suppose), |facts| {
                    Evaluator::new(facts, Silent).decide(&self.snapshot.program, Breadth::Exact)
                })
            };
            let (no, yes) = (decide(Truth::False), decide(Truth::True));
            let (if_no, if_yes) = (no.extras(), yes.extras());
            if (no.allowed, &if_no.challenge, &if_no.obligations)
                != (yes.allowed, &if_yes.challenge, &if_yes.obligations)
                || (&no.policy_id, &no.rule_id) == (&yes.policy_id, &yes.rule_id) && if_no.message != if_yes.message
            {
                return true;
            }
            // Unasked, it counts as false. That must not be what the reported rule rests on.
            let unsure = decide(Truth::Unknown);
            let rests_on_it = |no: &Decision<'_>| {
                (no.reason, &no.policy_id, &no.rule_id) != (unsure.reason, &unsure.policy_id, &unsure.rule_id)
            };
            no.reason != Reason::NoMatch && rests_on_it(&no)
        })
    }
}

/// Evaluates every rule of a policy that applies, whatever its algorithm would reach.
fn survey(
    evaluator: &mut Evaluator<'_, Silent>,
    policy: PolicyId,
    rules: &[RuleId],
    open: &RefCell<Vec<RelationQuestion>>,
) {
    let program = &evaluator.facts.snapshot.program;
    let policy = program.policy(policy);
    if evaluator.applies(policy) == Truth::False {
        return;
    }
    if !policy.members.is_empty() {
        return program.by_member(policy, rules).for_each(|(member, rules)| survey(evaluator, member, rules, open));
    }
    for rule in rules.iter().map(|rule| program.rule(*rule)) {
        // A def that an earlier rule has used must bring up its questions again, since that rule's may have been dropped.
        let (before, mut evaluator) = (open.borrow().len(), Evaluator::new(evaluator.facts, Silent));
        let truth = if evaluator.is_covered_by(rule) { evaluator.rule(rule) } else { Truth::False };
        if truth != Truth::Unknown {
            open.borrow_mut().truncate(before);
        }
        let mut evaluator = Evaluator::new(evaluator.facts, Silent);
        for expr in rule.obligations().iter().flat_map(Obligation::exprs).filter(|_| truth != Truth::False) {
            evaluator.value(expr);
        }
        let may_deny = if rule.effect == Effect::Deny { truth != Truth::False } else { truth != Truth::True };
        program.message(rule).iter().filter(|_| may_deny).for_each(|part| _ = evaluator.value(part));
    }
}
