//! rbacx's documents are native ones, but rbacx does not read all of the native language.
//!
//! Where a document says that it is rbacx's, a rule is corrected if every release of rbacx denies what it would allow
//! here. A correction only ever denies more. Where releases or settings differ, there is a warning.

use super::{warn_of_wildcards, wider};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Name;
use crate::model::text::quoted;
use crate::read::path::parse_path;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// The operators of the JSON form that rbacx takes for false.
const OUR_OPERATORS: [&str; 4] = ["exists", "matches", "inCidr", "during"];

pub fn is_marked(node: &Node) -> bool {
    node.has("lint")
        || node
            .get("format")
            .and_then(Node::as_str)
            .is_some_and(|name| name.eq_ignore_ascii_case("rbacx"))
}

/// What a policy hands down to its rules.
#[derive(Clone, Copy, Default)]
struct Enclosing {
    is_in_set: bool,
    states_strictness: bool,
}

pub fn corrected(reader: &mut Reader<'_>, node: &Node) -> Node {
    corrected_within(reader, node, Enclosing::default())
}

fn corrected_within(reader: &mut Reader<'_>, node: &Node, mut enclosing: Enclosing) -> Node {
    enclosing.states_strictness |= node.has("strict_types");
    match node.get("effect").and_then(Node::as_str) {
        Some(effect) if effect.eq_ignore_ascii_case("deny") => return deny(reader, node),
        Some(_) => return permit(reader, node, enclosing),
        None => {}
    }
    rewritten(node, |key, value| match (key.as_str(), value.as_list()) {
        ("rules" | "policies", Some(parts)) => {
            let inner = Enclosing {
                is_in_set: enclosing.is_in_set || key.item == "policies",
                ..enclosing
            };
            Some(Node::list(
                value.at,
                parts
                    .iter()
                    .map(|part| corrected_within(reader, part, inner)),
            ))
        }
        _ => Some(value.clone()),
    })
}

/// The map with what `rewrite` makes of each value, and without the keys for which that is `None`.
fn rewritten(node: &Node, mut rewrite: impl FnMut(&Name, &Node) -> Option<Node>) -> Node {
    let Some(entries) = node.entries() else {
        return node.clone();
    };
    let entries = entries
        .iter()
        .filter_map(|(key, value)| Some((key.clone(), rewrite(key, value)?)));
    Node {
        at: node.at,
        shape: Shape::Map(entries.collect()),
    }
}

/// rbacx ignores what would narrow a deny to some subjects, ids or tags, so there it stops everyone.
fn deny(reader: &mut Reader<'_>, rule: &Node) -> Node {
    let ignore = |reader: &mut Reader<'_>, key: &Name| {
        let message = format!(
            "rbacx ignores {}, so this deny applies without it, as it does there",
            quoted(key)
        );
        wider(
            reader,
            key.at,
            &message,
            "remove it; or to have it count, write `format: sayso` and no `lint`",
        );
        None
    };
    rewritten(rule, |key, value| match key.as_str() {
        "subject" => ignore(reader, key),
        "resource" => Some(rewritten(value, |key, value| match key.as_str() {
            "ids" | "tags" => ignore(reader, key),
            _ => Some(value.clone()),
        })),
        "condition" => Some(condition(reader, value, false, false)),
        _ => Some(value.clone()),
    })
}

fn permit(reader: &mut Reader<'_>, rule: &Node, enclosing: Enclosing) -> Node {
    warn_of_patterns(reader, rule);
    if enclosing.is_in_set && !rule.has("id") {
        wider(
            reader,
            rule.at,
            "in a set, rbacx never counts a permit without an `id`",
            "give it one, or remove it",
        );
    }
    for obligation in rule.get("obligations").map(Node::items).unwrap_or_default() {
        if let Some(age) = obligation.get("max_age") {
            wider(
                reader,
                age.at,
                "rbacx reads `max_age` only under `attrs`, and otherwise takes 0",
                "move it there",
            );
        }
        if let Some(on) = obligation.get("on").filter(|on| {
            on.as_str()
                .is_some_and(|it| it.eq_ignore_ascii_case("deny"))
        }) {
            let message = "a permit's obligation with `on: deny` never counts here, but rbacx \
                1.1 and custom handlers enforce it";
            wider(reader, on.at, message, "remove `on`, or the obligation");
        }
    }
    let resource = rule.get("resource");
    let id = resource.and_then(|resource| resource.get("id"));
    if let Some(list) = id.filter(|id| id.as_list().is_some()) {
        wider(
            reader,
            list.at,
            "in rbacx a list as the `id` matches nothing",
            "write a rule for each id",
        );
    }
    let attrs = resource.and_then(|resource| resource.get("attrs").or(resource.get("attributes")));
    let attrs = attrs
        .and_then(Node::entries)
        .unwrap_or_default()
        .iter()
        .map(|(_, value)| value);
    let mut can_match = true;
    for pattern in id.into_iter().chain(attrs) {
        can_match &= !is_plain_text(reader, pattern, false);
        for item in pattern
            .items()
            .iter()
            .filter(|_| !enclosing.states_strictness)
        {
            if item.as_scalar_text().is_some_and(|text| {
                text.parse::<f64>().is_ok() || ["true", "false"].contains(&text)
            }) && (item.as_str().is_none() || id.is_none_or(|id| id.at != pattern.at))
            {
                let message = "here `1` matches \"1\" and `true` matches \"true\", which rbacx's \
                    `strict_types` forbids";
                wider(
                    reader,
                    item.at,
                    message,
                    "give the policy the `strict_types` that your Guard has, true or false",
                );
            }
        }
    }
    let rule = rewritten(rule, |key, value| match key.as_str() {
        "condition" if can_match => Some(condition(reader, value, true, true)),
        "condition" => None,
        _ => Some(value.clone()),
    });
    if can_match {
        return rule;
    }
    let never = (Name::new("condition", rule.at), Node::flag(rule.at, false));
    Node {
        at: rule.at,
        shape: Shape::Map(
            rule.entries()
                .unwrap_or_default()
                .iter()
                .cloned()
                .chain([never])
                .collect(),
        ),
    }
}

