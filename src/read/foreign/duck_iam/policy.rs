//! A duck-iam policy, as a native guard.

use std::cmp::Reverse;

use super::conditions;
use super::release::Release;
use super::resources;
use crate::model::policy::{Algorithm, Effect};
use crate::model::slips::{Slip, SlipCode};
use crate::read::foreign::build::MapBuilder;
use crate::read::foreign::common::{MARKER_KEYS, SHARED_KEYS, warn_of_wildcards};
use crate::read::native::ALGORITHMS;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

const POLICY_KEYS: &[&str] = &["name", "version", "algorithm", "targets", "rules"];
const RULE_KEYS: &[&str] = &[
    "id",
    "effect",
    "priority",
    "actions",
    "resources",
    "conditions",
    "description",
    "metadata",
];

/// A translated rule, with what decides its order.
struct RankedRule {
    priority: i64,
    effect: Effect,
    node: Node,
}

/// Rewrites a duck-iam policy as a native one.
pub fn translate(reader: &mut Reader<'_>, node: &Node, release: Release) -> Option<Node> {
    reader.keys(node, "a policy", &[POLICY_KEYS, SHARED_KEYS, MARKER_KEYS]);
    let mut algorithm = node
        .get("algorithm")
        .and_then(|word| reader.keyword(word, "an algorithm", ALGORITHMS))
        .unwrap_or_default();
    let written = reader.required(node, "a policy", "rules")?;
    let written = reader.list(written, "`rules`");
    let mut rules: Vec<RankedRule> = written
        .iter()
        .filter_map(|item| rule(reader, item, release))
        .collect();
    match algorithm {
        Algorithm::FirstApplicable if release == Release::One => warn_of_order(reader, &rules),
        // In duck-iam a tie goes to the earlier rule, not to the deny. A stable sort says that.
        Algorithm::FirstApplicable | Algorithm::HighestPriority => {
            rules.sort_by_key(|rule| Reverse(rule.priority));
            algorithm = Algorithm::FirstApplicable;
        }
        Algorithm::DenyOverrides | Algorithm::PermitOverrides => {}
    }
    let targets = node
        .get("targets")
        .map(|written| targets(reader, written, release));
    let rules = Node::list(node.at, rules.into_iter().map(|rule| rule.node));
    let policy = MapBuilder::new(node.at)
        .copy(node, &["id", "name", "version"])
        .copy(node, SHARED_KEYS)
        .word("mode", "guard");
    let policy = release
        .with_eval_mode(policy)
        .word("algorithm", algorithm.name())
        .with("targets", targets)
        .with("rules", rules);
    Some(policy.done())
}

/// The native `targets`. In duck-iam an empty list is no constraint, so it is left out.
fn targets(reader: &mut Reader<'_>, node: &Node, release: Release) -> Node {
    let mut entries = Vec::new();
    for (key, list) in reader.entries(node, "`targets`") {
        if list.items().is_empty() {
            continue;
        }
        let native = match key.as_str() {
            "resources" => resources::types(list, release),
            _ => list.clone(),
        };
        entries.push((key.clone(), native));
    }
    Node::from_entries(node.at, entries)
}

fn rule(reader: &mut Reader<'_>, node: &Node, release: Release) -> Option<RankedRule> {
    reader.keys(node, "a rule", &[RULE_KEYS])?;
    let priority = node
        .get("priority")
        .and_then(|priority| reader.integer(priority, "`priority`"));
    let effect = reader.effect(node, "a rule");
    let condition = conditions::of_rule(reader, node, effect.unwrap_or_default(), release);
    let covered = reader.required_not_empty(node, "a rule", "resources")?;
    let effect = effect?;
    if covered.items().is_empty() {
        return None;
    }
    if effect == Effect::Permit {
        warn_of_wildcards(reader, node.items_of("actions"), &[".*"], "duck-iam");
    }
    let rule = MapBuilder::new(node.at)
        .copy(node, &["id", "description"])
        .word("effect", effect.name())
        .copy(node, &["priority", "actions"]);
    let rule = resources::add_to_rule(reader, rule, covered, effect, condition, release);
    Some(RankedRule {
        priority: priority.unwrap_or(release.default_priority()),
        effect,
        node: rule.copy(node, &["metadata"]).done(),
    })
}

/// Warns where sorting by priority, as later releases do, would put a rule before an earlier one of
/// the other effect.
fn warn_of_order(reader: &mut Reader<'_>, rules: &[RankedRule]) {
    let mut lowest_permit = i64::MAX;
    let mut lowest_deny = i64::MAX;
    for rule in rules {
        let (lowest_alike, lowest_other) = match rule.effect {
            Effect::Permit => (&mut lowest_permit, lowest_deny),
            Effect::Deny => (&mut lowest_deny, lowest_permit),
        };
        if rule.priority > lowest_other {
            let message = "under `first-match`, this rule's priority counts from duck-iam 2 on, \
                and not in 1.6 or here";
            let hint = "add `format: duck-iam-5`, or put the rules in the order of their priority";
            return reader.slip(Slip::new(
                SlipCode::ChangedAtHome,
                rule.node.at,
                message,
                hint,
            ));
        }
        *lowest_alike = rule.priority.min(*lowest_alike);
    }
}
