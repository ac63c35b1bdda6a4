//! Which attributes a plan that selects nothing was short of.

use super::planner::Planner;
use crate::analysis::formula::Formula;
use crate::engine::evaluate::{Evaluator, MAX_ERRORS};
use crate::expr::{Faults, Site};
use crate::model::answer::{EvaluationError, Filter};

impl Planner<'_> {
    pub fn errors(&mut self) -> Vec<EvaluationError> {
        let (facts, mut errors) = (self.evaluator.facts, Vec::new());
        let program = &facts.snapshot.program;
        for (rule, expr, locals) in std::mem::take(&mut self.doubts) {
            // No attribute would help a rule that fails anyway.
            if Formula::new(program, self).matches(rule, false) == Filter::Always {
                continue;
            }
            let mut evaluator = Evaluator::new(facts, Faults::default());
            evaluator.locals = locals;
            evaluator.present(expr);
            for cause in evaluator.tracer.found {
                let doubt = EvaluationError {
                    policy_id: program.policy(rule.top).id.clone(),
                    rule_id: rule.id.clone(),
                    ..cause.to_error(Site::Rule)
                };
                errors.extend(
                    (errors.len() < MAX_ERRORS && !errors.contains(&doubt)).then_some(doubt),
                );
            }
        }
        errors
    }
}
