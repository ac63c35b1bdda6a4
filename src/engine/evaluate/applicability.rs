//! Whether a policy applies to a request.
//!
//! A policy *addresses* a request by its tenant, `assign`, `application` and `targets`, none of
//! which is ever unknown. It *applies* if its modifiers hold as well, and those may be unknown.

use super::facts::Evaluator;
use super::traced::one_of;
use crate::engine::program::{Applicability, Audience, Policy};
use crate::engine::subject::ResolvedSubject;
use crate::engine::symbol_set::overlap;
use crate::expr::Tracer;
use crate::model::answer::StepKind;
use crate::model::expr::Root;
use crate::model::policy::any_matches;
use crate::model::value::Truth;

impl Audience {
    /// Whether it has the subject by name.
    #[inline]
    pub fn names(&self, resolved: &ResolvedSubject<'_>) -> bool {
        overlap(&self.subjects, resolved.assignee.as_slice())
    }

    /// Whether it has the subject by name, by a role or by a group.
    #[inline]
    fn includes(&self, resolved: &ResolvedSubject<'_>) -> bool {
        self.names(resolved)
            || overlap(&self.roles, &resolved.roles)
            || overlap(&self.groups, &resolved.groups)
    }
}

impl Applicability {
    /// Whether the subject is among those of `to`, and not among those of `except`.
    #[inline(always)]
    fn is_assigned_to(&self, resolved: &ResolvedSubject<'_>) -> bool {
        let is_included = self.to.as_ref().is_none_or(|to| to.includes(resolved));
        is_included && !(self.is_narrowed && self.except.includes(resolved))
    }
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// Whether a policy applies. Only its modifiers can make that unknown.
    #[inline(always)]
    pub fn applies(&mut self, policy: &'a Policy) -> Truth {
        match &policy.applicability {
            None => Truth::True,
            Some(applicability) => self.meets_applicability(policy, applicability),
        }
    }

    #[inline(never)]
    fn meets_applicability(&mut self, policy: &Policy, applicability: &'a Applicability) -> Truth {
        if !self.policy_applies(policy, applicability) {
            return Truth::False;
        }
        self.all(&applicability.modifiers, |evaluator, (name, test)| {
            evaluator.step(
                StepKind::Modifier,
                || (*name).to_owned(),
                |evaluator| evaluator.test(test),
            )
        })
    }

    /// Whether the policy addresses the request. Every part is checked, even after one has failed,
    /// so that a trace shows them all.
    pub fn policy_applies(&mut self, policy: &Policy, applicability: &Applicability) -> bool {
        let resolved = self.facts.resolved;
        let written = &policy.written;
        let mut holds = true;
        if applicability.tenant.is_some() {
            holds &= self.traced_test(
                applicability.tenant == resolved.tenant,
                || one_of("tenant is", written.tenant.as_slice()),
                &[Root::Tenant],
            );
        }
        if applicability.to.is_some()
            || (applicability.is_narrowed && !written.assign.is_everyone())
        {
            holds &= self.traced_test(
                applicability.is_assigned_to(resolved),
                || format!("assigned to {}", written.assign),
                &[Root::SubjectId, Root::SubjectRoles, Root::SubjectGroups],
            );
        }
        if applicability.is_narrowed {
            holds &= self.is_targeted_by(policy, applicability);
        }
        holds
    }

    /// Checks the policy's `application` and its `targets`.
    #[inline(always)]
    fn is_targeted_by(&mut self, policy: &Policy, applicability: &Applicability) -> bool {
        let query = self.facts.query;
        let written = &policy.written;
        let targets = &written.targets;
        let mut holds = true;
        if let Some(application) = &written.application {
            holds &= self.traced_test(
                application.item == query.application,
                || one_of("application is", written.application.as_slice()),
                &[Root::Application],
            );
        }
        if !targets.actions.is_empty() {
            holds &= self.traced_test(
                any_matches(&targets.actions, query.action),
                || one_of("targets action", &targets.actions),
                &[Root::Action],
            );
        }
        if !targets.resources.is_empty() {
            holds &= self.traced_test(
                any_matches(&targets.resources, &query.resource.kind),
                || one_of("targets type", &targets.resources),
                &[Root::ResourceType],
            );
        }
        if !targets.roles.is_empty() {
            holds &= self.traced_test(
                overlap(&applicability.target_roles, &self.facts.resolved.roles),
                || one_of("targets role", &targets.roles),
                &[Root::SubjectRoles],
            );
        }
        holds
    }
}
