//! Rules.

use crate::model::data::tight;
use crate::model::expr::{EvalMode, Expr, Path, Root};
use crate::model::policy::{DEFAULT_PRIORITY, Effect, Glob, Rule, SubjectFilter};
use crate::model::slips::{Slip, SlipCode, Standing};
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
pub const RESOURCE_KEYS: &[&str] = &["type", "id", "ids", "attrs", "attributes", "tags"];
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
pub const EFFECTS: &[(&str, Effect)] = &[
    ("permit", Effect::Permit),
    ("allow", Effect::Permit),
    ("deny", Effect::Deny),
];

impl Reader<'_> {
    /// `number` counts from 1 in the policy. The caller has checked the keys.
    pub(super) fn rule(
        &mut self,
        node: &Node,
        number: usize,
        mode: EvalMode,
        in_guard: bool,
    ) -> Rule {
        let standing = if in_guard || super::shapes::is_or_has_deny(node) {
            Standing::Mentioned
        } else {
            Standing::Granted
        };
        self.with_standing(standing, |reader| reader.rule_parts(node, number, mode))
    }

    fn rule_parts(&mut self, node: &Node, number: usize, mode: EvalMode) -> Rule {
        self.check_notes(node);
        let id = node.get("id").and_then(|id| self.name(id, "a rule's `id`"));
        let effect = self.effect_of(node);
        let actions = self
            .required(node, "a rule", "actions")
            .and_then(|_| self.not_empty(node, "actions"));
        let roles = self.not_empty(node, "roles");
        self.stops_at_errors = self.is_rbacx && effect == Some(Effect::Permit);
        let mut rule = Rule {
            has_own_id: id.is_some(),
            at: id.as_ref().map_or(node.at, |id| id.at),
            id: id.map_or_else(|| Text::from(format!("#{number}")), |id| id.item),
            effect: effect.unwrap_or_default(),
            priority: node
                .get("priority")
                .and_then(|priority| self.integer(priority, "`priority`"))
                .unwrap_or(DEFAULT_PRIORITY),
            actions: self.globs(actions, Root::Action),
            roles: self.names(roles, Root::SubjectRoles),
            condition: node
                .get("condition")
                .and_then(|condition| self.condition(condition, mode.into())),
            ..Rule::default()
        };
        self.stops_at_errors = false;
        if rule.effect == Effect::Deny {
            rule.message = self.message(node, true);
        }
        let mut patterns = node
            .get("subject")
            .map(|it| self.rule_subject(it, mode, &mut rule))
            .unwrap_or_default();
        if let Some(resource) = self
            .required(node, "a rule", "resource")
            .and_then(|_| self.not_empty(node, "resource"))
        {
            patterns.extend(self.rule_resource(resource, mode, &mut rule));
        }
        rule.patterns = tight(patterns).into();
        let obligations = node
            .get("obligations")
            .map(|list| self.list(list, "`obligations`"))
            .unwrap_or_default();
        rule.obligations = obligations
            .iter()
            .filter_map(|item| self.obligation(item, rule.effect, mode.into()))
            .collect();
        rule
    }

    fn effect_of(&mut self, rule: &Node) -> Option<Effect> {
        // Nile's policies only ever allow, so they have no effect.
        let has_properties = ["resource", "subject"]
            .iter()
            .any(|key| rule.get(key).is_some_and(|it| it.has("properties")));
        let may_be_niles = has_properties || self.syntax() == Syntax::Json && !rule.has("id");
        if !rule.has("effect") && may_be_niles {
            return self.fail(
                rule.at,
                "a rule has no `effect`",
                "add `effect`; if this is a Nile policy, add `format: nile`",
            );
        }
        let effect = self.required(rule, "a rule", "effect")?;
        self.keyword(effect, "an effect", EFFECTS)
    }

    /// `may_have_one` says whether `owner` is a deny or a guard.
    pub(super) fn message(&mut self, owner: &Node, may_have_one: bool) -> Box<[Expr]> {
        let parts = owner
            .get("message")
            .and_then(|message| match message.as_name() {
                _ if !may_have_one => {
                    let hint = "put it on a deny, or on a policy with `mode: guard`; \
                    for a note, use `description`";
                    self.fail(message.at, "only a deny or a guard has a `message`", hint)
                }
                Some(_) => self.template(message),
                None => self.mistyped(message, "`message`", "a string"),
            });
        parts.unwrap_or_default().into()
    }

    /// Returns its patterns.
    fn rule_resource(&mut self, node: &Node, mode: EvalMode, rule: &mut Rule) -> Vec<Expr> {
        if node.entries().is_none() {
            rule.types = self.globs(Some(node), Root::ResourceType);
            return Vec::new();
        }
        self.keys(node, "`resource`", &[RESOURCE_KEYS]);
        rule.types = match self.not_empty(node, "type") {
            Some(types) => self.globs(Some(types), Root::ResourceType),
            None => [Placed::new(Glob::Any, node.at)].into(),
        };
        self.patterns(
            node,
            [Root::ResourceId, Root::ResourceAttrs],
            ("tags", Root::Tags),
            mode,
        )
    }

    /// Returns its patterns.
    fn rule_subject(&mut self, node: &Node, mode: EvalMode, rule: &mut Rule) -> Vec<Expr> {
        self.keys(node, "`subject`", &[SUBJECT_KEYS]);
        let [types, roles, groups] =
            ["type", "roles", "groups"].map(|key| self.not_empty(node, key));
        if types.or(roles).or(groups).is_some() {
            let (types, roles) = (
                self.globs(types, Root::SubjectType),
                self.names(roles, Root::SubjectRoles),
            );
            rule.subject = Some(Box::new(SubjectFilter {
                types,
                roles,
                groups: self.names(groups, Root::SubjectGroups),
            }));
        }
        self.patterns(
            node,
            [Root::SubjectId, Root::SubjectAttrs],
            ("membership", Root::Membership),
            mode,
        )
    }

    fn patterns(
        &mut self,
        node: &Node,
        [id, attrs]: [Root; 2],
        (key, root): (&str, Root),
        mode: EvalMode,
    ) -> Vec<Expr> {
        let mut tests = Vec::new();
        if let (true, Some(ids)) = (node.has("id"), node.get("ids")) {
            let message = "`id` and `ids` must both match, which hardly any request does";
            self.slip(Slip::new(
                SlipCode::IdAndIds,
                ids.at,
                message,
                "move the `id` into `ids`",
            ));
        }
        for key in ["id", "ids"] {
            if let Some(ids) = self.not_empty(node, key) {
                tests.extend(self.pattern(ids, Placed::new(Path::of(id), ids.at), mode));
            }
        }
        for (patterns, root) in [
            (self.either(node, "attrs", "attributes"), attrs),
            (node.get(key), root),
        ] {
            tests.extend(
                patterns
                    .map(|patterns| self.key_patterns(patterns, &Path::of(root), mode))
                    .unwrap_or_default(),
            );
        }
        tests
    }
}
