//! Translating policies into a [`Program`], and filing their rules in its [`Index`].
//!
//! One pass goes depth first through the policies. It turns names into symbols, has the linker
//! prepare each expression, and numbers the rules in the order in which they will be tried.

use std::cmp::Reverse;
use std::sync::Arc;

use super::defs::Defs;
use crate::engine::data_index::DataIndex;
use crate::engine::index::{Index, IndexBuilder, PolicyScope, file_rule, policy_keys};
use crate::engine::program::{
    Applicability, Audience, Def, Obligation, Policy, PolicyId, Program, Rule, RuleDetails, RuleId,
};
use crate::engine::symbol_set::{sorted_set, symbol_set};
use crate::expr::Linker;
use crate::expr::cost::{RULE_NODES_PER_STEP, STEPS_PER_RULE};
use crate::model;
use crate::model::collections::HashSet;
use crate::model::expr::{Expr, Op, Root, Roots};
use crate::model::file::File;
use crate::model::memory::MemoryBudget;
use crate::model::policy::RuleObligation;
use crate::model::text::Text;
use crate::relations::Graph;

/// Compiles these top-level policies, active or not, with the defs and variables of `files`. The
/// roles, groups, tenants and subjects that they name are given numbers in `data`.
pub fn program(
    mut policies: Vec<Arc<model::policy::Policy>>,
    files: &[Arc<File>],
    data: &mut DataIndex,
    graph: &Graph,
    memory: &MemoryBudget<'_>,
) -> (Program, Index) {
    // INVARIANT: this is the order in which they are reported, which must not depend on file names.
    policies.sort_by_cached_key(|policy| (Reverse(policy.priority), policy.id.item.clone()));

    let mut compiler = Compiler {
        data,
        memory,
        linker: Linker::new(files, typed_attributes(files), memory),
        index: IndexBuilder::new(memory),
        program: Program::default(),
    };
    compiler.add_defs(files);

    let rules = policies.iter().map(|policy| rule_count(policy)).sum();
    if !memory.claim(policies.len() * size_of::<Policy>() + rules * size_of::<Rule>()) {
        return Default::default();
    }
    compiler.program.policies.reserve_exact(policies.len());
    compiler.program.rules.reserve_exact(rules);
    for policy in &policies {
        compiler.add_policy(policy, None, PolicyScope::default());
    }

    let Compiler {
        mut linker,
        index,
        mut program,
        ..
    } = compiler;
    let conditions = graph.conditions.iter();
    program.relationship_conditions = conditions.map(|condition| linker.link(condition)).collect();
    let index = index.finish(&program);
    program.regexes = linker.into_regexes();
    (program, index)
}

/// The attributes to which some type of the catalogue gives a kind.
fn typed_attributes(files: &[Arc<File>]) -> HashSet<Text> {
    let mut names = HashSet::default();
    for (_, declared) in files.iter().flat_map(|file| &file.data.types) {
        for (name, kind) in declared.attrs.iter().flatten() {
            if kind.is_some() {
                names.insert(name.item.clone());
            }
        }
    }
    names
}

/// How many rules are in a policy or below it.
fn rule_count(policy: &model::policy::Policy) -> usize {
    let below: usize = policy
        .policies
        .iter()
        .map(|member| rule_count(member))
        .sum();
    policy.rules.len() + below
}

/// The steps that trying a rule costs, by the size of its expressions.
fn weight(rule: &model::policy::Rule) -> u32 {
    let nodes: usize = rule.exprs().map(Expr::size).sum();
    STEPS_PER_RULE + nodes as u32 / RULE_NODES_PER_STEP
}

/// What a def's linked body reads, itself or through the `earlier` defs.
fn roots_read(body: &Expr, earlier: &[Def]) -> Roots {
    let mut reads = Roots::default();
    body.walk(&mut |part| match &part.op {
        Op::Def(_, number) => {
            if let Some(def) = earlier.get(*number as usize) {
                reads = reads.joined(def.reads);
            }
        }
        Op::Related(_) => reads = reads.with(Root::Rel),
        _ => {
            if let Some(path) = part.path_read() {
                reads = reads.with(path.root);
            }
        }
    });
    reads
}

/// A program and its index, under construction.
struct Compiler<'a> {
    data: &'a mut DataIndex,
    memory: &'a MemoryBudget<'a>,
    linker: Linker<'a>,
    index: IndexBuilder<'a>,
    program: Program,
}

impl<'a> Compiler<'a> {
    fn add_defs(&mut self, files: &'a [Arc<File>]) {
        for written in Defs::of(files.iter().map(Arc::as_ref)).ordered {
            let body = self.linker.define(written.name, written.body);
            let reads = roots_read(&body, &self.program.defs);
            self.program.defs.push(Def {
                name: written.name.item.clone(),
                body,
                reads,
            });
        }
    }

    /// Adds a policy with all that is below it. For a member of a set, `top` is the top-level
    /// policy above it, and `outer` is what the policies around it require.
    fn add_policy(
        &mut self,
        written: &'a Arc<model::policy::Policy>,
        top: Option<PolicyId>,
        outer: PolicyScope<'_>,
    ) -> PolicyId {
        let id = self.program.policies.len() as PolicyId;
        let top = top.unwrap_or(id);
        let applicability = self.applicability(written);

        let keys;
        let mut scope = outer;
        if let Some(applicability) = &applicability {
            scope.tenant = applicability.tenant.or(outer.tenant);
            keys = policy_keys(written, applicability, &mut self.index);
            if !keys.is_empty() {
                scope.keys = &keys;
                scope.rule_count = rule_count(written);
            }
        }

        // It goes in first, since its rules look it up. Its members and the end of its range
        // follow.
        let first_rule = self.program.rules.len() as RuleId;
        let message = self.link_all(&written.message);
        self.program.policies.push(Policy {
            id: written.id.item.clone(),
            algorithm: written.algorithm,
            priority: written.priority as u8,
            guard: written.guard,
            overridable: written.overridable,
            rules: first_rule..first_rule,
            members: Box::default(),
            applicability,
            message,
            written: written.clone(),
        });
        self.add_rules(written, id, top, scope);
        let members = self.add_members(written, top, scope);

        let policy = &mut self.program.policies[id as usize];
        policy.members = members;
        policy.rules.end = self.program.rules.len() as RuleId;
        id
    }

