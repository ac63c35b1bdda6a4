//! Rules.
//!
//! Actions, types, roles and groups stay names, since the index finds rules by them. What else a
//! rule says of its subject and its resource is a pattern, and becomes an expression.

use super::settings::Inherited;
use super::shapes::EFFECTS;
use crate::model::data::tight;
use crate::model::expr::{EvalMode, Expr, Path, Root};
use crate::model::policy::{DEFAULT_PRIORITY, Effect, Few, Glob, Rule, SubjectFilter};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Placed;
use crate::model::text::Text;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Syntax};

pub const RULE_KEYS: &[&str] = &[
    "id",
    "effect",
    "actions",
    "resource",
    "roles",
    "subject",
    "condition",
    "message",
    "obligations",
    "priority",
    "description",
    "metadata",
];
/// The keys of a rule's `resource`.
pub const RESOURCE_KEYS: &[&str] = &["type", "id", "ids", "attrs", "attributes", "tags"];
/// The keys of a rule's `subject`.
pub const SUBJECT_KEYS: &[&str] = &[
    "type",
    "id",
    "ids",
    "roles",
    "groups",
    "attrs",
    "attributes",
    "membership",
];

/// Which parts of a request the patterns on a subject or on a resource test.
struct PatternRoots {
    id: Root,
    attrs: Root,
    /// The key for the map that only this side has, and that map.
    own_key: &'static str,
    own_map: Root,
}

const OF_SUBJECT: PatternRoots = PatternRoots {
    id: Root::SubjectId,
    attrs: Root::SubjectAttrs,
    own_key: "membership",
    own_map: Root::Membership,
};
const OF_RESOURCE: PatternRoots = PatternRoots {
    id: Root::ResourceId,
    attrs: Root::ResourceAttrs,
    own_key: "tags",
    own_map: Root::Tags,
};

