//! Whether a rule matches, and whether a policy applies.

use super::Evaluator;
use crate::engine::data_index::{ResolvedSubject, shared};
use crate::engine::program::{Applicability, Audience, Details, Policy, Rule};
use crate::expr::{Cause, Tracer};
use crate::model::answer::{Observation, StepKind};
use crate::model::data::Symbol;
use crate::model::expr::{Path, Root};
use crate::model::policy::{Glob, any_matches};
use crate::model::source::{Name, Placed};
use crate::model::text::abridged;
use crate::model::value::Truth;

fn one_of<T: ToString>(subject: &str, items: impl Iterator<Item = T>) -> String {
    let names: Vec<String> = items.take(50).map(|item| item.to_string()).collect();
    abridged(&format!("{subject} {}", names.join(" or ")), 300).into_owned()
}

fn names<'n>(subject: &'n str, names: &'n [Name]) -> impl FnOnce() -> String + 'n {
    move || one_of(subject, names.iter().map(|name| &name.item))
}

fn globs<'g>(subject: &'g str, globs: &'g [Placed<Glob>]) -> impl FnOnce() -> String + 'g {
    move || one_of(subject, globs.iter().map(|glob| &glob.item))
}

#[inline]
fn overlap(a: &[Symbol], b: &[Symbol]) -> bool {
    if let ([a], [b]) = (a, b) {
        a == b
    } else {
        shared(a, b).next().is_some()
    }
}

impl Audience {
    #[inline]
    pub fn names(&self, resolved: &ResolvedSubject<'_>) -> bool {
        overlap(&self.subjects, resolved.assignee.as_slice())
    }

    #[inline]
    fn includes(&self, resolved: &ResolvedSubject<'_>) -> bool {
        self.names(resolved)
            || overlap(&self.roles, &resolved.roles)
            || overlap(&self.groups, &resolved.groups)
    }
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// Traces a check that is never unknown, with the request's values at `roots`.
    #[inline]
    fn fact(&mut self, holds: bool, text: impl FnOnce() -> String, roots: &[Root]) -> bool {
        let facts = self.facts;
        self.tracer.open(StepKind::Test, text);
        for root in roots {
            self.tracer.saw(|| Observation {
                path: root.name().to_owned(),
                value: facts.at(&Path::of(*root)).brief(),
            });
        }
        self.tracer.close(Truth::from(holds).into());
        holds
    }

    /// Whether the rule names the request's action and resource type.
    #[inline]
    pub fn is_covered_by(&self, rule: &Rule) -> bool {
        !rule.is_overindexed || self.is_named_by(rule)
    }

    #[cold]
    fn is_named_by(&self, rule: &Rule) -> bool {
        let (written, query) = (self.facts.snapshot.program.written(rule), self.facts.query);
        any_matches(&written.actions, query.action)
            && any_matches(&written.types, &query.resource.kind)
    }

    /// Whether a rule that covers the request matches it.
    #[inline(always)]
    pub fn rule(&mut self, rule: &'a Rule) -> Truth {
        self.facts.rule.set(Some((rule.policy, rule.place)));
        if self.facts.scratch.spend(rule.weight as usize).is_err() {
            return self.out_of_budget(rule);
        }
        let mut truth = match &rule.details {
            None => self.has_role_for(rule).into(),
            Some(details) => self.is_selected_by(rule, details),
        };
        if let Some(condition) = rule
            .condition
            .as_ref()
            .filter(|_| truth != Truth::False || T::THOROUGH)
        {
            truth = truth.min(self.test(condition));
        }
        truth
    }

    /// What costs nothing to settle is still settled.
    #[cold]
    fn out_of_budget(&mut self, rule: &Rule) -> Truth {
        let has_tests = rule.condition.is_some()
            || rule
                .details
                .as_ref()
                .is_some_and(|details| !details.patterns.is_empty());
        let is_meant = self.is_meant_by(rule);
        if !(is_meant && has_tests) {
            return is_meant.into();
        }
        self.tracer.fault(|| Cause::OverBudget);
        Truth::Unknown
    }

