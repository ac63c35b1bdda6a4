//! Puts a native policy together from the targets and the conditions of a Vengtoo document.

use super::conditions;
use super::targets::{TARGET_KEYS, Target, targets};
use crate::model::policy::Effect;
use crate::read::foreign::build::{MapBuilder, condition_of};
use crate::read::foreign::common::{MARKER_KEYS, SHARED_KEYS, unassigned_allow, without_nulls};
use crate::read::reader::Reader;
use crate::read::syntax::Node;

const WHAT: &str = "a policy";
const OWN_KEYS: &[&str] = &["name", "effect"];
/// The API writes null for any of these that is not set.
const OPTIONAL_KEYS: &[&str] = &[
    "actions",
    "conditions",
    "application_id",
    "created_at",
    "updated_at",
];

/// Rewrites a Vengtoo policy as a native one.
pub fn translate(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    let node = &without_nulls(
        node,
        &[TARGET_KEYS, OPTIONAL_KEYS, &["description"]].concat(),
    );
    reader.keys(
        node,
        WHAT,
        &[
            OWN_KEYS,
            TARGET_KEYS,
            OPTIONAL_KEYS,
            SHARED_KEYS,
            MARKER_KEYS,
        ],
    );
    let tests = match node.get("conditions") {
        Some(all) => conditions::tests(reader, all),
        None => Vec::new(),
    };
    let mut targets = targets(reader, node);
    let mut application = reader.either(node, "application", "application_id");
    if let Some(others) = node.get("application_ids")
        && !others.items().is_empty()
    {
        // The policy reaches beyond the application that it belongs to, so each rule must say which
        // it is for.
        if let Some(own) = application.take() {
            for target in &mut targets {
                target.confine_to(own);
            }
        }
        targets.push(Target::everything_in(others));
    }
    let effect = reader.effect(node, WHAT)?;
    let default_assign = default_assign(reader, node, effect);
    if TARGET_KEYS.iter().all(|key| node.items_of(key).is_empty()) {
        let at = node.get("resources").unwrap_or(node).at;
        let hint = "name at least one in `resources`, `resource_types` or `application_ids`";
        reader.error(at, "`resources` is empty", hint);
    }

    let rules = targets
        .into_iter()
        .map(|target| rule(node, effect, target, &tests));
    let policy = MapBuilder::new(node.at);
    let policy = if node.has("id") {
        policy.copy(node, &["id", "name"])
    } else {
        policy.with("id", node.get("name").cloned())
    };
    let policy = policy
        .copy_except(node, SHARED_KEYS, &["application"])
        .with("application", application.cloned())
        .with("assign", default_assign)
        .with("rules", Node::list(node.at, rules));
    Some(policy.done())
}

/// The `assign` of a policy that has none. An ALLOW is then for nobody, and a DENY is an error,
/// since neither guess would be safe.
fn default_assign(reader: &mut Reader<'_>, policy: &Node, effect: Effect) -> Option<Node> {
    if policy.has("assign") {
        return None;
    }
    match effect {
        Effect::Permit => Some(unassigned_allow(reader, policy)),
        Effect::Deny => {
            let hint =
                "add `assign: everyone` to deny everyone, or `assign: {}` to deny nobody yet";
            reader.fail(policy.at, "a DENY has no `assign`", hint)
        }
    }
}

fn rule(policy: &Node, effect: Effect, target: Target, tests: &[Node]) -> Node {
    let mut all_tests = Vec::from_iter(target.application_test);
    all_tests.extend_from_slice(tests);
    MapBuilder::new(policy.at)
        .word("effect", effect.name())
        .with("actions", target.actions)
        .copy(policy, &["actions"])
        .with("resource", target.resource)
        .with("condition", condition_of(policy.at, all_tests))
        .done()
}
