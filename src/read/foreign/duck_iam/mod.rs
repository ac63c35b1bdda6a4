//! duck-iam: the JSON that its builders produce. Roles grant; policies only restrict.

mod conditions;
mod regex;
mod resources;
mod store;

use std::cmp::Reverse;
use std::collections::BTreeMap;

pub use self::store::is_store;
use super::{Draft, MARKER_KEYS, SHARED_KEYS, effect, junction, unary, warn_of_wildcards, wider};
use crate::model::policy::{Algorithm, Effect};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Name;
use crate::read::native::ALGORITHMS;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// Whose meaning a document has. The shapes are the same in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// 1.6, which a document has unless it says otherwise.
    One,
    /// An export or a store, which release 1 could not write. `first-match` follows priority.
    AtLeastTwo,
    /// A bare resource also stops covering its children, `contains` takes only lists, and an absent reference denies.
    Five,
}

/// A translated rule, with what decides its order.
struct Ranked {
    priority: i64,
    effect: Effect,
    node: Node,
}

pub fn translate(reader: &mut Reader<'_>, node: &Node, release: Release) -> Option<Vec<Node>> {
    if is_store(node) {
        Some(store::translate(
            reader,
            node,
            if release == Release::One {
                Release::AtLeastTwo
            } else {
                release
            },
        ))
    } else if node.has("permissions") {
        role(reader, node, release)
    } else {
        policy(reader, node, release).map(|policy| vec![policy])
    }
}

/// How a policy of this release compares.
fn with_modes<'a>(policy: Draft<'a>, release: Release) -> Draft<'a> {
    let strict_types = (release == Release::Five).then(|| Node::flag(policy.at, true));
    policy
        .word("missing", "lenient")
        .with("strict_types", strict_types)
}

/// Warns where sorting by priority would put a rule before an earlier one of the other effect.
fn warn_of_order(reader: &mut Reader<'_>, rules: &[Ranked]) {
    let (mut lowest_permit, mut lowest_deny) = (i64::MAX, i64::MAX);
    for rule in rules {
        let (own, other) = match rule.effect {
            Effect::Permit => (&mut lowest_permit, lowest_deny),
            Effect::Deny => (&mut lowest_deny, lowest_permit),
        };
        if rule.priority > other {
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
        *own = rule.priority.min(*own);
    }
}

fn policy(reader: &mut Reader<'_>, node: &Node, release: Release) -> Option<Node> {
    reader.keys(
        node,
        "a policy",
        &[
            &["name", "version", "algorithm", "targets", "rules"],
            SHARED_KEYS,
            MARKER_KEYS,
        ],
    );
    let mut algorithm = node
        .get("algorithm")
        .and_then(|word| reader.keyword(word, "an algorithm", ALGORITHMS))
        .unwrap_or_default();
    let rules = reader
        .required(node, "a policy", "rules")
        .map(|rules| reader.list(rules, "`rules`"))?;
    let mut rules: Vec<Ranked> = rules
        .iter()
        .filter_map(|item| rule(reader, item, release))
        .collect();
    if algorithm == Algorithm::FirstApplicable && release == Release::One {
        warn_of_order(reader, &rules);
    } else if matches!(
        algorithm,
        Algorithm::HighestPriority | Algorithm::FirstApplicable
    ) {
        // There a tie goes to the earlier rule, not to the deny.
        rules.sort_by_key(|rule| Reverse(rule.priority));
        algorithm = Algorithm::FirstApplicable;
    }
    let targets = node.get("targets").map(|targets| {
        let given = reader
            .entries(targets, "`targets`")
            .iter()
            .filter(|(_, list)| !list.items().is_empty());
        let widened = |(key, list): &(Name, Node)| {
            (
                key.clone(),
                if key.item == "resources" {
                    resources::types(list, release)
                } else {
                    list.clone()
                },
            )
        };
        Node {
            at: targets.at,
            shape: Shape::Map(given.map(widened).collect()),
        }
    });
    let policy = Draft::new(node.at)
        .copy(node, &["id", "name", "version"])
        .copy(node, SHARED_KEYS);
    let policy =
        with_modes(policy.word("mode", "guard"), release).word("algorithm", algorithm.name());
    Some(
        policy
            .with("targets", targets)
            .with(
                "rules",
                Node::list(node.at, rules.into_iter().map(|rule| rule.node)),
            )
            .done(),
    )
}

fn rule(reader: &mut Reader<'_>, node: &Node, release: Release) -> Option<Ranked> {
    let keys = [
        "id",
        "effect",
        "priority",
        "actions",
        "resources",
        "conditions",
        "description",
        "metadata",
    ];
    reader.keys(node, "a rule", &[&keys])?;
    let priority = node
        .get("priority")
        .and_then(|priority| reader.integer(priority, "`priority`"));
    let effect = effect(reader, node, "a rule");
    let condition = conditions::of(reader, node, effect.unwrap_or_default(), release, false);
    let resources = reader
        .required(node, "a rule", "resources")
        .and_then(|_| reader.not_empty(node, "resources"));
    let (effect, resources) = (
        effect?,
        resources.filter(|resources| !resources.items().is_empty())?,
    );
    warn_of_wildcards(
        reader,
        node.get("actions").filter(|_| effect == Effect::Permit),
        &[".*"],
        "duck-iam",
    );
    let rule = Draft::new(node.at)
        .copy(node, &["id", "description"])
        .word("effect", effect.name());
    let rule = with_scope(
        reader,
        rule.copy(node, &["priority", "actions"]),
        resources,
        effect,
        condition,
        release,
    );
    // The builder gives a rule 10, and release 5 ranks one that has none last.
    let priority = priority.unwrap_or(if release == Release::Five { 0 } else { 10 });
    Some(Ranked {
        priority,
        effect,
        node: rule.copy(node, &["metadata"]).done(),
    })
}

/// Adds what a rule is about: its types and its condition.
fn with_scope<'a>(
    reader: &mut Reader<'_>,
    rule: Draft<'a>,
    resources: &Node,
    effect: Effect,
    condition: Option<Node>,
    release: Release,
) -> Draft<'a> {
    let mut tests = Vec::from_iter(condition);
    if effect == Effect::Permit {
        tests.extend(resources::test_of_grant(reader, resources, release));
    }
    let condition = (!tests.is_empty()).then(|| junction("and", resources.at, tests));
    rule.with(
        "resource",
        unary("type", resources::types(resources, release)),
    )
    .with("condition", condition)
}