    #[inline(always)]
    fn has_role_for(&mut self, rule: &Rule) -> bool {
        let (resolved, program) = (self.facts.resolved, &self.facts.snapshot.program);
        let roles = || names("subject has role", &program.written(rule).roles)();
        rule.roles.is_empty()
            || self.fact(
                overlap(&rule.roles, &resolved.roles),
                roles,
                &[Root::SubjectRoles],
            )
    }

    #[inline(never)]
    fn is_selected_by(&mut self, rule: &Rule, details: &'a Details) -> Truth {
        let is_meant = self.is_meant_by(rule);
        if !is_meant && !T::THOROUGH {
            return Truth::False;
        }
        self.all(&details.patterns, |evaluator, pattern| {
            evaluator.test(pattern)
        })
        .min(is_meant.into())
    }

    /// The parts of a rule that are about the subject and are never unknown.
    #[inline]
    pub fn is_meant_by(&mut self, rule: &Rule) -> bool {
        let (resolved, program) = (self.facts.resolved, &self.facts.snapshot.program);
        let mut is_meant = self.has_role_for(rule);
        if let Some(details) = &rule.details
            && (details.has_subject_types
                || !details.subject_roles.is_empty()
                || !details.subject_groups.is_empty())
            && let Some(subject) = &program.written(rule).subject
        {
            let is_of_type = any_matches(&subject.types, self.facts.query.subject.kind());
            is_meant &= subject.types.is_empty()
                || self.fact(
                    is_of_type,
                    globs("subject.type is", &subject.types),
                    &[Root::SubjectType],
                );
            let has_role = overlap(&details.subject_roles, &resolved.roles);
            is_meant &= subject.roles.is_empty()
                || self.fact(
                    has_role,
                    names("subject has role", &subject.roles),
                    &[Root::SubjectRoles],
                );
            let in_group = overlap(&details.subject_groups, &resolved.groups);
            is_meant &= subject.groups.is_empty()
                || self.fact(
                    in_group,
                    names("subject is in group", &subject.groups),
                    &[Root::SubjectGroups],
                );
        }
        is_meant
    }

    /// Whether a policy applies. It is unknown only by its modifiers.
    #[inline(always)]
    pub fn applies(&mut self, policy: &'a Policy) -> Truth {
        policy
            .applicability
            .as_ref()
            .map_or(Truth::True, |applicability| {
                self.passes(policy, applicability)
            })
    }

    #[inline(never)]
    fn passes(&mut self, policy: &Policy, applicability: &'a Applicability) -> Truth {
        if !self.is_addressed_by(policy, applicability) {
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

    pub fn is_addressed_by(&mut self, policy: &Policy, applicability: &Applicability) -> bool {
        let (resolved, query, written) = (self.facts.resolved, self.facts.query, &policy.written);
        let tenant = || names("tenant is", written.tenant.as_slice())();
        let mut holds = applicability.tenant.is_none()
            || self.fact(
                applicability.tenant == resolved.tenant,
                tenant,
                &[Root::Tenant],
            );
        if applicability.to.is_some() || applicability.is_narrowed && !written.assign.is_everyone()
        {
            let is_assigned = applicability
                .to
                .as_ref()
                .is_none_or(|to| to.includes(resolved))
                && !(applicability.is_narrowed && applicability.except.includes(resolved));
            let who = [Root::SubjectId, Root::SubjectRoles, Root::SubjectGroups];
            holds &= self.fact(
                is_assigned,
                || format!("assigned to {}", written.assign),
                &who,
            );
        }
        if !applicability.is_narrowed {
            return holds;
        }
        if let Some(application) = &written.application {
            holds &= self.fact(
                application.item == query.application,
                names("application is", written.application.as_slice()),
                &[Root::Application],
            );
        }
        let targets = &written.targets;
        for (list, name, text, root) in [
            (
                &targets.actions,
                query.action,
                "targets action",
                Root::Action,
            ),
            (
                &targets.resources,
                &query.resource.kind,
                "targets type",
                Root::ResourceType,
            ),
        ] {
            holds &=
                list.is_empty() || self.fact(any_matches(list, name), globs(text, list), &[root]);
        }
        let has_role = overlap(&applicability.target_roles, &resolved.roles);
        holds
            & (targets.roles.is_empty()
                || self.fact(
                    has_role,
                    names("targets role", &targets.roles),
                    &[Root::SubjectRoles],
                ))
    }
}
