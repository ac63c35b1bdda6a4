//! Policies and sets of policies.
//!
//! A policy has `rules`, and a set has `policies`. A document may also be one bare rule, which is
//! read as a policy of that rule.

use super::rule::RULE_KEYS;
use super::settings::Inherited;
use crate::model::collections::HashSet;
use crate::model::expr::{EvalMode, MAX_NESTING, Root};
use crate::model::policy::{Algorithm, DEFAULT_PRIORITY, Effect, Policy, Rule};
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
/// The names of the combining algorithms, among them those that other products use.
pub const ALGORITHMS: &[(&str, Algorithm)] = &[
    ("deny-overrides", Algorithm::DenyOverrides),
    ("permit-overrides", Algorithm::PermitOverrides),
    ("allow-overrides", Algorithm::PermitOverrides),
    ("first-applicable", Algorithm::FirstApplicable),
    ("first-match", Algorithm::FirstApplicable),
    ("highest-priority", Algorithm::HighestPriority),
];
/// The keys that a policy inside a set cannot have.
const TOP_LEVEL_KEYS: [&str; 4] = ["tenant", "application", "mode", "overridable"];
/// A policy's priority is from 0 to this. A rule's may be any whole number.
const MAX_PRIORITY: i64 = 100;

/// Reads a document that is a policy, a set or a bare rule. `default_id` is for one that has no
/// `id`.
pub fn read_policy(reader: &mut Reader<'_>, node: &Node, default_id: Name) -> Option<Policy> {
    if node.has_any(&["rules", "policies"]) {
        reader.policy(node, default_id, Inherited::default())
    } else {
        reader.bare_rule(node, default_id)
    }
}

