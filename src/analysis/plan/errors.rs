//! Why a plan selects nothing: the attributes of the request that were absent or unfit.
//!
//! While it plans, the planner only notes which known parts came out unknown. If the plan is
//! `never`, those are evaluated again here, with a tracer that finds the causes.

use super::planner::{Planner, UnknownPart};
use crate::analysis::formula::Formula;
use crate::engine::evaluate::{Evaluator, MAX_ERRORS};
use crate::expr::{CauseCollector, Site};
use crate::model::answer::{EvaluationError, Filter};

impl Planner<'_> {
    /// The errors behind the unknown parts that have been noted, each once.
    pub fn errors(&mut self) -> Vec<EvaluationError> {
        let program = self.program();
        let mut errors = Vec::new();
        for UnknownPart { rule, expr, locals } in std::mem::take(&mut self.unknowns) {
            // No attribute would help a rule that fails anyway.
            if Formula::new(program, self).matches(rule, false) == Filter::Always {
                continue;
            }
            let mut evaluator = Evaluator::new(self.evaluator.facts, CauseCollector::default());
            evaluator.locals = locals;
            evaluator.present(expr);
            for cause in evaluator.tracer.found {
                let error = EvaluationError {
                    policy_id: program.policy(rule.top).id.clone(),
                    rule_id: rule.id.clone(),
                    ..cause.to_error(Site::Rule)
                };
                if errors.len() < MAX_ERRORS && !errors.contains(&error) {
                    errors.push(error);
                }
            }
        }
        errors
    }
}
