//! A duck-iam role, as its declaration and one policy for each scope in which it has permissions.
//!
//! The policies are named `role:ID`, or `role:ID@SCOPE` with the scope as their tenant.

use std::collections::BTreeMap;

use super::conditions;
use super::release::Release;
use super::resources;
use crate::model::policy::Effect;
use crate::model::source::Name;
use crate::read::foreign::build::{MapBuilder, unary};
use crate::read::foreign::common::{MARKER_KEYS, SHARED_KEYS, warn_of_wildcards};
use crate::read::reader::Reader;
use crate::read::syntax::Node;

const ROLE_KEYS: &[&str] = &["name", "metadata", "inherits", "scope", "permissions"];
const PERMISSION_KEYS: &[&str] = &["action", "resource", "scope", "conditions"];
/// The shared keys that limit where a policy applies.
const LIMITING_KEYS: [&str; 4] = ["assign", "tenant", "application", "modifiers"];

/// The permissions of a role in one scope.
struct ScopedRules<'n> {
    /// `None` for every scope.
    scope: Option<&'n Node>,
    rules: Vec<Node>,
}

impl<'n> ScopedRules<'n> {
    fn new(scope: Option<&'n Node>) -> Self {
        Self {
            scope,
            rules: Vec::new(),
        }
    }
}

/// Rewrites a role as a data document, followed by its policies.
pub fn translate(reader: &mut Reader<'_>, node: &Node, release: Release) -> Option<Vec<Node>> {
    reader.keys(node, "a role", &[ROLE_KEYS, SHARED_KEYS, MARKER_KEYS]);
    let id = reader.required_name(node, "a role", "id", "a role's `id`")?;
    let holders = Node::list(id.at, [Node::text(id.at, id.item.clone())]);

    // By the end of the policy's id, which is empty or `@SCOPE`.
    let mut by_suffix: BTreeMap<String, ScopedRules<'_>> = BTreeMap::new();
    for permission in reader.list(node.get("permissions")?, "`permissions`") {
        let Some(rule) = permit(reader, permission, node, &holders, release) else {
            continue;
        };
        let scope = scope_of(reader, permission, node);
        let suffix = match scope.and_then(|scope| reader.name(scope, "a scope")) {
            Some(name) => format!("@{}", name.item),
            None => String::new(),
        };
        by_suffix
            .entry(suffix)
            .or_insert(ScopedRules::new(scope))
            .rules
            .push(rule);
    }
    // Without permissions there would be no policy, and nothing to check these keys.
    let is_policy_key = |key: &&str| !matches!(*key, "id" | "description");
    if by_suffix.is_empty()
        && SHARED_KEYS
            .iter()
            .any(|key| is_policy_key(key) && node.has(key))
    {
        let tenant = unless_every_scope(node.get("tenant"));
        by_suffix.insert(String::new(), ScopedRules::new(tenant));
    }

    let mut documents = vec![declaration(reader, node, &id)];
    for (suffix, ScopedRules { scope, rules }) in by_suffix {
        let policy = MapBuilder::new(node.at)
            .with("id", Node::text(id.at, format!("role:{}{suffix}", id.item)))
            .with("tenant", scope.cloned())
            .copy_except(node, SHARED_KEYS, &["tenant", "description"])
            .with("assign", unary("roles", holders.clone()));
        let policy = release
            .with_eval_mode(policy)
            .with("rules", Node::list(node.at, rules));
        documents.push(policy.done());
    }
    Some(documents)
}

/// Translates one permission of `role`. `holders` is the list of just the role's name.
fn permit(
    reader: &mut Reader<'_>,
    permission: &Node,
    role: &Node,
    holders: &Node,
    release: Release,
) -> Option<Node> {
    reader.keys(permission, "a permission", &[PERMISSION_KEYS])?;
    let condition = conditions::of_permission(reader, permission, release);
    let action = reader.required(permission, "a permission", "action");
    let resource = reader.required(permission, "a permission", "resource")?;
    let action = action?;
    warn_of_wildcards(reader, action.items(), &[".*"], "duck-iam");
    let mut rule = MapBuilder::new(permission.at)
        .word("effect", "permit")
        .with("actions", Node::list(action.at, action.items().to_vec()));
    // The role's own `assign` takes the place of the one to its holders, so the rule must ask for
    // the role.
    if role.has("assign") {
        rule = rule.with("roles", holders.clone());
    }
    let rule = resources::add_to_rule(reader, rule, resource, Effect::Permit, condition, release);
    Some(rule.done())
}

/// The scope of a permission: its own, or else the role's `scope`, or else the role's `tenant`.
fn scope_of<'n>(reader: &mut Reader<'_>, permission: &'n Node, role: &'n Node) -> Option<&'n Node> {
    let scope = unless_every_scope(permission.get("scope").or(role.get("scope")));
    let tenant = unless_every_scope(role.get("tenant"));
    if let (Some(scope), Some(tenant)) = (scope, tenant)
        && scope.as_name() != tenant.as_name()
    {
        let message = "this scope is outside the role's `tenant`";
        reader.error(scope.at, message, "remove one of the two");
    }
    scope.or(tenant)
}

/// `*` means every scope, as no scope does.
fn unless_every_scope(scope: Option<&Node>) -> Option<&Node> {
    scope.filter(|scope| scope.as_str() != Some("*"))
}

/// The data document that declares the role, with what it inherits. An inactive role inherits
/// nothing.
fn declaration(reader: &mut Reader<'_>, role: &Node, id: &Name) -> Node {
    let mut declared = MapBuilder::new(id.at).copy(role, &["description"]);
    if !role.items_of("inherits").is_empty() && !role.has_word("status", "inactive") {
        declared = declared.copy(role, &["inherits"]);
        if let Some(key) = LIMITING_KEYS.iter().find(|key| role.has(key)) {
            let message = format!(
                "`{key}` limits this role's own permissions, and not those that it inherits"
            );
            reader.warning(id.at, message, "write a guard to limit those too");
        }
    }
    unary("roles", unary(id, declared.done()))
}
