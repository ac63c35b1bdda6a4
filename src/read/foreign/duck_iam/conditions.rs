//! duck-iam's conditions, as conditions of the JSON form.
//!
//! A condition is a group, `{all | any | none: […]}`, of further groups and of tests, `{field,
//! operator, value}`. Groups become `and`, `or` and `not`. For the tests, see `comparisons`.

use super::comparisons::{ConditionSite, never_holds, test};
use super::release::Release;
use crate::model::policy::Effect;
use crate::read::foreign::build::{all, any, not};
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// duck-iam takes a group that is nested deeper for false, and from release 5 for an error.
const MAX_GROUP_DEPTH: usize = 10;

/// The `conditions` of a policy's rule. `None` if they always hold.
pub fn of_rule(
    reader: &mut Reader<'_>,
    rule: &Node,
    effect: Effect,
    release: Release,
) -> Option<Node> {
    let site = ConditionSite {
        release,
        depth: 0,
        allows: effect == Effect::Permit,
    };
    unless_always_true(condition(reader, rule.get("conditions")?, site)?)
}

/// The `conditions` of a role's permission. `None` if they always hold.
pub fn of_permission(reader: &mut Reader<'_>, permission: &Node, release: Release) -> Option<Node> {
    let conditions = permission.get("conditions")?;
    // duck-iam puts a permission's group inside one that tests the role. Before release 5 it merges
    // the two if both are `all`.
    let is_wrapped = release == Release::Five || !conditions.has("all");
    let site = ConditionSite {
        release,
        depth: usize::from(is_wrapped),
        allows: true,
    };
    unless_always_true(condition(reader, conditions, site)?)
}

fn unless_always_true(condition: Node) -> Option<Node> {
    match condition.shape {
        Shape::Bool(true) => None,
        _ => Some(condition),
    }
}

fn condition(reader: &mut Reader<'_>, node: &Node, site: ConditionSite) -> Option<Node> {
    if node.has_any(&["field", "operator", "value"]) {
        return test(reader, node, site);
    }
    reader.keys(node, "a group of conditions", &[&["all", "any", "none"]])?;
    if site.depth >= MAX_GROUP_DEPTH {
        let message = format!("duck-iam does not look into a group below {MAX_GROUP_DEPTH} others");
        return never_holds(reader, node.at, site, &message, "flatten the groups");
    }
    let (group, items) = match node.entries()? {
        [] => return Some(Node::flag(node.at, true)),
        [only] => only,
        _ => {
            let message = "a group of conditions needs exactly one of `all`, `any` and `none`";
            return reader.fail(node.at, message, "nest them in an `all`");
        }
    };
    let mut inner = site;
    inner.depth += 1;
    if group.item == "none" {
        inner.allows = !site.allows;
    }
    let items = reader.list(items, "a group");
    let parts: Vec<Node> = items
        .iter()
        .filter_map(|item| condition(reader, item, inner))
        .collect();
    Some(match group.as_str() {
        "any" => any(node.at, parts),
        "none" if !parts.is_empty() => not(any(node.at, parts)),
        _ => all(node.at, parts),
    })
}
