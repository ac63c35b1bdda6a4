//! Policies and sets of policies.

use super::rule::RULE_KEYS;
use crate::model::collections::HashSet;
use crate::model::expr::{EvalMode, MAX_NESTING, Root};
use crate::model::policy::{
    Algorithm, Assignment, Audience, DEFAULT_PRIORITY, Effect, Policy, Targets,
};
use crate::model::slips::Standing;
use crate::model::source::Name;
use crate::model::text::quoted;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

pub const POLICY_KEYS: &[&str] = &[
    "id",
    "rules",
    "policies",
    "algorithm",
    "status",
    "priority",
    "assign",
    "targets",
    "tenant",
    "application",
    "modifiers",
    "missing",
    "strict_types",
    "mode",
    "message",
    "overridable",
    "name",
    "description",
    "version",
    "owner",
    "metadata",
    "lint",
    "$schema",
    "format",
];
/// What a document that is one bare rule may say as a policy.
pub const BARE_RULE_KEYS: &[&str] = &[
    "status",
    "assign",
    "targets",
    "tenant",
    "application",
    "modifiers",
    "missing",
    "strict_types",
    "mode",
    "overridable",
    "name",
    "version",
    "owner",
    "$schema",
    "format",
];
pub const AUDIENCE_KEYS: &[&str] = &["subjects", "roles", "groups", "teams"];
pub const TARGET_KEYS: &[&str] = &["actions", "resources", "roles"];
pub const ALGORITHMS: &[(&str, Algorithm)] = &[
    ("deny-overrides", Algorithm::DenyOverrides),
    ("permit-overrides", Algorithm::PermitOverrides),
    ("allow-overrides", Algorithm::PermitOverrides),
    ("first-applicable", Algorithm::FirstApplicable),
    ("first-match", Algorithm::FirstApplicable),
    ("highest-priority", Algorithm::HighestPriority),
];

/// What a set hands down to the policies in it.
#[derive(Clone, Copy, Default)]
struct Enclosing {
    depth: usize,
    mode: EvalMode,
    guard: bool,
}

pub fn read_policy(reader: &mut Reader<'_>, node: &Node, default_id: Name) -> Option<Policy> {
    if node.has("rules") || node.has("policies") {
        return reader.policy(node, default_id, Enclosing::default());
    }
    reader.keys(node, "a rule", &[RULE_KEYS, BARE_RULE_KEYS])?;
    let (mut policy, inner) = reader.header(node, default_id, Enclosing::default());
    let rule = reader.rule(node, 1, inner.mode, inner.guard);
    policy.priority = rule.priority.clamp(0, 100);
    if rule.effect == Effect::Permit {
        policy.message = reader.message(node, policy.guard);
    }
    policy.rules = [rule].into();
    reader.check_requirements(&policy);
    Some(policy)
}

