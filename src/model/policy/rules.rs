//! Policies, sets of policies, and rules.

use std::fmt;
use std::sync::Arc;

use super::glob::Glob;
use super::obligation::RuleObligation;
use crate::model::expr::Expr;
use crate::model::source::{Name, Placed, Position};
use crate::model::text::Text;

/// A list that mostly has one item, and then needs no memory of its own.
pub type Few<T> = smallvec::SmallVec<[T; 1]>;

pub const DEFAULT_PRIORITY: i64 = 50;
pub const DEFAULT_SUBJECT_TYPE: &str = "user";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Effect {
    Permit,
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    #[default]
    DenyOverrides,
    PermitOverrides,
    FirstApplicable,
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

/// A subject or a resource, by type and id.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Entity {
    pub kind: Text,
    pub id: Text,
}

impl Entity {
    pub fn new(kind: &str, id: &str) -> Self {
        Self {
            kind: kind.into(),
            id: id.into(),
        }
    }
}

impl fmt::Display for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.kind, self.id)
    }
}

/// Splits `type:id` at its first colon; a bare id is of `default_type`.
pub fn split_entity<'a>(text: &'a str, default_type: &'a str) -> (&'a str, &'a str) {
    text.split_once(':').unwrap_or((default_type, text))
}

/// Subjects, named in any of three ways.
#[derive(Clone, Debug, Default)]
pub struct Audience {
    pub subjects: Box<[Placed<Entity>]>,
    pub roles: Box<[Name]>,
    pub groups: Box<[Name]>,
}

impl Audience {
    pub fn len(&self) -> usize {
        self.subjects.len() + self.roles.len() + self.groups.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl fmt::Display for Audience {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 12;
        let names: Vec<String> = (self.subjects.iter().map(|subject| subject.to_string()))
            .chain(self.roles.iter().map(|role| format!("role {}", role.item)))
            .chain(
                self.groups
                    .iter()
                    .map(|group| format!("group {}", group.item)),
            )
            .take(SHOWN)
            .collect();
        match self.len() {
            0 => f.write_str("nobody"),
            1..=SHOWN => f.write_str(&names.join(", ")),
            count => write!(f, "{} and {} more", names.join(", "), count - SHOWN),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Assignment {
    /// `None` is everyone.
    pub to: Option<Audience>,
    pub except: Audience,
}

impl Assignment {
    pub fn is_everyone(&self) -> bool {
        self.to.is_none() && self.except.is_empty()
    }

    pub fn is_nobody(&self) -> bool {
        self.to.as_ref().is_some_and(Audience::is_empty)
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.to {
            Some(audience) => audience.fmt(f)?,
            None => f.write_str("everyone")?,
        }
        if self.except.is_empty() {
            Ok(())
        } else {
            write!(f, " except {}", self.except)
        }
    }
}

/// An empty list is no constraint.
#[derive(Clone, Debug, Default)]
pub struct Targets {
    pub actions: Box<[Placed<Glob>]>,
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
    pub name: &'static str,
    pub condition: Expr,
}

#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub id: Name,
    pub at: Position,
    pub description: Text,
    pub algorithm: Algorithm,
    pub inactive: bool,
    pub priority: i64,
    pub assign: Assignment,
    pub targets: Targets,
    pub tenant: Option<Name>,
    pub application: Option<Name>,
    pub modifiers: Vec<Modifier>,

    pub guard: bool,
    pub overridable: bool,
    /// The parts of a guard's message.
    pub message: Box<[Expr]>,
    /// It was written in another product's format.
    pub is_translated: bool,
    /// A policy has rules or policies, never both.
    /// Other policies may have the very same rules, so a rule's address does not tell it apart: see [`RuleKey`].
    pub rules: Arc<[Rule]>,
    pub policies: Vec<Arc<Policy>>,
}

/// Tells one rule of a snapshot from all the others.
pub type RuleKey = (*const Policy, *const Rule);

impl Policy {
    pub fn key_of(&self, rule: &Rule) -> RuleKey {
        (self, rule)
    }

    /// Visits this policy and every one nested in it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.policies.iter().for_each(|policy| policy.walk(visit));
    }

    /// The same, without inactive policies and what is in them.
    pub fn walk_active<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        if !self.inactive {
            visit(self);
            self.policies
                .iter()
                .for_each(|policy| policy.walk_active(visit));
        }
    }

    pub fn rules_with(&self, effect: Effect) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.effect == effect)
    }

    /// Visits every rule here or below, with the policy that holds it.
    pub fn each_rule<'a>(&'a self, visit: &mut impl FnMut(&'a Self, &'a Rule)) {
        self.walk(&mut |policy| policy.rules.iter().for_each(|rule| visit(policy, rule)));
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rule {
    /// As written, or `#n` by its place in the policy.
    pub id: Text,
    pub has_own_id: bool,
    pub at: Position,
    pub effect: Effect,
    pub priority: i64,
    pub actions: Few<Placed<Glob>>,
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
        self.condition.iter().chain(
            self.obligations
                .iter()
                .filter_map(|obligation| obligation.condition.as_ref()),
        )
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

pub fn any_matches(globs: &[Placed<Glob>], name: &str) -> bool {
    globs.iter().any(|glob| glob.matches(name))
}
