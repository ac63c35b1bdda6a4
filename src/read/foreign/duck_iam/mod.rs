//! duck-iam: the JSON that its builders produce. Roles grant; policies only restrict.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::{Draft, MARKER_KEYS, SHARED_KEYS, binary, effect, junction, reference, unary, warn_of_wildcards};
use crate::model::{Algorithm, Effect, Name};
use crate::read::Reader;
use crate::read::native::{ALGORITHMS, escape};
use crate::read::syntax::{Node, Shape};

/// What duck-iam's builder gives a rule.
const DEFAULT_RULE_PRIORITY: i64 = 10;
const PATHS: &[(&str, &str)] = &[
    ("subject.attributes.", "subject.attrs"),
    ("resource.attributes.", "resource.attrs"),
    ("environment.", "context"),
    ("subject.id", "subject.id"),
    ("subject.roles", "subject.roles"),
    ("resource.id", "resource.id"),
    ("resource.type", "resource.type"),
    ("action", "action"),
    ("scope", "tenant"),
];
const OPERATORS: &[(&str, &str)] = &[
    ("eq", "=="),
    ("neq", "!="),
    ("gt", ">"),
    ("gte", ">="),
    ("lt", "<"),
    ("lte", "<="),
    ("in", "in"),
    ("nin", "not in"),
    ("contains", "contains"),
    ("not_contains", "not contains"),
    ("starts_with", "startsWith"),
    ("ends_with", "endsWith"),
    ("matches", "matches"),
    ("exists", "exists"),
    ("not_exists", "not exists"),
    ("subset_of", "within"),
    ("superset_of", "hasAll"),
    ("before", "before"),
    ("after", "after"),
];

pub fn translate(reader: &mut Reader<'_>, node: &Node) -> Option<Vec<Node>> {
    if node.has("permissions") { role(reader, node) } else { policy(reader, node).map(|policy| vec![policy]) }
}

fn policy(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    reader.keys(node, "a policy", &[&["name", "version", "algorithm", "targets", "rules"], SHARED_KEYS, MARKER_KEYS]);
    let mut algorithm =
        node.get("algorithm").and_then(|word| reader.keyword(word, "an algorithm", ALGORITHMS)).unwrap_or_default();
    let rules = reader.required(node, "a policy", "rules").map(|rules| reader.list(rules, "`rules`"))?;
    let mut rules: Vec<(i64, Node)> = rules.iter().filter_map(|item| rule(reader, item)).collect();
    if algorithm == Algorithm::HighestPriority {
        // There a tie goes to the earlier rule, not to the deny.
        rules.sort_by_key(|(priority, _)| Reverse(*priority));
        algorithm = Algorithm::FirstApplicable;
    }
    let targets = node.get("targets").map(|targets| {
        let given = reader.entries(targets, "`targets`").iter().filter(|(_, list)| !list.items().is_empty());
        let widened = |(key, list): &(Name, Node)| {
            (key.clone(), if key.item == "resources" { with_children(list) } else { list.clone() })
        };
        Node { at: targets.at, shape: Shape::Map(given.map(widened).collect()) }
    });
    let policy = Draft::new(node.at).copy(node, &["id", "name", "version"]).copy(node, SHARED_KEYS);
    let policy = policy.word("mode", "guard").word("missing", "lenient").word("algorithm", algorithm.name());
    Some(
        policy
            .with("targets", targets)
            .with("rules", Node::list(node.at, rules.into_iter().map(|(_, rule)| rule)))
            .done(),
    )
}

fn rule(reader: &mut Reader<'_>, node: &Node) -> Option<(i64, Node)> {
    let keys = ["id", "effect", "priority", "actions", "resources", "conditions", "description", "metadata"];
    reader.keys(node, "a rule", &[&keys])?;
    let priority = node.get("priority").and_then(|priority| reader.integer(priority, "`priority`"));
    let condition = optional_condition(reader, node);
    let resources = reader.required(node, "a rule", "resources").and_then(|_| reader.not_empty(node, "resources"));
    let effect = effect(reader, node, "a rule")?;
    warn_of_wildcards(reader, node.get("actions").filter(|_| effect == Effect::Permit), &[".*"], "duck-iam");
    let rule = Draft::new(node.at).copy(node, &["id", "description"]).word("effect", effect.name());
    let resource = unary("type", with_children(resources.filter(|resources| !resources.items().is_empty())?));
    let rule = rule.copy(node, &["priority", "actions"]).with("resource", resource).with("condition", condition);
    Some((priority.unwrap_or(DEFAULT_RULE_PRIORITY), rule.copy(node, &["metadata"]).done()))
}