/// Whether an operand is `$subject.id` or the like, which is a reference here and plain text in rbacx.
///
/// `${subject.id}` is plain text there too. But rbacx's guide shows it as a reference, so that is what it stays.
fn is_plain_text(reader: &mut Reader<'_>, operand: &Node, takes_list_of_references: bool) -> bool {
    let is_bare = |node: &Node| {
        node.as_str()
            .and_then(|text| text.strip_prefix('$'))
            .is_some_and(|it| parse_path(it).is_ok())
    };
    for item in operand.items() {
        let is_braced = item.as_str().is_some_and(|text| text.starts_with("${"));
        let is_in_list =
            !takes_list_of_references && operand.as_list().is_some() && item.has("attr");
        if is_bare(item) || is_braced || is_in_list || item.has("default") {
            let hint = "write {attr: PATH}; or to use sayso's references, write `format: sayso` \
                and no `lint`";
            wider(
                reader,
                item.at,
                "rbacx does not read this as a reference, or ignores its default",
                hint,
            );
        }
    }
    is_bare(operand)
}

/// `allows` says whether the condition's being true works toward allowing the request.
fn condition(reader: &mut Reader<'_>, node: &Node, is_permit: bool, allows: bool) -> Node {
    let Some([(operator, body)]) = node.entries() else {
        if node.as_str().is_some() && !allows {
            wider(
                reader,
                node.at,
                "rbacx takes an expression for true",
                "write `format: sayso` and no `lint`",
            );
        }
        return node.clone();
    };
    let inner = match operator.as_str() {
        "not" => condition(reader, body, is_permit, !allows),
        "and" | "or" if body.as_list().is_some() => Node::list(
            body.at,
            body.items()
                .iter()
                .map(|part| condition(reader, part, is_permit, allows)),
        ),
        name => {
            if OUR_OPERATORS.contains(&name) && allows {
                let message = format!("rbacx takes `{name}` for false");
                wider(
                    reader,
                    operator.at,
                    &message,
                    "write `format: sayso` and no `lint`",
                );
            }
            let operands = body.as_list().unwrap_or_default();
            let has_plain_text = operands
                .iter()
                .filter(|operand| is_plain_text(reader, operand, name == "between"))
                .count()
                > 0;
            // Against that text `==` is false and `!=` true, and most other tests are an error, which skips the rule.
            let denies_at_home = match name {
                "==" | "in" | "contains" | "startsWith" | "endsWith" => allows,
                "!=" => !allows,
                _ => is_permit,
            };
            if has_plain_text && denies_at_home {
                return Node::flag(node.at, !allows);
            }
            body.clone()
        }
    };
    rewritten(node, |_, _| Some(inner.clone()))
}

fn warn_of_patterns(reader: &mut Reader<'_>, node: &Node) {
    let resource = node.get("resource");
    for names in [
        node.get("actions"),
        resource.map(|resource| resource.get("type").unwrap_or(resource)),
    ] {
        warn_of_wildcards(reader, names, &[":*", ".*"], "rbacx");
    }
    let attrs = resource.and_then(|resource| resource.get("attrs").or(resource.get("attributes")));
    for (key, _) in attrs
        .and_then(Node::entries)
        .unwrap_or_default()
        .iter()
        .filter(|(_, it)| it.entries().is_some())
    {
        let message = format!(
            "in rbacx, {} must be exactly this map; here it is a pattern, which grants more",
            quoted(key)
        );
        let hint = "compare it with `==` in a `condition`";
        reader.slip(Slip::new(SlipCode::WiderThanAtHome, key.at, message, hint).about(key));
    }
}
