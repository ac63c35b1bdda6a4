//! Whether a rule matches a request.
//!
//! A rule *covers* a request if it names its type and action, and is *meant* for its subject if
//! that has the roles, groups and type which it asks for. Neither is ever unknown. It *matches* if
//! its patterns and its condition hold as well, and those may be unknown.
//!
//! A thorough tracer goes on after a part that is false, so that a trace shows every reason.

use super::facts::Evaluator;
use super::traced::one_of;
use crate::engine::program::{Rule, RuleDetails};
use crate::engine::symbol_set::overlap;
use crate::expr::{Cause, Tracer};
use crate::model::expr::Root;
use crate::model::policy::{SubjectFilter, any_matches};
use crate::model::value::Truth;

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// Whether a candidate names the request's action and resource type. The index has seen to
    /// that, unless the rule is overindexed.
    #[inline]
    pub fn is_covered_by(&self, rule: &Rule) -> bool {
        !rule.is_overindexed || self.is_named_by(rule)
    }

    #[cold]
    fn is_named_by(&self, rule: &Rule) -> bool {
        let written = self.facts.snapshot.program.written(rule);
        let query = self.facts.query;
        any_matches(&written.actions, query.action)
            && any_matches(&written.types, &query.resource.kind)
    }

    /// Whether a rule that covers the request matches it.
    #[inline(always)]
    pub fn rule(&mut self, rule: &'a Rule) -> Truth {
        self.facts.current_rule.set(Some(rule.source()));
        if self.facts.scratch.spend(rule.weight as usize).is_err() {
            return self.rule_out_of_budget(rule);
        }
        let mut truth = match &rule.details {
            None => self.has_role_for(rule).into(),
            Some(details) => self.matches_subject_and_patterns(rule, details),
        };
        if let Some(condition) = &rule.condition
            && (truth != Truth::False || T::THOROUGH)
        {
            truth = truth.min(self.test(condition));
        }
        truth
    }

    /// With no steps left, a rule is unknown only if it has an expression to evaluate. Whom it is
    /// meant for costs no steps, and is still settled.
    #[cold]
    fn rule_out_of_budget(&mut self, rule: &Rule) -> Truth {
        if !self.subject_fits(rule) {
            return Truth::False;
        }
        let has_patterns = rule
            .details
            .as_ref()
            .is_some_and(|details| !details.patterns.is_empty());
        if rule.condition.is_none() && !has_patterns {
            return Truth::True;
        }
        self.tracer.fault(|| Cause::OverBudget);
        Truth::Unknown
    }

    #[inline(always)]
    fn has_role_for(&mut self, rule: &Rule) -> bool {
        if rule.roles.is_empty() {
            return true;
        }
        let program = &self.facts.snapshot.program;
        self.traced_test(
            overlap(&rule.roles, &self.facts.resolved.roles),
            || one_of("subject has role", &program.written(rule).roles),
            &[Root::SubjectRoles],
        )
    }

    #[inline(never)]
    fn matches_subject_and_patterns(&mut self, rule: &Rule, details: &'a RuleDetails) -> Truth {
        let is_meant = self.subject_fits(rule);
        if !is_meant && !T::THOROUGH {
            return Truth::False;
        }
        let patterns = self.all(&details.patterns, |evaluator, pattern| {
            evaluator.test(pattern)
        });
        patterns.min(is_meant.into())
    }

    /// Whether the subject has the roles, groups and type that the rule asks for.
    #[inline]
    pub fn subject_fits(&mut self, rule: &Rule) -> bool {
        let program = &self.facts.snapshot.program;
        let mut is_meant = self.has_role_for(rule);
        // The details tell whether the rule as written is worth fetching.
        if let Some(details) = &rule.details
            && (details.has_subject_types
                || !details.subject_roles.is_empty()
                || !details.subject_groups.is_empty())
            && let Some(filter) = &program.written(rule).subject
        {
            is_meant &= self.passes_subject_filter(filter, details);
        }
        is_meant
    }

    /// Checks a rule's `subject`, whose roles and groups `details` has as numbers.
    #[inline(always)]
    fn passes_subject_filter(&mut self, filter: &SubjectFilter, details: &RuleDetails) -> bool {
        let resolved = self.facts.resolved;
        let mut passes = true;
        if !filter.types.is_empty() {
            passes &= self.traced_test(
                any_matches(&filter.types, self.facts.query.subject.kind()),
                || one_of("subject.type is", &filter.types),
                &[Root::SubjectType],
            );
        }
        if !filter.roles.is_empty() {
            passes &= self.traced_test(
                overlap(&details.subject_roles, &resolved.roles),
                || one_of("subject has role", &filter.roles),
                &[Root::SubjectRoles],
            );
        }
        if !filter.groups.is_empty() {
            passes &= self.traced_test(
                overlap(&details.subject_groups, &resolved.groups),
                || one_of("subject is in group", &filter.groups),
                &[Root::SubjectGroups],
            );
        }
        passes
    }
}
