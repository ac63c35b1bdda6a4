//! Policies and rules, compiled into two flat arrays.
//!
//! Rules are numbered depth first, in the order in which they are tried and reported. Take a set
//! `S` with the members `A` (two rules) and `B` (one), followed by a policy `C`:
//!
//! ```text
//! policies   S: 0..3   A: 0..2   B: 2..3   C: 3..5
//! rules      0 1 (A)   2 (B)     3 4 (C)
//! ```
//!
//! INVARIANT: the rules of a policy, with all those below it, are one range of numbers. So a sorted
//! list of candidates, such as `[1, 2, 4]`, is also a walk of the policy tree that skips everything
//! else: [`Program::by_top_level`] cuts it into `[1, 2]` for `S` and `[4]` for `C`.
//!
//! Only what deciding needs is compiled. The rest is read from the policy as it was *written*.

use std::ops::Range;
use std::sync::Arc;

use super::symbol_set::SymbolSet;
use crate::expr::ConstantRegexes;
use crate::model;
use crate::model::data::Symbol;
use crate::model::expr::{Expr, Roots};
use crate::model::policy::{Algorithm, Effect};
use crate::model::text::Text;

/// An index into [`Program::policies`].
pub type PolicyId = u32;
/// An index into [`Program::rules`].
pub type RuleId = u32;
/// The rules that the index has found for a request, sorted and without repeats.
pub type Candidates = smallvec::SmallVec<[RuleId; 16]>;

/// The policies of a snapshot, in the form in which they are evaluated.
#[derive(Default)]
pub struct Program {
    pub policies: Vec<Policy>,
    pub rules: Vec<Rule>,
    /// The graph's conditions, linked, in the graph's order.
    pub relationship_conditions: Vec<Expr>,
    /// Each comes after those that it uses.
    pub defs: Vec<Def>,
    /// The regular expressions that are constants of the program.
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

    /// The rule as its file has it, with names in place of numbers.
    pub fn written(&self, rule: &Rule) -> &model::policy::Rule {
        self.written_at(rule.source())
    }

    pub(super) fn written_at(&self, source: RuleSource) -> &model::policy::Rule {
        &self.policy(source.policy).written.rules[source.index as usize]
    }

    /// What identifies the rule outside this program, as in a report of coverage.
    pub fn key_of(&self, rule: &Rule) -> model::policy::RuleKey {
        self.policy(rule.policy).written.key_of(self.written(rule))
    }

    /// Whether the rule is a permit inside a guard. Such a rule matters to everyone whom the guard
    /// applies to, and most to those whom it does not match, since the guard stops them.
    pub fn is_guards_permit(&self, rule: &Rule) -> bool {
        rule.effect == Effect::Permit && self.policy(rule.top).guard
    }

    /// The policies that hold the rule, from its top-level policy down to its own.
    pub fn policies_around(&self, rule: &Rule) -> Vec<&Policy> {
        let first_rule = self.policy(rule.policy).rules.start;
        let inner = |set: &&Policy| {
            let member = set.members.get(self.member_index(set, first_rule))?;
            Some(self.policy(*member))
        };
        std::iter::successors(Some(self.policy(rule.top)), inner).collect()
    }

    /// What is said when this rule denies, or when it is the permit of a guard that is not passed:
    /// the parts of its own message, or else of its top-level policy's.
    pub fn message<'a>(&'a self, rule: &'a Rule) -> &'a [Expr] {
        match &rule.details {
            Some(details) if !details.message.is_empty() => &details.message,
            _ => &self.policy(rule.top).message,
        }
    }

    /// Splits sorted rule numbers by their top-level policy.
    #[inline]
    pub fn by_top_level<'a>(
        &'a self,
        rules: &'a [RuleId],
    ) -> impl Iterator<Item = (PolicyId, &'a [RuleId])> {
        self.split(rules, |rule| self.rule(rule).top)
    }

    /// Splits sorted rule numbers, all of one set, by the member of the set that they are in.
    pub fn by_member<'a>(
        &'a self,
        set: &'a Policy,
        rules: &'a [RuleId],
    ) -> impl Iterator<Item = (PolicyId, &'a [RuleId])> {
        self.split(rules, |rule| set.members[self.member_index(set, rule)])
    }

    /// Which of a set's members holds one of the set's rules.
    #[inline]
    fn member_index(&self, set: &Policy, rule: RuleId) -> usize {
        set.members
            .partition_point(|member| self.policy(*member).rules.end <= rule)
    }

    /// Cuts sorted rule numbers into runs that have the same `owner`.
    #[inline]
    fn split<'a>(
        &'a self,
        mut rules: &'a [RuleId],
        owner: impl Fn(RuleId) -> PolicyId,
    ) -> impl Iterator<Item = (PolicyId, &'a [RuleId])> {
        std::iter::from_fn(move || {
            let policy = owner(*rules.first()?);
            let end = self.policy(policy).rules.end;
            let count = rules.iter().take_while(|rule| **rule < end).count();
            let (run, rest) = rules.split_at(count);
            rules = rest;
            Some((policy, run))
        })
    }
}