/// A role becomes its declaration, and one policy for each scope in which it has permissions.
fn role(reader: &mut Reader<'_>, node: &Node) -> Option<Vec<Node>> {
    reader.keys(node, "a role", &[&["name", "metadata", "inherits", "scope", "permissions"], SHARED_KEYS, MARKER_KEYS]);
    let id = reader.required(node, "a role", "id").and_then(|id| reader.name(id, "a role's `id`"))?;
    let holders = Node::list(id.at, [Node::text(id.at, id.item.clone())]);
    let is_scope = |scope: &&Node| scope.as_str() != Some("*");
    let tenant = node.get("tenant").filter(is_scope);
    let mut by_scope: BTreeMap<String, (Option<&Node>, Vec<Node>)> = BTreeMap::new();
    for permission in reader.list(node.get("permissions")?, "`permissions`") {
        if reader.keys(permission, "a permission", &[&["action", "resource", "scope", "conditions"]]).is_none() {
            continue;
        }
        let condition = optional_condition(reader, permission);
        let [Some(action), Some(resource)] =
            ["action", "resource"].map(|key| reader.required(permission, "a permission", key))
        else {
            continue;
        };
        warn_of_wildcards(reader, Some(action), &[".*"], "duck-iam");
        let rule = Draft::new(permission.at)
            .word("effect", "permit")
            .with("actions", Node::list(action.at, action.items().to_vec()));
        let rule = rule.with("resource", unary("type", with_children(resource)));
        let rule = rule.with("roles", node.has("assign").then(|| holders.clone())).with("condition", condition);
        let scope = permission.get("scope").or(node.get("scope")).filter(is_scope).or(tenant);
        if let Some((scope, _)) = scope.zip(tenant).filter(|(scope, tenant)| scope.as_name() != tenant.as_name()) {
            reader.error(scope.at, "this scope is outside the role's `tenant`", "remove one of the two");
        }
        let suffix = scope.and_then(|scope| reader.name(scope, "a scope")).map(|scope| format!("@{}", scope.item));
        by_scope.entry(suffix.unwrap_or_default()).or_insert((scope, Vec::new())).1.push(rule.done());
    }

    let is_inactive =
        node.get("status").and_then(Node::as_str).is_some_and(|status| status.eq_ignore_ascii_case("inactive"));
    let inherits = node.get("inherits").filter(|inherits| !inherits.items().is_empty() && !is_inactive).cloned();
    if let Some(key) =
        ["assign", "tenant", "application", "modifiers"].iter().find(|key| inherits.is_some() && node.has(key))
    {
        reader.warning(
            id.at,
            format!("`{key}` limits this role's own permissions, and not those that it inherits"),
            "write a guard to limit those too",
        );
    }
    // Without permissions there would be no policy, and nothing to check these keys.
    if by_scope.is_empty() && SHARED_KEYS.iter().any(|key| node.has(key) && !["id", "description"].contains(key)) {
        by_scope.insert(String::new(), (tenant, Vec::new()));
    }
    let declaration = Draft::new(id.at).copy(node, &["description"]).with("inherits", inherits).done();
    let mut documents = vec![unary("roles", unary(&id, declaration))];
    for (suffix, (scope, rules)) in by_scope {
        let policy = Draft::new(node.at).with("id", Node::text(id.at, format!("role:{}{suffix}", id.item)));
        let shared: Vec<&str> =
            SHARED_KEYS.iter().copied().filter(|key| !["tenant", "description"].contains(key)).collect();
        let policy =
            policy.with("tenant", scope.cloned()).copy(node, &shared).with("assign", unary("roles", holders.clone()));
        documents.push(policy.word("missing", "lenient").with("rules", Node::list(node.at, rules)).done());
    }
    Some(documents)
}

/// A bare resource also covers those below it.
fn with_children(resources: &Node) -> Node {
    let widened = resources.items().iter().flat_map(|resource| {
        let bare = resource.as_name().filter(|name| !name.contains('*'));
        let children =
            bare.into_iter().flat_map(|name| [":*", ".*"].map(|tail| Node::text(resource.at, format!("{name}{tail}"))));
        [resource.clone()].into_iter().chain(children)
    });
    Node::list(resources.at, widened)
}

fn optional_condition(reader: &mut Reader<'_>, owner: &Node) -> Option<Node> {
    condition(reader, owner.get("conditions")?).filter(|condition| !matches!(condition.shape, Shape::Bool(true)))
}

fn condition(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    if ["field", "operator", "value"].iter().any(|key| node.has(key)) {
        return leaf(reader, node);
    }
    reader.keys(node, "a group of conditions", &[&["all", "any", "none"]])?;
    let [(group, items)] = node.entries()? else {
        return reader.fail(
            node.at,
            "a group of conditions needs exactly one of `all`, `any` and `none`",
            "nest them in an `all`",
        );
    };
    let parts: Vec<Node> = reader.list(items, "a group").iter().filter_map(|item| condition(reader, item)).collect();
    Some(match group.as_str() {
        "any" => junction("or", node.at, parts),
        "none" if !parts.is_empty() => unary("not", junction("or", node.at, parts)),
        _ => junction("and", node.at, parts),
    })
}

fn leaf(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    let what = "a condition";
    reader.keys(node, what, &[&["field", "operator", "value"]]);
    let field = reader.required(node, what, "field").and_then(|field| reader.name(field, "`field`"));
    let field = field.and_then(|field| reference(reader, &field, field.at, PATHS));
    let operator =
        reader.required(node, what, "operator").and_then(|word| reader.keyword(word, "an operator", OPERATORS))?;
    let positive = operator.trim_start_matches("not ");
    let test = if positive == "exists" {
        unary(positive, field?)
    } else {
        let value = reader.required(node, what, "value")?;
        let value = match value.as_str().and_then(|text| text.strip_prefix('$')) {
            Some(path) => reference(reader, path, value.at, PATHS)?,
            None => escape(value),
        };
        if positive == "within" { binary("hasAll", value, field?) } else { binary(positive, field?, value) }
    };
    Some(if positive == operator { test } else { unary("not", test) })
}
