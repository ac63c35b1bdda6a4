//! What a snapshot knows of: subjects, resources, names and rules.
//!
//! Searches, proofs and tools ask these questions. Many of the answers take a pass over all the
//! data or all the rules.

use super::snapshot::Snapshot;
use crate::model::collections::HashSet;
use crate::model::data::{ResourceType, WILDCARD};
use crate::model::expr::{Expr, Op, Root};
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity, Policy, Rule, any_matches};
use crate::model::request::MAX_NAME_BYTES;
use crate::model::text::Text;
use crate::relations::NO_OVERLAYS;

impl Snapshot {
    /// The type and id of each subject that is stored, is a member of a tenant, or is named by an
    /// `assign`. There may be repeats.
    fn named_subjects(&self) -> Vec<(&str, &str)> {
        let stored = self.data.subjects.iter().chain(self.data.members.iter());
        let mut named: Vec<_> = stored
            .map(|(_, subject)| (subject.kind(), subject.id()))
            .collect();
        for (_, policy) in self.policies() {
            policy.walk(&mut |policy| {
                for audience in policy.assign.to.iter().chain([&policy.assign.except]) {
                    for subject in &audience.subjects {
                        named.push((&*subject.kind, &*subject.id));
                    }
                }
            });
        }
        named
    }

    /// The subjects that the files name, and the users in relationships, sorted.
    pub fn known_subjects(&self) -> Vec<Entity> {
        let mut known = Vec::new();
        for (kind, id) in self.named_subjects() {
            known.push(Entity::new(kind, id));
        }
        for id in self.subject_ids(DEFAULT_SUBJECT_TYPE) {
            known.push(Entity::new(DEFAULT_SUBJECT_TYPE, id));
        }
        known.sort_unstable();
        known.dedup();
        known
    }

    /// The ids of the subjects of one type, sorted. Those in relationships count too.
    pub fn subject_ids(&self, kind: &str) -> Vec<&str> {
        let named = self.named_subjects().into_iter();
        let ids = named.filter(|(own, _)| *own == kind).map(|(_, id)| id);
        self.with_ids_in_graph(kind, ids)
    }

    /// The ids of the resources of one type, sorted. Those in relationships count too.
    pub fn resource_ids(&self, kind: &str) -> Vec<&str> {
        let stored = self.data.resources_of(kind).into_iter().flatten();
        self.with_ids_in_graph(kind, stored.map(|resource| resource.id()))
    }

    /// Adds the graph's ids of the type, and leaves out `*` and any that is too long for a request.
    fn with_ids_in_graph<'a>(
        &'a self,
        kind: &str,
        ids: impl Iterator<Item = &'a str>,
    ) -> Vec<&'a str> {
        let mut ids: Vec<&str> = ids
            .chain(self.graph.ids(NO_OVERLAYS, kind))
            .filter(|id| *id != WILDCARD && id.len() <= MAX_NAME_BYTES)
            .collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// The catalogue's entry for a type.
    pub fn resource_type(&self, name: &str) -> Option<&ResourceType> {
        let location = self.data.types.get(name)?;
        let (_, declared) = &self.files.get(location.file)?.data.types[location.index];
        Some(declared)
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
        for (_, rule) in self.rules_covering(kind, action) {
            for expr in rule.exprs() {
                self.walk_with_defs(expr, &mut |part| asks |= part.as_relation().is_some());
            }
        }
        asks
    }

    /// Visits every node of an expression, and once each, those of the defs that it uses.
    pub fn walk_with_defs<'a>(&'a self, expr: &'a Expr, visit: &mut impl FnMut(&'a Expr)) {
        let mut pending = vec![expr];
        let mut seen = HashSet::default();
        while let Some(expr) = pending.pop() {
            expr.walk(&mut |part| {
                visit(part);
                if let Op::Def(name, _) = &part.op
                    && seen.insert(name)
                    && let Some(def) = self.program.defs.iter().find(|def| def.name == name)
                {
                    pending.push(&def.body);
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
        let filed = self.index.filed_under(kind, action).into_iter();
        filed
            .map(|id| program.rule(id))
            .map(|rule| (&*program.policy(rule.top).written, program.written(rule)))
            // An overindexed rule is filed under every action.
            .filter(|(_, rule)| any_matches(&rule.actions, action))
    }

    /// Whether what a request has at this root can matter to its answer.
    pub fn reads(&self, root: Root) -> bool {
        let roots = self.roots_read.get_or_init(|| self.find_roots_read());
        roots.contains(&root)
    }

    fn find_roots_read(&self) -> HashSet<Root> {
        let program = &self.program;
        let policies = || program.policies.iter().map(|policy| &policy.written);
        let mut roots = HashSet::default();

        // These choose policies and rules without any expression reading them.
        if policies().any(|policy| policy.application.is_some()) {
            roots.insert(Root::Application);
        }
        for (root, names) in [
            (Root::Tenant, self.tenant_names()),
            (Root::SubjectRoles, self.role_names()),
            (Root::SubjectGroups, self.group_names()),
        ] {
            if !names.is_empty() {
                roots.insert(root);
            }
        }

        let of_rules = program
            .rules
            .iter()
            .flat_map(|rule| program.written(rule).exprs());
        let modifiers = policies().flat_map(|policy| &policy.modifiers);
        let exprs = of_rules
            .chain(modifiers.map(|modifier| &modifier.condition))
            .chain(&self.graph.conditions)
            .chain(program.defs.iter().map(|def| &def.body));
        for expr in exprs {
            expr.each_path(&mut |path, _| {
                // What a condition reads as `rel.…`, a request may send in its context.
                roots.insert(match path.root {
                    Root::Rel => Root::Context,
                    root => root,
                });
            });
        }
        roots
    }

    /// The conditions of the model and of relationships, as they were written.
    pub fn relationship_conditions(&self) -> &[Expr] {
        &self.graph.conditions
    }
}
