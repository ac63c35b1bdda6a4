//! Policies become a program.

use std::cmp::Reverse;
use std::sync::Arc;

use super::defs::Defs;
use crate::engine::data_index::{DataIndex, SymbolSet, symbol_set};
use crate::engine::index::filing::{Demands, file_rule, policy_keys};
use crate::engine::index::{Index, IndexBuilder};
use crate::engine::program::{
    Applicability, Audience, Def, Details, Obligation, Policy, PolicyId, Program, Rule, RuleId,
};
use crate::expr::Linker;
use crate::model;
use crate::model::expr::{Expr, Op, Root, Roots};
use crate::model::file::File;
use crate::model::memory::MemoryBudget;
use crate::model::policy::RuleObligation;
use crate::relations::Graph;

/// Compiles these top-level policies, whatever their status.
pub fn program(
    mut policies: Vec<Arc<model::policy::Policy>>,
    files: &[Arc<File>],
    directory: &mut DataIndex,
    graph: &Graph,
    room: &MemoryBudget<'_>,
) -> (Program, Index) {
    // The order in which they are reported, which must not depend on file names.
    policies.sort_by_cached_key(|policy| (Reverse(policy.priority), policy.id.item.clone()));

    let attrs = files
        .iter()
        .flat_map(|file| &file.data.types)
        .flat_map(|(_, kind)| kind.attrs.iter().flatten());
    let declared = attrs
        .filter(|(_, kind)| kind.is_some())
        .map(|(name, _)| name.item.clone())
        .collect();
    let mut compiler = Compiler {
        directory,
        linker: Linker::new(files, declared, room),
        index: IndexBuilder::new(room),
        program: Program::default(),
    };
    for written in Defs::of(files.iter().map(Arc::as_ref)).ordered {
        let (body, defs) = (
            compiler.linker.define(written.name, written.body),
            &mut compiler.program.defs,
        );
        let mut reads = Roots::default();
        body.walk(&mut |part| match &part.op {
            Op::Def(_, number) => {
                reads = reads.joined(
                    defs.get(*number as usize)
                        .map(|def| def.reads)
                        .unwrap_or_default(),
                )
            }
            Op::Related(_) => reads = reads.with(Root::Rel),
            _ => reads = part.path_read().map_or(reads, |path| reads.with(path.root)),
        });
        defs.push(Def {
            name: written.name.item.clone(),
            body,
            reads,
        });
    }
    let rules = policies.iter().map(|policy| rule_count(policy)).sum();
    if !room.claim(policies.len() * size_of::<Policy>() + rules * size_of::<Rule>()) {
        return Default::default();
    }
    compiler.program.policies.reserve_exact(policies.len());
    compiler.program.rules.reserve_exact(rules);
    for policy in &policies {
        compiler.policy(policy, None, Demands::default());
    }
    let relationship_conditions = graph
        .conditions
        .iter()
        .map(|condition| compiler.linker.link(condition))
        .collect();
    let index = compiler.index.finish(&compiler.program);
    let regexes = compiler.linker.into_regexes();
    (
        Program {
            relationship_conditions,
            regexes,
            ..compiler.program
        },
        index,
    )
}

fn rule_count(policy: &model::policy::Policy) -> usize {
    policy.rules.len()
        + policy
            .policies
            .iter()
            .map(|member| rule_count(member))
            .sum::<usize>()
}

struct Compiler<'a> {
    directory: &'a mut DataIndex,
    linker: Linker<'a>,
    index: IndexBuilder<'a>,
    program: Program,
}

