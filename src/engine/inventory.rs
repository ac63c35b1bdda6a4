//! What the files know of: subjects, resources, names and rules.

use super::Snapshot;
use crate::model::collections::HashSet;
use crate::model::data::{ResourceType, WILDCARD};
use crate::model::expr::{Expr, Op, Root};
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity, Policy, Rule, any_matches};
use crate::model::request::MAX_NAME_BYTES;
use crate::model::text::Text;

impl Snapshot {
    /// Subjects that are stored, members of a tenant or named by an `assign`, with repeats.
    fn named_subjects(&self) -> Vec<(&str, &str)> {
        let stored = self.data.subjects.iter().chain(self.data.members.iter());
        let mut named: Vec<_> = stored
            .map(|(_, subject)| (subject.kind(), subject.id()))
            .collect();
        for (_, policy) in self.policies() {
            policy.walk(&mut |policy| {
                let audiences = policy.assign.to.iter().chain([&policy.assign.except]);
                named.extend(
                    audiences
                        .flat_map(|audience| &audience.subjects)
                        .map(|it| (&*it.kind, &*it.id)),
                );
            });
        }
        named
    }

    /// Sorted: the named subjects, and the users in relationships.
    pub fn known_subjects(&self) -> Vec<Entity> {
        let users = self
            .subject_ids(DEFAULT_SUBJECT_TYPE)
            .into_iter()
            .map(|id| Entity::new(DEFAULT_SUBJECT_TYPE, id));
        let mut known: Vec<Entity> = self
            .named_subjects()
            .into_iter()
            .map(|(kind, id)| Entity::new(kind, id))
            .chain(users)
            .collect();
        known.sort_unstable();
        known.dedup();
        known
    }

    /// Sorted. Those in relationships count too.
    pub fn subject_ids(&self, kind: &str) -> Vec<&str> {
        self.with_related(
            kind,
            self.named_subjects()
                .into_iter()
                .filter(|(own, _)| *own == kind)
                .map(|(_, id)| id),
        )
    }

    /// Sorted. Those in relationships count too.
    pub fn resource_ids(&self, kind: &str) -> Vec<&str> {
        self.with_related(
            kind,
            self.data
                .resources_of(kind)
                .into_iter()
                .flatten()
                .map(|resource| resource.id()),
        )
    }

    pub fn resource_type(&self, name: &str) -> Option<&ResourceType> {
        let (file, place) = *self.data.types.get(name)?;
        Some(&self.files.get(file)?.data.types[place].1)
    }

    /// Whether the data key `meant` lists this name or code.
    pub fn is_meant(&self, name: &str) -> bool {
        self.files
            .iter()
            .any(|file| file.data.meant.iter().any(|meant| meant == name))
    }

    /// Whether some relationship is for every subject of the type.
    pub fn has_wildcard(&self, kind: &str) -> bool {
        self.graph.has_object(kind, WILDCARD)
    }

    /// Whether a rule for this type and action asks about a relationship.
    pub fn asks_relations(&self, kind: &str, action: &str) -> bool {
        let mut asks = false;
        for expr in self
            .rules_covering(kind, action)
            .flat_map(|(_, rule)| rule.exprs())
        {
            self.walk_with_defs(expr, &mut |part| asks |= part.as_relation().is_some());
        }
        asks
    }

    /// Visits every node of an expression, and of the defs that it uses.
    pub fn walk_with_defs<'a>(&'a self, expr: &'a Expr, visit: &mut impl FnMut(&'a Expr)) {
        let (mut waiting, mut seen) = (vec![expr], HashSet::default());
        while let Some(expr) = waiting.pop() {
            expr.walk(&mut |part| {
                visit(part);
                if let Op::Def(name, _) = &part.op
                    && seen.insert(name)
                {
                    waiting.extend(
                        self.program
                            .defs
                            .iter()
                            .find(|def| def.name == name)
                            .map(|def| &def.body),
                    );
                }
            });
        }
    }

    pub fn stores_subjects(&self) -> bool {
        !self.data.subjects.is_empty()
    }

    pub fn stores_resources(&self, kind: &str) -> bool {
        self.data.resources_of(kind).is_some()
    }

    pub fn role_names(&self) -> &[Text] {
        self.data.roles.names()
    }

    pub fn group_names(&self) -> &[Text] {
        self.data.groups.names()
    }

    pub fn tenant_names(&self) -> &[Text] {
        self.data.tenants.names()
    }

    /// The active rules that name this type and action, each with its top-level policy.
    pub fn rules_covering<'a>(
        &'a self,
        kind: &'a str,
        action: &'a str,
    ) -> impl Iterator<Item = (&'a Policy, &'a Rule)> {
        let program = &self.program;
        let rules = self
            .index
            .filed_under(kind, action)
            .into_iter()
            .map(|rule| program.rule(rule));
        rules
            .map(|rule| (&*program.policy(rule.top).written, program.written(rule)))
            .filter(|(_, rule)| any_matches(&rule.actions, action))
    }

    /// Whether what a request has at this root can matter to its answer.
    pub fn reads(&self, root: Root) -> bool {
        let find = || {
            let mut roots = HashSet::default();
            for policy in self.program.policies.iter().map(|policy| &policy.written) {
                roots.extend(policy.application.as_ref().map(|_| Root::Application));
            }
            let names = [
                (Root::Tenant, self.tenant_names()),
                (Root::SubjectRoles, self.role_names()),
                (Root::SubjectGroups, self.group_names()),
            ];
            roots.extend(
                names
                    .into_iter()
                    .filter(|(_, names)| !names.is_empty())
                    .map(|(root, _)| root),
            );
            let rules = self
                .program
                .rules
                .iter()
                .flat_map(|rule| self.program.written(rule).exprs());
            let modifiers = self
                .program
                .policies
                .iter()
                .flat_map(|policy| &policy.written.modifiers);
            let defs = self.program.defs.iter().map(|def| &def.body);
            for expr in rules
                .chain(modifiers.map(|it| &it.condition))
                .chain(&self.graph.conditions)
                .chain(defs)
            {
                expr.each_path(&mut |path, _| {
                    roots.extend([if path.root == Root::Rel {
                        Root::Context
                    } else {
                        path.root
                    }])
                });
            }
            roots
        };
        self.roots_read.get_or_init(find).contains(&root)
    }

    pub fn relationship_conditions(&self) -> &[Expr] {
        &self.graph.conditions
    }

    fn with_related<'a>(&'a self, kind: &str, ids: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
        let related = self.graph.ids([None, None], kind);
        let mut ids: Vec<&str> = ids
            .chain(related)
            .filter(|id| *id != WILDCARD && id.len() <= MAX_NAME_BYTES)
            .collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}