/// A named expression, from `defs`.
pub struct Def {
    pub name: Text,
    pub body: Expr,
    /// What it and the defs that it uses read. A `rel` counts as `Root::Rel`.
    pub reads: Roots,
}

/// A policy of rules, or a set of policies.
pub struct Policy {
    pub id: Text,
    /// How the verdicts of its rules, or of its members, are combined.
    pub algorithm: Algorithm,
    pub priority: u8,
    /// A guard grants nothing. It denies where a permit of its covers the request and none matches.
    pub guard: bool,
    /// Its deny gives way to the permit of a policy that is assigned to the subject by name, unless
    /// it is so assigned itself.
    pub overridable: bool,
    /// Every rule in it or below it.
    pub rules: Range<RuleId>,
    /// Empty unless it is a set.
    pub members: Box<[PolicyId]>,
    /// `None` if it applies to every request.
    pub applicability: Option<Box<Applicability>>,
    /// The parts of a guard's message.
    pub message: Box<[Expr]>,
    /// The policy as its file has it.
    pub written: Arc<model::policy::Policy>,
}

impl Policy {
    /// Whom it is assigned to. `None` is everyone.
    #[inline]
    pub(super) fn audience(&self) -> Option<&Audience> {
        self.applicability.as_ref()?.to.as_ref()
    }
}

/// What decides whether a policy applies.
pub struct Applicability {
    /// The only tenant in which it applies, if there is one.
    pub tenant: Option<Symbol>,
    /// Whom it is assigned to. `None` is everyone.
    pub to: Option<Audience>,
    /// Whether it has any of `except`, `application` and `targets`.
    pub is_narrowed: bool,
    /// Further conditions on the whole policy, each with the name that a trace shows.
    pub modifiers: Box<[(&'static str, Expr)]>,
    /// Those to whom it does not apply, even if `to` includes them.
    pub except: Audience,
    /// The subject needs one of these, unless there are none.
    pub target_roles: SymbolSet,
}

/// Some subjects by name, and all who have one of some roles or are in one of some groups.
pub struct Audience {
    /// Numbered by `DataIndex::assignee`.
    pub subjects: SymbolSet,
    pub roles: SymbolSet,
    pub groups: SymbolSet,
}

/// One permit or deny. Its types and actions are not here, since the index has matched those.
pub struct Rule {
    pub id: Text,
    /// The policy that holds it.
    pub policy: PolicyId,
    /// The top-level policy that it is under, which may be `policy` itself.
    pub top: PolicyId,
    /// Its index among its policy's rules as they were written, before they were sorted.
    pub written_index: u32,
    pub effect: Effect,
    /// Set where the index offers the rule for more actions than it names. Only then does the
    /// evaluator check the type and the action itself.
    pub is_overindexed: bool,
    /// Set where it, or the guard that it is in, has a message.
    pub has_message: bool,
    /// The steps that trying it costs, without those of loops and long values.
    pub weight: u32,
    pub priority: i64,
    /// The subject needs one of these, unless there are none.
    pub roles: SymbolSet,
    /// Shared among rules that have the same one.
    pub condition: Option<Arc<Expr>>,
    /// Kept apart so that the common rule is small.
    pub details: Option<Box<RuleDetails>>,
}

impl Rule {
    #[inline]
    pub fn obligations(&self) -> &[Obligation] {
        self.details
            .as_ref()
            .map_or(&[], |details| &details.obligations)
    }

    #[inline]
    pub(super) fn source(&self) -> RuleSource {
        RuleSource {
            policy: self.policy,
            index: self.written_index,
        }
    }
}

/// Where to find a rule as it was written.
#[derive(Clone, Copy)]
pub(super) struct RuleSource {
    policy: PolicyId,
    index: u32,
}

/// The parts that most rules lack.
pub struct RuleDetails {
    /// Whether its `subject` names types. Those are matched as they were written.
    pub has_subject_types: bool,
    /// The roles that its `subject` names. They are required besides [`Rule::roles`].
    pub subject_roles: SymbolSet,
    pub subject_groups: SymbolSet,
    /// Tests of ids, attributes and tags, which must all hold besides the condition.
    pub patterns: Box<[Arc<Expr>]>,
    /// In the order in which they were written.
    pub obligations: Box<[Obligation]>,
    /// The parts of its message.
    pub message: Box<[Expr]>,
}

/// The expressions of an obligation. Its kind and its constant values are read as written.
pub struct Obligation {
    /// Where this is false, the obligation is dropped.
    pub condition: Option<Arc<Expr>>,
    /// Its computed values, in the order in which they were written.
    pub computed: Box<[Expr]>,
    /// The test that meets it, and its challenge, if sayso checks it.
    pub requirement: Option<(Arc<Expr>, &'static str)>,
}