impl Reader<'_> {
    fn policy(&mut self, node: &Node, default_id: Name, enclosing: Enclosing) -> Option<Policy> {
        self.keys(node, "a policy", &[POLICY_KEYS])?;
        self.check_notes(node);
        let (mut policy, inner) = self.header(node, default_id, enclosing);
        policy.message = self.message(node, policy.guard);
        if let Some(priority) = node.get("priority") {
            policy.priority = self
                .integer(priority, "`priority`")
                .unwrap_or(DEFAULT_PRIORITY);
            if !(0..=100).contains(&policy.priority) {
                self.error(
                    priority.at,
                    "a policy's `priority` is out of range",
                    "write 0 to 100",
                );
            }
        }
        match (node.get("rules"), node.get("policies")) {
            (Some(rules), None) => self.rules(rules, inner, &mut policy),
            (None, Some(nested)) if enclosing.depth == MAX_NESTING => {
                self.error(
                    nested.at,
                    format!("policy sets nest deeper than the limit of {MAX_NESTING} levels"),
                    "flatten them",
                );
            }
            (None, Some(nested)) => {
                let members = self.list(nested, "`policies`");
                self.charge(2 * policy.id.len() * members.len(), nested.at)?;
                for (index, item) in members.iter().enumerate() {
                    let id = Name::new(format!("{}#{}", policy.id.item, index + 1), item.at);
                    policy
                        .policies
                        .extend(self.policy(item, id, inner).map(Into::into));
                }
            }
            (Some(_), Some(nested)) => {
                self.error(
                    nested.at,
                    "a policy has both `rules` and `policies`",
                    "move the rules into a policy of the set",
                );
            }
            (None, None) => self.error(
                node.at,
                "a policy has no `rules`",
                "add `rules`, or `policies` for a set",
            ),
        }
        self.check_requirements(&policy);
        Some(policy)
    }

    fn rules(&mut self, node: &Node, enclosing: Enclosing, policy: &mut Policy) {
        let items = self.list(node, "`rules`");
        let (mut rules, mut ids) = (Vec::with_capacity(items.len()), HashSet::default());
        for (index, item) in items.iter().enumerate() {
            if self.keys(item, "a rule", &[RULE_KEYS]).is_some() {
                let rule = self.rule(item, index + 1, enclosing.mode, enclosing.guard);
                if rule.effect == Effect::Permit {
                    self.message(item, false);
                }
                if !ids.insert(rule.id.clone()) {
                    self.error(
                        rule.at,
                        format!("repeated rule id {}", quoted(&rule.id)),
                        "a rule's id is unique in its policy",
                    );
                }
                rules.push(rule);
            }
        }
        policy.rules = rules.into();
    }

    /// Everything but the priority and the body, and what the body inherits.
    fn header(
        &mut self,
        node: &Node,
        default_id: Name,
        enclosing: Enclosing,
    ) -> (Policy, Enclosing) {
        let mut choice = |key, yes, no| {
            node.get(key).and_then(|word| {
                self.keyword(word, &format!("a `{key}`"), &[(no, false), (yes, true)])
            })
        };
        let inactive = choice("status", "inactive", "active").unwrap_or(false);
        let guard = choice("mode", "guard", "grant").unwrap_or(false);
        let lenient = choice("missing", "lenient", "strict").unwrap_or(enclosing.mode.lenient);
        let strict_types = if node.has("strict_types") {
            self.switch(node, "strict_types")
        } else {
            enclosing.mode.strict_types
        };
        let mode = EvalMode {
            lenient,
            strict_types,
        };
        let overridable = self.switch(node, "overridable");
        if let Some(flag) = node.get("overridable").filter(|_| guard && overridable) {
            self.error(
                flag.at,
                "a guard cannot be `overridable`",
                "remove one of the two",
            );
        }
        for key in ["tenant", "application", "mode", "overridable"] {
            if let Some(value) = node.get(key).filter(|_| enclosing.depth > 0) {
                self.error(
                    value.at,
                    format!("`{key}` inside a set"),
                    "only a top-level policy has it; move it up",
                );
            }
        }
        let restricts = guard || enclosing.guard || super::shapes::is_or_has_deny(node);
        self.standing = if restricts {
            Standing::Mentioned
        } else {
            Standing::Granted
        };
        let [tenant, application] = [("tenant", Root::Tenant), ("application", Root::Application)]
            .map(|(key, kind)| {
                let name = self
                    .name(node.get(key)?, kind.noun())
                    .filter(|name| name.item != "*")?;
                self.mention(kind, &name, name.at);
                self.literal(name, kind.noun())
            });
        let has_body = !node
            .get("rules")
            .is_some_and(|rules| rules.items().is_empty());
        let policy = Policy {
            id: node
                .get("id")
                .and_then(|id| self.name(id, "a policy's `id`"))
                .unwrap_or(default_id),
            at: node.at,
            description: node
                .get("description")
                .or(node.get("name"))
                .and_then(Node::as_name)
                .unwrap_or("")
                .into(),
            algorithm: node
                .get("algorithm")
                .and_then(|word| self.keyword(word, "an algorithm", ALGORITHMS))
                .unwrap_or_default(),
            priority: DEFAULT_PRIORITY,
            assign: node
                .get("assign")
                .map(|assign| self.assignment(assign))
                .unwrap_or_default(),
            targets: node
                .get("targets")
                .map(|targets| self.targets(targets, has_body))
                .unwrap_or_default(),
            modifiers: node
                .get("modifiers")
                .map(|all| self.modifiers(all, mode, guard || enclosing.guard))
                .unwrap_or_default(),
            is_translated: self.format.is_some(),
            inactive,
            tenant,
            application,
            guard,
            overridable,
            ..Policy::default()
        };
        (
            policy,
            Enclosing {
                depth: enclosing.depth + 1,
                mode,
                guard: guard || enclosing.guard,
            },
        )
    }

    fn assignment(&mut self, node: &Node) -> Assignment {
        if let Some(word) = node.as_name() {
            if !word.eq_ignore_ascii_case("everyone") {
                let hint =
                    "write `everyone`, or a map such as {roles: [editor]} or {subjects: [ana]}";
                self.error(
                    node.at,
                    format!("{} is not known as an `assign`", quoted(word)),
                    hint,
                );
            }
            return Assignment::default();
        }
        self.keys(node, "`assign`", &[AUDIENCE_KEYS, &["except"]]);
        let except = node
            .get("except")
            .filter(|except| self.keys(except, "`except`", &[AUDIENCE_KEYS]).is_some());
        let only_except = except.is_some() && !AUDIENCE_KEYS.iter().any(|key| node.has(key));
        Assignment {
            to: (!only_except).then(|| self.audience(node)),
            except: except
                .map(|except| self.with_standing(Standing::Mentioned, |it| it.audience(except)))
                .unwrap_or_default(),
        }
    }

    fn audience(&mut self, node: &Node) -> Audience {
        let subjects = node.get("subjects").map(Node::items).unwrap_or_default();
        Audience {
            subjects: subjects
                .iter()
                .filter_map(|subject| self.subject(subject))
                .collect(),
            roles: self.names(node.get("roles"), Root::SubjectRoles),
            groups: ["groups", "teams"]
                .map(|key| self.names::<Vec<_>>(node.get(key), Root::SubjectGroups))
                .concat()
                .into(),
        }
    }

    fn targets(&mut self, node: &Node, has_body: bool) -> Targets {
        self.keys(node, "`targets`", &[TARGET_KEYS]);
        // A duck-iam policy without rules looks native, and its empty targets mean "no constraint".
        let [actions, resources, roles] = ["actions", "resources", "roles"].map(|key| {
            if has_body {
                self.not_empty(node, key)
            } else {
                node.get(key)
            }
        });
        Targets {
            actions: self.globs(actions, Root::Action).into_boxed_slice(),
            resources: self.globs(resources, Root::ResourceType).into_boxed_slice(),
            roles: self.names(roles, Root::SubjectRoles),
        }
    }
}