impl<'a> Compiler<'a> {
    fn policy(
        &mut self,
        written: &'a Arc<model::policy::Policy>,
        top: Option<PolicyId>,
        inherited: Demands<'_>,
    ) -> PolicyId {
        let id = self.program.policies.len() as PolicyId;
        let (top, first_rule) = (top.unwrap_or(id), self.program.rules.len() as RuleId);
        let applicability = self.applicability(written);
        let keys = applicability
            .as_ref()
            .map(|applicability| policy_keys(written, applicability, &mut self.index))
            .unwrap_or_default();
        let mut demands = Demands {
            tenant: applicability
                .as_ref()
                .and_then(|applicability| applicability.tenant)
                .or(inherited.tenant),
            ..inherited
        };
        if !keys.is_empty() {
            (demands.keys, demands.sharers) = (&keys, rule_count(written));
        }
        self.program.policies.push(Policy {
            id: written.id.item.clone(),
            algorithm: written.algorithm,
            priority: written.priority as u8,
            guard: written.guard,
            overridable: written.overridable,
            rules: first_rule..first_rule,
            members: Box::default(),
            applicability,
            message: written
                .message
                .iter()
                .map(|part| self.linker.link(part))
                .collect(),
            written: written.clone(),
        });

        let rank = |priority: i64| written.algorithm.order_key(priority);
        let mut places: Vec<usize> = (0..written.rules.len()).collect();
        places.sort_by_key(|place| rank(written.rules[*place].priority));
        let room = self.linker.room;
        for place in places.into_iter().take_while(|_| room.has_more()) {
            let mut rule = self.rule(written, place, id, top);
            rule.is_overindexed = file_rule(&self.program, &rule, demands, &mut self.index);
            self.program.rules.push(rule);
        }
        let mut members: Vec<_> = written
            .policies
            .iter()
            .filter(|member| !member.inactive)
            .collect();
        members.sort_by_key(|member| rank(member.priority));
        let members = members
            .into_iter()
            .map(|member| self.policy(member, Some(top), demands))
            .collect();

        let policy = &mut self.program.policies[id as usize];
        (policy.members, policy.rules.end) = (members, self.program.rules.len() as RuleId);
        id
    }

    fn applicability(&mut self, policy: &'a model::policy::Policy) -> Option<Box<Applicability>> {
        let is_narrowed = policy.application.is_some()
            || !policy.targets.is_empty()
            || !policy.assign.except.is_empty();
        if policy.applies_to_every_request() {
            return None;
        }

        Some(Box::new(Applicability {
            tenant: policy
                .tenant
                .as_ref()
                .map(|tenant| self.directory.tenants.intern(tenant)),
            to: policy.assign.to.as_ref().map(|to| self.audience(to)),
            is_narrowed,
            modifiers: policy
                .modifiers
                .iter()
                .map(|modifier| (modifier.name, self.linker.link(&modifier.condition)))
                .collect(),
            except: self.audience(&policy.assign.except),
            target_roles: symbol_set(&mut self.directory.roles, &policy.targets.roles),
        }))
    }

    fn audience(&mut self, audience: &model::policy::Audience) -> Audience {
        let mut subjects: SymbolSet = audience
            .subjects
            .iter()
            .map(|subject| self.directory.assignee(subject))
            .collect();
        subjects.sort_unstable();
        subjects.dedup();
        let (roles, groups) = (
            symbol_set(&mut self.directory.roles, &audience.roles),
            symbol_set(&mut self.directory.groups, &audience.groups),
        );
        Audience {
            subjects,
            roles,
            groups,
        }
    }

    fn rule(
        &mut self,
        owner: &'a model::policy::Policy,
        place: usize,
        policy: PolicyId,
        top: PolicyId,
    ) -> Rule {
        let rule = &owner.rules[place];
        let has_details = rule.subject.is_some()
            || !rule.patterns.is_empty()
            || !rule.obligations.is_empty()
            || !rule.message.is_empty();
        let subject = rule.subject.as_deref();
        let details = has_details.then(|| Details {
            has_subject_types: subject.is_some_and(|subject| !subject.types.is_empty()),
            subject_roles: symbol_set(
                &mut self.directory.roles,
                subject.map_or(&[], |subject| &subject.roles),
            ),
            subject_groups: symbol_set(
                &mut self.directory.groups,
                subject.map_or(&[], |subject| &subject.groups),
            ),
            patterns: rule
                .patterns
                .iter()
                .map(|pattern| self.linker.shared(pattern))
                .collect(),
            message: rule
                .message
                .iter()
                .map(|part| self.linker.link(part))
                .collect(),
            obligations: rule
                .obligations
                .iter()
                .map(|obligation| self.obligation(obligation))
                .collect(),
        });
        Rule {
            id: rule.id.clone(),
            policy,
            top,
            place: place as u32,
            effect: rule.effect,
            is_overindexed: false,
            weight: 1 + rule.exprs().map(Expr::size).sum::<usize>() as u32 / 2,
            has_message: !(rule.message.is_empty() && self.program.policy(top).message.is_empty()),
            priority: rule.priority,
            roles: symbol_set(&mut self.directory.roles, &rule.roles),
            condition: rule
                .condition
                .as_ref()
                .map(|condition| self.linker.shared(condition)),
            details: details.map(Box::new),
        }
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
                .map(|it| (self.linker.shared(&it.test), it.challenge)),
        }
    }
}