    fn add_rules(
        &mut self,
        written: &'a model::policy::Policy,
        policy: PolicyId,
        top: PolicyId,
        scope: PolicyScope<'_>,
    ) {
        let mut order: Vec<usize> = (0..written.rules.len()).collect();
        order.sort_by_key(|index| written.algorithm.order_key(written.rules[*index].priority));
        for index in order {
            if !self.memory.has_more() {
                return;
            }
            let mut rule = self.rule(&written.rules[index], index, policy, top);
            file_rule(&self.program, &mut rule, scope, &mut self.index);
            self.program.rules.push(rule);
        }
    }

    /// Adds the active members of a set.
    fn add_members(
        &mut self,
        set: &'a model::policy::Policy,
        top: PolicyId,
        scope: PolicyScope<'_>,
    ) -> Box<[PolicyId]> {
        let mut members: Vec<_> = set
            .policies
            .iter()
            .filter(|member| !member.inactive)
            .collect();
        members.sort_by_key(|member| set.algorithm.order_key(member.priority));
        members
            .into_iter()
            .map(|member| self.add_policy(member, Some(top), scope))
            .collect()
    }

    /// `None` if the policy applies to every request.
    fn applicability(&mut self, policy: &'a model::policy::Policy) -> Option<Box<Applicability>> {
        if policy.applies_to_every_request() {
            return None;
        }
        let is_narrowed = policy.application.is_some()
            || !policy.targets.is_empty()
            || !policy.assign.except.is_empty();
        Some(Box::new(Applicability {
            tenant: policy
                .tenant
                .as_ref()
                .map(|tenant| self.data.tenants.intern(tenant)),
            to: policy.assign.to.as_ref().map(|to| self.audience(to)),
            is_narrowed,
            modifiers: policy
                .modifiers
                .iter()
                .map(|modifier| (modifier.name, self.linker.link(&modifier.condition)))
                .collect(),
            except: self.audience(&policy.assign.except),
            target_roles: symbol_set(&mut self.data.roles, &policy.targets.roles),
        }))
    }

    fn audience(&mut self, audience: &model::policy::Audience) -> Audience {
        let subjects = audience.subjects.iter();
        Audience {
            subjects: sorted_set(subjects.map(|subject| self.data.assignee(subject))),
            roles: symbol_set(&mut self.data.roles, &audience.roles),
            groups: symbol_set(&mut self.data.groups, &audience.groups),
        }
    }

    fn rule(
        &mut self,
        written: &'a model::policy::Rule,
        written_index: usize,
        policy: PolicyId,
        top: PolicyId,
    ) -> Rule {
        let details = self.details(written);
        let guard_has_message = !self.program.policy(top).message.is_empty();
        Rule {
            id: written.id.clone(),
            policy,
            top,
            written_index: written_index as u32,
            effect: written.effect,
            // `file_rule` decides this.
            is_overindexed: false,
            weight: weight(written),
            has_message: !written.message.is_empty() || guard_has_message,
            priority: written.priority,
            roles: symbol_set(&mut self.data.roles, &written.roles),
            condition: written
                .condition
                .as_ref()
                .map(|condition| self.linker.shared(condition)),
            details,
        }
    }

    /// `None` if the rule has none of these parts.
    fn details(&mut self, rule: &'a model::policy::Rule) -> Option<Box<RuleDetails>> {
        if rule.subject.is_none()
            && rule.patterns.is_empty()
            && rule.obligations.is_empty()
            && rule.message.is_empty()
        {
            return None;
        }
        let subject = rule.subject.as_deref();
        let roles = subject.map_or(&[][..], |subject| &subject.roles);
        let groups = subject.map_or(&[][..], |subject| &subject.groups);
        Some(Box::new(RuleDetails {
            has_subject_types: subject.is_some_and(|subject| !subject.types.is_empty()),
            subject_roles: symbol_set(&mut self.data.roles, roles),
            subject_groups: symbol_set(&mut self.data.groups, groups),
            patterns: rule
                .patterns
                .iter()
                .map(|pattern| self.linker.shared(pattern))
                .collect(),
            message: self.link_all(&rule.message),
            obligations: rule
                .obligations
                .iter()
                .map(|obligation| self.obligation(obligation))
                .collect(),
        }))
    }

    fn obligation(&mut self, written: &'a RuleObligation) -> Obligation {
        Obligation {
            condition: written
                .condition
                .as_ref()
                .map(|condition| self.linker.shared(condition)),
            computed: written
                .computed
                .iter()
                .map(|(_, value)| self.linker.link(value))
                .collect(),
            requirement: written
                .requirement
                .as_ref()
                .map(|required| (self.linker.shared(&required.test), required.challenge)),
        }
    }

    fn link_all(&mut self, exprs: &'a [Expr]) -> Box<[Expr]> {
        exprs.iter().map(|expr| self.linker.link(expr)).collect()
    }
}
