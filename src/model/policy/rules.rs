//! Policies, sets of policies, and rules.
//!
//! A rule permits or denies the requests that it matches. A policy combines its rules, or the
//! policies nested in it, into one result by its [`Algorithm`].

use std::fmt;
use std::sync::Arc;

use super::assignment::Assignment;
use super::glob::Glob;
use super::obligation::RuleObligation;
use crate::model::expr::Expr;
use crate::model::source::{Name, Placed, Position};
use crate::model::text::Text;

/// A list that mostly has one item, and then needs no memory of its own.
pub type Few<T> = smallvec::SmallVec<[T; 1]>;

/// The priority of a policy or a rule that names none.
pub const DEFAULT_PRIORITY: i64 = 50;

/// What a rule does to a request that it matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Effect {
    /// It allows the request, unless a deny wins.
    Permit,
    /// It refuses the request.
    #[default]
    Deny,
}

impl Effect {
    pub fn name(self) -> &'static str {
        match self {
            Self::Permit => "permit",
            Self::Deny => "deny",
        }
    }
}

/// How a policy combines the results of its rules, or of the policies in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    /// Deny if any rule denies, and otherwise permit if any permits.
    #[default]
    DenyOverrides,
    /// Permit if any rule permits, and otherwise deny if any denies.
    PermitOverrides,
    /// The result of the first rule in the file that permits or denies.
    FirstApplicable,
    /// Of the rules that permit or deny, only those of the highest priority count. Among them, a
    /// deny wins.
    HighestPriority,
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        match self {
            Self::DenyOverrides => "deny-overrides",
            Self::PermitOverrides => "permit-overrides",
            Self::FirstApplicable => "first-applicable",
            Self::HighestPriority => "highest-priority",
        }
    }
}

/// The requests that a policy applies to. Each list must have a match, unless it is empty.
#[derive(Clone, Debug, Default)]
pub struct Targets {
    pub actions: Box<[Placed<Glob>]>,
    /// The types of resource.
    pub resources: Box<[Placed<Glob>]>,
    pub roles: Box<[Name]>,
}

impl Targets {
    pub fn is_empty(&self) -> bool {
        self.actions.is_empty() && self.resources.is_empty() && self.roles.is_empty()
    }
}

/// A modifier that is switched on, as the condition that it stands for.
#[derive(Clone, Debug)]
pub struct Modifier {
    /// Its key in the file, such as `mfa_required`.
    pub name: &'static str,
    pub condition: Expr,
}

/// A policy with rules, or a set of nested policies.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub id: Name,
    pub at: Position,
    pub description: Text,
    pub algorithm: Algorithm,
    /// Whether it is switched off, with all that is nested in it.
    pub inactive: bool,
    pub priority: i64,
    /// The subjects that it applies to.
    pub assign: Assignment,
    /// The requests that it applies to.
    pub targets: Targets,
    /// If it is set, the policy applies only in that tenant.
    pub tenant: Option<Name>,
    /// If it is set, the policy applies only to that application.
    pub application: Option<Name>,
    pub modifiers: Vec<Modifier>,

    /// Whether it is a guard, which can deny but never grants.
    pub guard: bool,
    /// Whether its deny gives way to a permit of a policy that is assigned directly to the subject.
    pub overridable: bool,
    /// The parts of a guard's message.
    pub message: Box<[Expr]>,
    /// Whether it was written in another product's format.
    pub is_translated: bool,
    /// Its rules. Other policies may share the very same ones, so a rule's address alone does not
    /// tell it apart: see [`RuleKey`].
    ///
    /// INVARIANT: a policy has `rules` or `policies`, never both.
    pub rules: Arc<[Rule]>,
    /// The policies that are nested in it.
    pub policies: Vec<Arc<Policy>>,
}

/// Tells one rule of a snapshot from all the others, by its own address and its policy's. The
/// pointers are only compared, and never followed.
pub type RuleKey = (*const Policy, *const Rule);

