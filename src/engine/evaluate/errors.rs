//! An answer's `errors`: why something was unknown.
//!
//! Deciding notes only *that* it was. Here it is evaluated once more, with a tracer that keeps the
//! causes.

use super::facts::Evaluator;
use super::tally::Unknown;
use crate::engine::program::RuleId;
use crate::expr::{Cause, CauseCollector, Site, Tracer};
use crate::model::answer::EvaluationError;

/// How many errors an answer lists.
pub const MAX_ERRORS: usize = 10;

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// The errors of the rule that the answer reports come first.
    #[cold]
    pub(super) fn evaluation_errors(
        &self,
        unknown: &[Unknown],
        reported_rule: Option<RuleId>,
    ) -> Vec<EvaluationError> {
        let program = &self.facts.snapshot.program;
        let (first, rest): (Vec<Unknown>, Vec<Unknown>) = unknown
            .iter()
            .partition(|unknown| Some(unknown.rule()) == reported_rule);
        let mut errors = Vec::new();
        for unknown in first.into_iter().chain(rest) {
            let rule = program.rule(unknown.rule());
            let site = match unknown {
                Unknown::Modifiers(..) => Site::Modifier,
                Unknown::Rule(_) | Unknown::Computed(_) => Site::Rule,
            };
            for cause in self.causes_of(unknown) {
                errors.push(EvaluationError {
                    policy_id: program.policy(rule.top).id.clone(),
                    rule_id: rule.id.clone(),
                    ..cause.to_error(site)
                });
                if errors.len() == MAX_ERRORS {
                    return errors;
                }
            }
        }
        errors
    }

    fn causes_of(&self, unknown: Unknown) -> Vec<Cause> {
        let program = &self.facts.snapshot.program;
        let mut evaluator = Evaluator::new(self.facts, CauseCollector::default());
        match unknown {
            Unknown::Rule(rule) => {
                evaluator.rule(program.rule(rule));
            }
            Unknown::Modifiers(policy, _) => {
                evaluator.applies(program.policy(policy));
            }
            Unknown::Computed(rule) => {
                evaluator.obligations(&[rule]);
            }
        }
        let mut causes = evaluator.tracer.found;
        causes.dedup();
        // A def that is used again only says that it is unknown. Its first use has said why.
        let is_echo = |cause: &Cause| matches!(cause, Cause::UnknownDef { .. });
        if !causes.iter().all(is_echo) {
            causes.retain(|cause| !is_echo(cause));
        }
        causes
    }
}