impl Reader<'_> {
    /// Reads a rule whose keys the caller has checked. `number` counts from 1 in the policy, and
    /// names a rule that has no `id`.
    pub(super) fn rule(&mut self, node: &Node, number: usize, inherited: Inherited) -> Rule {
        let standing = inherited.standing_of(node);
        self.with_standing(standing, |reader| {
            reader.rule_parts(node, number, inherited.mode)
        })
    }

    fn rule_parts(&mut self, node: &Node, number: usize, mode: EvalMode) -> Rule {
        self.check_notes(node);
        let id = node.get("id").and_then(|id| self.name(id, "a rule's `id`"));
        let effect = self.effect_of(node);
        let actions = self.required_not_empty(node, "a rule", "actions");
        let roles = self.not_empty(node, "roles");
        let priority = node
            .get("priority")
            .and_then(|priority| self.integer(priority, "`priority`"));
        let mut rule = Rule {
            has_own_id: id.is_some(),
            at: id.as_ref().map_or(node.at, |id| id.at),
            id: id.map_or_else(|| Text::from(format!("#{number}")), |id| id.item),
            effect: effect.unwrap_or_default(),
            priority: priority.unwrap_or(DEFAULT_PRIORITY),
            actions: self.globs(actions, Root::Action),
            roles: self.names(roles, Root::SubjectRoles),
            ..Rule::default()
        };
        if let Some(condition) = node.get("condition") {
            self.stops_at_errors = self.is_rbacx && effect == Some(Effect::Permit);
            rule.condition = self.condition(condition, mode.into());
            self.stops_at_errors = false;
        }
        if rule.effect == Effect::Deny {
            rule.message = self.message(node);
        }

        let mut patterns = Vec::new();
        if let Some(subject) = node.get("subject") {
            rule.subject = self.subject_filter(subject);
            self.patterns(subject, &OF_SUBJECT, mode, &mut patterns);
        }
        if let Some(resource) = self.required_not_empty(node, "a rule", "resource") {
            rule.types = self.resource_types(resource);
            self.patterns(resource, &OF_RESOURCE, mode, &mut patterns);
        }
        rule.patterns = tight(patterns).into();
        rule.obligations = self
            .optional_list(node, "obligations")
            .iter()
            .filter_map(|item| self.obligation(item, rule.effect, mode.into()))
            .collect();
        rule
    }

    fn effect_of(&mut self, rule: &Node) -> Option<Effect> {
        if !rule.has("effect") && self.may_be_niles(rule) {
            let hint = "add `effect`; if this is a Nile policy, add `format: nile`";
            return self.fail(rule.at, "a rule has no `effect`", hint);
        }
        self.effect(rule, "a rule")
    }

    /// The `effect` of `owner`, which must have one.
    pub fn effect(&mut self, owner: &Node, what: &str) -> Option<Effect> {
        let effect = self.required(owner, what, "effect")?;
        self.keyword(effect, "an effect", EFFECTS)
    }

    /// Whether a rule that lacks an `effect` could be a policy of Nile's, which never has one.
    fn may_be_niles(&self, rule: &Node) -> bool {
        let has_properties = |key| rule.get(key).is_some_and(|side| side.has("properties"));
        let is_json_without_id = self.syntax() == Syntax::Json && !rule.has("id");
        has_properties("resource") || has_properties("subject") || is_json_without_id
    }

    /// The parts of the `message` of a deny or a guard. There are none if it has no message.
    pub(super) fn message(&mut self, owner: &Node) -> Box<[Expr]> {
        if let Some(message) = owner.get("message")
            && self.text(message, "`message`").is_some()
            && let Some(parts) = self.template(message)
        {
            return parts.into();
        }
        Box::default()
    }

    /// Reports a `message` on what is neither a deny nor a guard.
    pub(super) fn refuse_message(&mut self, owner: &Node) {
        if let Some(message) = owner.get("message") {
            let hint = "put it on a deny, or on a policy with `mode: guard`; \
                for a note, use `description`";
            self.error(message.at, "only a deny or a guard has a `message`", hint);
        }
    }

    /// The types in a rule's `resource`, which is just the types or a map. A map without `type` is
    /// about every type.
    fn resource_types(&mut self, node: &Node) -> Few<Placed<Glob>> {
        if !node.is_map() {
            return self.globs(Some(node), Root::ResourceType);
        }
        self.keys(node, "`resource`", &[RESOURCE_KEYS]);
        match self.not_empty(node, "type") {
            Some(types) => self.globs(Some(types), Root::ResourceType),
            None => [Placed::new(Glob::Any, node.at)].into(),
        }
    }

    /// The types, roles and groups in a rule's `subject`, if it names any.
    fn subject_filter(&mut self, node: &Node) -> Option<Box<SubjectFilter>> {
        self.keys(node, "`subject`", &[SUBJECT_KEYS]);
        let types = self.not_empty(node, "type");
        let roles = self.not_empty(node, "roles");
        let groups = self.not_empty(node, "groups");
        if types.is_none() && roles.is_none() && groups.is_none() {
            return None;
        }
        Some(Box::new(SubjectFilter {
            types: self.globs(types, Root::SubjectType),
            roles: self.names(roles, Root::SubjectRoles),
            groups: self.names(groups, Root::SubjectGroups),
        }))
    }

    /// Adds a test to `tests` for each pattern in a rule's `subject` or `resource`.
    fn patterns(
        &mut self,
        node: &Node,
        roots: &PatternRoots,
        mode: EvalMode,
        tests: &mut Vec<Expr>,
    ) {
        if node.has("id")
            && let Some(ids) = node.get("ids")
        {
            let message = "`id` and `ids` must both match, which hardly any request does";
            let hint = "move the `id` into `ids`";
            self.slip(Slip::new(SlipCode::IdAndIds, ids.at, message, hint));
        }
        for key in ["id", "ids"] {
            if let Some(ids) = self.not_empty(node, key) {
                tests.extend(self.pattern(ids, Placed::new(Path::of(roots.id), ids.at), mode));
            }
        }
        if let Some(attrs) = self.either(node, "attrs", "attributes") {
            tests.extend(self.key_patterns(attrs, &Path::of(roots.attrs), mode));
        }
        if let Some(map) = node.get(roots.own_key) {
            tests.extend(self.key_patterns(map, &Path::of(roots.own_map), mode));
        }
    }
}