impl Policy {
    pub fn key_of(&self, rule: &Rule) -> RuleKey {
        (self, rule)
    }

    /// Visits this policy and every one nested in it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for policy in &self.policies {
            policy.walk(visit);
        }
    }

    /// As [`Self::walk`], but without inactive policies and what is in them.
    pub fn walk_active<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        if self.inactive {
            return;
        }
        visit(self);
        for policy in &self.policies {
            policy.walk_active(visit);
        }
    }

    /// Its own rules that have this effect.
    pub fn rules_with(&self, effect: Effect) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.effect == effect)
    }

    /// Visits every rule here or below, with the policy that holds it.
    pub fn each_rule<'a>(&'a self, visit: &mut impl FnMut(&'a Self, &'a Rule)) {
        self.walk(&mut |policy| {
            for rule in policy.rules.iter() {
                visit(policy, rule);
            }
        });
    }
}

/// One permit or deny. It matches a request that meets all of its parts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rule {
    /// As it is written, or else `#n` for the nth rule of the policy.
    pub id: Text,
    /// Whether the id is written in the file.
    pub has_own_id: bool,
    pub at: Position,
    pub effect: Effect,
    pub priority: i64,
    pub actions: Few<Placed<Glob>>,
    /// The types of resource that it is for.
    pub types: Few<Placed<Glob>>,
    /// The subject needs one of these, if there are any.
    pub roles: Few<Name>,
    pub subject: Option<Box<SubjectFilter>>,
    /// The patterns of both `subject` and `resource`.
    pub patterns: Box<[Expr]>,
    pub condition: Option<Expr>,
    pub obligations: Box<[RuleObligation]>,
    /// The parts of a deny's message.
    pub message: Box<[Expr]>,
}

/// The parts of a rule's `subject` that are not patterns. An empty list is no constraint.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SubjectFilter {
    /// The types of subject that the rule is for.
    pub types: Few<Placed<Glob>>,
    pub roles: Vec<Name>,
    pub groups: Vec<Name>,
}

impl Rule {
    /// Whether it asks for nothing but its actions, types and roles.
    pub fn is_unconditional(&self) -> bool {
        self.subject.is_none() && self.patterns.is_empty() && self.condition.is_none()
    }

    /// Its own condition, and those of its obligations.
    pub fn conditions(&self) -> impl Iterator<Item = &Expr> {
        let of_obligations = self
            .obligations
            .iter()
            .filter_map(|obligation| obligation.condition.as_ref());
        self.condition.iter().chain(of_obligations)
    }

    /// The expressions whose values go into an answer.
    pub fn values(&self) -> impl Iterator<Item = &Expr> {
        self.obligations
            .iter()
            .flat_map(|obligation| &obligation.computed)
            .map(|(_, value)| value)
            .chain(&self.message)
    }

    /// The expressions that are true or false.
    pub fn tests(&self) -> impl Iterator<Item = &Expr> {
        let requirements = self
            .obligations
            .iter()
            .filter_map(|obligation| obligation.requirement.as_ref());
        self.patterns
            .iter()
            .chain(self.conditions())
            .chain(requirements.map(|requirement| &requirement.test))
    }

    /// All of its expressions.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.tests().chain(self.values())
    }
}

/// A rule as a report names it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct RuleRef {
    pub file: Text,
    pub line: u32,
    pub policy_id: Text,
    pub rule_id: Text,
}

/// Such as `docs/edit (docs.yaml:12)`.
impl fmt::Display for RuleRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.policy_id, self.rule_id)?;
        if self.file.is_empty() {
            Ok(())
        } else {
            write!(f, " ({}:{})", self.file, self.line)
        }
    }
}

/// Whether some glob matches `name`. It is false for an empty list.
pub fn any_matches(globs: &[Placed<Glob>], name: &str) -> bool {
    globs.iter().any(|glob| glob.matches(name))
}