/// A role becomes its declaration, and one policy for each scope in which it has permissions.
fn role(reader: &mut Reader<'_>, node: &Node, release: Release) -> Option<Vec<Node>> {
    reader.keys(
        node,
        "a role",
        &[
            &["name", "metadata", "inherits", "scope", "permissions"],
            SHARED_KEYS,
            MARKER_KEYS,
        ],
    );
    let id = reader
        .required(node, "a role", "id")
        .and_then(|id| reader.name(id, "a role's `id`"))?;
    let holders = Node::list(id.at, [Node::text(id.at, id.item.clone())]);
    let is_scope = |scope: &&Node| scope.as_str() != Some("*");
    let tenant = node.get("tenant").filter(is_scope);
    let mut by_scope: BTreeMap<String, (Option<&Node>, Vec<Node>)> = BTreeMap::new();
    for permission in reader.list(node.get("permissions")?, "`permissions`") {
        if reader
            .keys(
                permission,
                "a permission",
                &[&["action", "resource", "scope", "conditions"]],
            )
            .is_none()
        {
            continue;
        }
        let condition = conditions::of(reader, permission, Effect::Permit, release, true);
        let [Some(action), Some(resource)] =
            ["action", "resource"].map(|key| reader.required(permission, "a permission", key))
        else {
            continue;
        };
        warn_of_wildcards(reader, Some(action), &[".*"], "duck-iam");
        let rule = Draft::new(permission.at)
            .word("effect", "permit")
            .with("actions", Node::list(action.at, action.items().to_vec()));
        let rule = rule.with("roles", node.has("assign").then(|| holders.clone()));
        let rule = with_scope(reader, rule, resource, Effect::Permit, condition, release);
        let scope = permission
            .get("scope")
            .or(node.get("scope"))
            .filter(is_scope)
            .or(tenant);
        if let Some((scope, _)) = scope
            .zip(tenant)
            .filter(|(scope, tenant)| scope.as_name() != tenant.as_name())
        {
            reader.error(
                scope.at,
                "this scope is outside the role's `tenant`",
                "remove one of the two",
            );
        }
        let suffix = scope
            .and_then(|scope| reader.name(scope, "a scope"))
            .map(|scope| format!("@{}", scope.item));
        by_scope
            .entry(suffix.unwrap_or_default())
            .or_insert((scope, Vec::new()))
            .1
            .push(rule.done());
    }

    let is_inactive = node
        .get("status")
        .and_then(Node::as_str)
        .is_some_and(|status| status.eq_ignore_ascii_case("inactive"));
    let inherits = node
        .get("inherits")
        .filter(|inherits| !inherits.items().is_empty() && !is_inactive)
        .cloned();
    if let Some(key) = ["assign", "tenant", "application", "modifiers"]
        .iter()
        .find(|key| inherits.is_some() && node.has(key))
    {
        reader.warning(
            id.at,
            format!("`{key}` limits this role's own permissions, and not those that it inherits"),
            "write a guard to limit those too",
        );
    }
    // Without permissions there would be no policy, and nothing to check these keys.
    if by_scope.is_empty()
        && SHARED_KEYS
            .iter()
            .any(|key| node.has(key) && !["id", "description"].contains(key))
    {
        by_scope.insert(String::new(), (tenant, Vec::new()));
    }
    let declaration = Draft::new(id.at)
        .copy(node, &["description"])
        .with("inherits", inherits)
        .done();
    let mut documents = vec![unary("roles", unary(&id, declaration))];
    for (suffix, (scope, rules)) in by_scope {
        let policy =
            Draft::new(node.at).with("id", Node::text(id.at, format!("role:{}{suffix}", id.item)));
        let shared: Vec<&str> = SHARED_KEYS
            .iter()
            .copied()
            .filter(|key| !["tenant", "description"].contains(key))
            .collect();
        let policy = policy
            .with("tenant", scope.cloned())
            .copy(node, &shared)
            .with("assign", unary("roles", holders.clone()));
        documents.push(
            with_modes(policy, release)
                .with("rules", Node::list(node.at, rules))
                .done(),
        );
    }
    Some(documents)
}
