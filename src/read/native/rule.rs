//! Rules.

use crate::model::{DEFAULT_PRIORITY, Effect, Glob, Path, Placed, Reading, Root, Rule, SubjectFilter, Text};
use crate::read::Reader;
use crate::read::syntax::Node;

pub const RULE_KEYS: &[&str] = &[
    "id",
    "effect",
    "actions",
    "resource",
    "roles",
    "subject",
    "condition",
    "obligations",
    "priority",
    "description",
    "metadata",
];
pub const RESOURCE_KEYS: &[&str] = &["type", "id", "ids", "attrs", "attributes", "tags"];
pub const SUBJECT_KEYS: &[&str] = &["type", "id", "ids", "roles", "groups", "attrs", "attributes", "membership"];
pub const EFFECTS: &[(&str, Effect)] = &[("permit", Effect::Permit), ("allow", Effect::Permit), ("deny", Effect::Deny)];

impl Reader<'_> {
    /// `number` counts from 1 in the policy. The caller has checked the keys.
    pub(super) fn rule(&mut self, node: &Node, number: usize, reading: Reading) -> Rule {
        let id = node.get("id").and_then(|id| self.name(id, "a rule's `id`"));
        let effect =
            self.required(node, "a rule", "effect").and_then(|effect| self.keyword(effect, "an effect", EFFECTS));
        let actions = self.required(node, "a rule", "actions").and_then(|_| self.not_empty(node, "actions"));
        let roles = self.not_empty(node, "roles");
        let mut rule = Rule {
            has_own_id: id.is_some(),
            at: id.as_ref().map_or(node.at, |id| id.at),
            id: id.map_or_else(|| Text::from(format!("#{number}")), |id| id.item),
            effect: effect.unwrap_or_default(),
            priority: node
                .get("priority")
                .and_then(|priority| self.integer(priority, "`priority`"))
                .unwrap_or(DEFAULT_PRIORITY),
            actions: self.globs(actions, "an action"),
            roles: self.names(roles, "a role"),
            condition: node.get("condition").and_then(|condition| self.condition(condition, reading.into())),
            ..Rule::default()
        };
        if let Some(subject) = node.get("subject") {
            self.rule_subject(subject, &mut rule);
        }
        if let Some(resource) = self.required(node, "a rule", "resource").and_then(|_| self.not_empty(node, "resource"))
        {
            self.rule_resource(resource, &mut rule);
        }
        let obligations = node.get("obligations").map(|list| self.list(list, "`obligations`")).unwrap_or_default();
        rule.obligations =
            obligations.iter().filter_map(|item| self.obligation(item, rule.effect, reading.into())).collect();
        rule
    }

    fn rule_resource(&mut self, node: &Node, rule: &mut Rule) {
        if node.entries().is_none() {
            rule.types = self.globs(Some(node), "a resource type");
            return;
        }
        self.keys(node, "`resource`", &[RESOURCE_KEYS]);
        rule.types = match self.not_empty(node, "type") {
            Some(types) => self.globs(Some(types), "a resource type"),
            None => vec![Placed::new(Glob::Any, node.at)],
        };
        self.patterns(node, [Root::ResourceId, Root::ResourceAttrs], ("tags", Root::Tags), rule);
    }

    fn rule_subject(&mut self, node: &Node, rule: &mut Rule) {
        self.keys(node, "`subject`", &[SUBJECT_KEYS]);
        let [types, roles, groups] = ["type", "roles", "groups"].map(|key| self.not_empty(node, key));
        if types.or(roles).or(groups).is_some() {
            let (types, roles) = (self.globs(types, "a subject type"), self.names(roles, "a role"));
            rule.subject = Some(Box::new(SubjectFilter { types, roles, groups: self.names(groups, "a group") }));
        }
        self.patterns(node, [Root::SubjectId, Root::SubjectAttrs], ("membership", Root::Membership), rule);
    }

    fn patterns(&mut self, node: &Node, [id, attrs]: [Root; 2], (key, root): (&str, Root), rule: &mut Rule) {
        for key in ["id", "ids"] {
            if let Some(ids) = self.not_empty(node, key) {
                rule.selectors.extend(self.selector(ids, Placed::new(Path::of(id), ids.at)));
            }
        }
        for (patterns, root) in [(self.either(node, "attrs", "attributes"), attrs), (node.get(key), root)] {
            rule.selectors
                .extend(patterns.map(|patterns| self.selectors(patterns, &Path::of(root))).unwrap_or_default());
        }
    }
}