impl Reader<'_> {
    fn bare_rule(&mut self, node: &Node, default_id: Name) -> Option<Policy> {
        self.keys(node, "a rule", &[RULE_KEYS, BARE_RULE_KEYS])?;
        let (mut policy, inherited) = self.header(node, default_id, Inherited::default());
        let rule = self.rule(node, 1, inherited);
        policy.priority = rule.priority.clamp(0, MAX_PRIORITY);
        // A deny has taken the message for itself.
        if rule.effect == Effect::Permit {
            self.policy_message(node, &mut policy);
        }
        policy.rules = [rule].into();
        self.check_modifiers_on_deny(&policy);
        Some(policy)
    }

    fn policy(&mut self, node: &Node, default_id: Name, outer: Inherited) -> Option<Policy> {
        self.keys(node, "a policy", &[POLICY_KEYS])?;
        self.check_notes(node);
        let (mut policy, inherited) = self.header(node, default_id, outer);
        self.policy_message(node, &mut policy);
        if let Some(priority) = node.get("priority") {
            policy.priority = self
                .integer(priority, "`priority`")
                .unwrap_or(DEFAULT_PRIORITY);
            if !(0..=MAX_PRIORITY).contains(&policy.priority) {
                let message = "a policy's `priority` is out of range";
                self.error(priority.at, message, "write 0 to 100");
            }
        }
        match (node.get("rules"), node.get("policies")) {
            (Some(rules), None) => policy.rules = self.rules(rules, inherited).into(),
            (None, Some(members)) if outer.depth == MAX_NESTING => {
                let message =
                    format!("policy sets nest deeper than the limit of {MAX_NESTING} levels");
                self.error(members.at, message, "flatten them");
            }
            (None, Some(members)) => self.set_members(members, inherited, &mut policy)?,
            (Some(_), Some(members)) => {
                let message = "a policy has both `rules` and `policies`";
                let hint = "move the rules into a policy of the set";
                self.error(members.at, message, hint);
            }
            (None, None) => {
                let hint = "add `rules`, or `policies` for a set";
                self.error(node.at, "a policy has no `rules`", hint);
            }
        }
        self.check_modifiers_on_deny(&policy);
        Some(policy)
    }

    fn policy_message(&mut self, node: &Node, policy: &mut Policy) {
        if policy.guard {
            policy.message = self.message(node);
        } else {
            self.refuse_message(node);
        }
    }

    /// Reads the `policies` of a set. One without an id gets the set's, with its own number.
    fn set_members(&mut self, node: &Node, inherited: Inherited, set: &mut Policy) -> Option<()> {
        let members = self.list(node, "`policies`");
        // Each of those ids repeats the set's, which may be long.
        self.charge(2 * set.id.len() * members.len(), node.at)?;
        for (index, member) in members.iter().enumerate() {
            let id = Name::new(format!("{}#{}", set.id.item, index + 1), member.at);
            if let Some(policy) = self.policy(member, id, inherited) {
                set.policies.push(policy.into());
            }
        }
        Some(())
    }

    fn rules(&mut self, node: &Node, inherited: Inherited) -> Vec<Rule> {
        let items = self.list(node, "`rules`");
        let mut rules = Vec::with_capacity(items.len());
        let mut ids = HashSet::default();
        for (index, item) in items.iter().enumerate() {
            if self.keys(item, "a rule", &[RULE_KEYS]).is_none() {
                continue;
            }
            let rule = self.rule(item, index + 1, inherited);
            if rule.effect == Effect::Permit {
                self.refuse_message(item);
            }
            if !ids.insert(rule.id.clone()) {
                let message = format!("repeated rule id {}", quoted(&rule.id));
                self.error(rule.at, message, "a rule's id is unique in its policy");
            }
            rules.push(rule);
        }
        rules
    }

    /// Reads all of a policy but its priority, its message and its body. Returns it with what the
    /// body inherits.
    fn header(&mut self, node: &Node, default_id: Name, outer: Inherited) -> (Policy, Inherited) {
        let inactive = self.one_of_two(node, "status", [("active", false), ("inactive", true)]);
        let guard = self
            .one_of_two(node, "mode", [("grant", false), ("guard", true)])
            .unwrap_or(false);
        let inherited = Inherited {
            depth: outer.depth + 1,
            mode: self.eval_mode(node, outer.mode),
            in_guard: guard || outer.in_guard,
        };
        let overridable = self.switch(node, "overridable");
        if guard
            && overridable
            && let Some(flag) = node.get("overridable")
        {
            let message = "a guard cannot be `overridable`";
            self.error(flag.at, message, "remove one of the two");
        }
        if outer.depth > 0 {
            self.refuse_top_level_keys(node);
        }
        self.standing = inherited.standing_of(node);

        let description = node.get("description").or(node.get("name"));
        let mut policy = Policy {
            tenant: self.confinement(node, "tenant", Root::Tenant),
            application: self.confinement(node, "application", Root::Application),
            id: node
                .get("id")
                .and_then(|id| self.name(id, "a policy's `id`"))
                .unwrap_or(default_id),
            at: node.at,
            description: description.and_then(Node::as_name).unwrap_or("").into(),
            priority: DEFAULT_PRIORITY,
            is_translated: self.format.is_some(),
            inactive: inactive.unwrap_or(false),
            guard,
            overridable,
            ..Policy::default()
        };
        if let Some(word) = node.get("algorithm") {
            policy.algorithm = self
                .keyword(word, "an algorithm", ALGORITHMS)
                .unwrap_or_default();
        }
        if let Some(assign) = node.get("assign") {
            policy.assign = self.assignment(assign);
        }
        if let Some(targets) = node.get("targets") {
            policy.targets = self.targets(targets, node);
        }
        if let Some(modifiers) = node.get("modifiers") {
            policy.modifiers = self.modifiers(modifiers, inherited);
        }
        (policy, inherited)
    }

    /// The meaning of the word under `key`, if it is given.
    fn one_of_two(&mut self, node: &Node, key: &str, choices: [(&str, bool); 2]) -> Option<bool> {
        self.keyword(node.get(key)?, &format!("a `{key}`"), &choices)
    }

    /// A policy's `missing` and `strict_types`. Each is as in the set around it unless it is given.
    fn eval_mode(&mut self, node: &Node, mut mode: EvalMode) -> EvalMode {
        let choices = [("strict", false), ("lenient", true)];
        if let Some(lenient) = self.one_of_two(node, "missing", choices) {
            mode.lenient = lenient;
        }
        if node.has("strict_types") {
            mode.strict_types = self.switch(node, "strict_types");
        }
        mode
    }

    fn refuse_top_level_keys(&mut self, member: &Node) {
        for key in TOP_LEVEL_KEYS {
            if let Some(value) = member.get(key) {
                let hint = "only a top-level policy has it; move it up";
                self.error(value.at, format!("`{key}` inside a set"), hint);
            }
        }
    }

    /// The one tenant or application that a policy is for. `*` means all of them, as leaving the
    /// key out does.
    fn confinement(&mut self, node: &Node, key: &str, kind: Root) -> Option<Name> {
        let name = self.name(node.get(key)?, kind.noun())?;
        if name.item == "*" {
            return None;
        }
        self.mention(kind, &name, name.at);
        self.literal(name, kind.noun())
    }
}
