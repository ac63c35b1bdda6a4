//! Policies and rules, compiled into two flat arrays.
//!
//! Rules are numbered depth first in the order in which they are tried and reported, so a sorted list of rule
//! numbers is also a walk of the policy tree that skips everything else.

use std::ops::Range;
use std::sync::Arc;

use super::data_index::SymbolSet;
use crate::expr::ConstantRegexes;
use crate::model;
use crate::model::data::Symbol;
use crate::model::expr::{Expr, Roots};
use crate::model::policy::{Algorithm, Effect};
use crate::model::text::Text;

pub type PolicyId = u32;
pub type RuleId = u32;
/// Sorted, without repeats.
pub type Candidates = smallvec::SmallVec<[RuleId; 16]>;

#[derive(Default)]
pub struct Program {
    pub policies: Vec<Policy>,
    pub rules: Vec<Rule>,

    /// The graph's conditions, in its order.
    pub relationship_conditions: Vec<Expr>,
    /// Each comes after those that it uses.
    pub defs: Vec<Def>,
    pub regexes: Option<Arc<ConstantRegexes>>,
}

impl Program {
    #[inline]
    pub fn policy(&self, id: PolicyId) -> &Policy {
        &self.policies[id as usize]
    }

    #[inline]
    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id as usize]
    }

    pub fn written(&self, rule: &Rule) -> &model::policy::Rule {
        &self.policy(rule.policy).written.rules[rule.place as usize]
    }

    pub fn key_of(&self, rule: &Rule) -> model::policy::RuleKey {
        self.policy(rule.policy).written.key_of(self.written(rule))
    }

    /// Such a rule matters to everyone whom the guard applies to, and most to those whom it does not match.
    pub fn is_guards_permit(&self, rule: &Rule) -> bool {
        rule.effect == Effect::Permit && self.policy(rule.top).guard
    }

    /// From its top-level policy down to its own.
    pub fn policies_around(&self, rule: &Rule) -> Vec<&Policy> {
        let first = self.policy(rule.policy).rules.start;
        let inner = |set: &&Policy| {
            let place = set
                .members
                .partition_point(|member| self.policy(*member).rules.end <= first);
            set.members.get(place).map(|member| self.policy(*member))
        };
        std::iter::successors(Some(self.policy(rule.top)), inner).collect()
    }

    /// What is said when this rule denies, or when it is the permit of a guard that is not passed.
    pub fn message<'a>(&'a self, rule: &'a Rule) -> &'a [Expr] {
        let own = rule
            .details
            .as_ref()
            .map(|details| &details.message)
            .filter(|parts| !parts.is_empty());
        own.unwrap_or(&self.policy(rule.top).message)
    }

    /// Splits sorted rule numbers by their top-level policy.
    #[inline]
    pub fn by_top_level<'a>(
        &'a self,
        rules: &'a [RuleId],
    ) -> impl Iterator<Item = (PolicyId, &'a [RuleId])> {
        self.split(rules, |first| self.rule(first).top)
    }

    /// Splits sorted rule numbers, all of one set, by the member of the set that they are in.
    pub fn by_member<'a>(
        &'a self,
        set: &'a Policy,
        rules: &'a [RuleId],
    ) -> impl Iterator<Item = (PolicyId, &'a [RuleId])> {
        self.split(rules, |first| {
            set.members[set
                .members
                .partition_point(|member| self.policy(*member).rules.end <= first)]
        })
    }

    #[inline]
    fn split<'a>(
        &'a self,
        mut rules: &'a [RuleId],
        owner: impl Fn(RuleId) -> PolicyId,
    ) -> impl Iterator<Item = (PolicyId, &'a [RuleId])> {
        std::iter::from_fn(move || {
            let policy = owner(*rules.first()?);
            let end = self.policy(policy).rules.end;
            let own;
            (own, rules) = rules.split_at(rules.iter().take_while(|rule| **rule < end).count());
            Some((policy, own))
        })
    }
}

pub struct Def {
    pub name: Text,
    pub body: Expr,
    /// What it and the defs that it uses read. A `rel` counts as [`Root::Rel`].
    pub reads: Roots,
}

pub struct Policy {
    pub id: Text,
    pub algorithm: Algorithm,
    pub priority: u8,
    pub guard: bool,
    pub overridable: bool,
    /// Every rule in it or below it.
    pub rules: Range<RuleId>,
    /// Empty unless it is a set.
    pub members: Box<[PolicyId]>,
    /// `None` if it applies to every request.
    pub applicability: Option<Box<Applicability>>,
    /// The parts of a guard's message.
    pub message: Box<[Expr]>,
    pub written: Arc<model::policy::Policy>,
}

/// What decides whether a policy applies.
pub struct Applicability {
    pub tenant: Option<Symbol>,
    /// `None` is everyone.
    pub to: Option<Audience>,
    /// Whether `except`, `application` or `targets` need a look at all.
    pub is_narrowed: bool,
    pub modifiers: Box<[(&'static str, Expr)]>,
    pub except: Audience,
    pub target_roles: SymbolSet,
}

pub struct Audience {
    pub subjects: SymbolSet,
    pub roles: SymbolSet,
    pub groups: SymbolSet,
}

pub struct Rule {
    pub id: Text,
    /// The policy that holds it, the top-level policy above that, and its index among the rules as written.
    pub policy: PolicyId,
    pub top: PolicyId,
    pub place: u32,
    pub effect: Effect,
    /// Set where the index offers the rule for more actions or types than it names.
    pub is_overindexed: bool,
    /// Set where it, or the guard that it is in, has a message.
    pub has_message: bool,
    /// What evaluating it counts against the budget, without loops and long values.
    pub weight: u32,
    pub priority: i64,
    pub roles: SymbolSet,
    /// Shared among rules that have the same one.
    pub condition: Option<Arc<Expr>>,
    /// Kept apart so that the common rule is small.
    pub details: Option<Box<Details>>,
}

pub struct Details {
    pub has_subject_types: bool,
    pub subject_roles: SymbolSet,
    pub subject_groups: SymbolSet,
    pub patterns: Box<[Arc<Expr>]>,
    /// In the order in which they were written.
    pub obligations: Box<[Obligation]>,
    pub message: Box<[Expr]>,
}

pub struct Obligation {
    pub condition: Option<Arc<Expr>>,
    /// In the order in which they were written.
    pub computed: Box<[Expr]>,
    /// The test that meets it, and its challenge, if sayso checks it.
    pub requirement: Option<(Arc<Expr>, &'static str)>,
}

impl Rule {
    #[inline]
    pub fn obligations(&self) -> &[Obligation] {
        self.details
            .as_ref()
            .map_or(&[], |details| &details.obligations)
    }
}
