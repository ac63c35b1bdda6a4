//! rbacx. Its documents are native ones, since sayso's language is a superset of its own:
//!
//! ```json
//! { "format": "rbacx", "rules": [{
//!     "id": "own", "effect": "permit", "actions": ["read"], "resource": { "type": "doc" },
//!     "condition": { "==": [{ "attr": "resource.attrs.owner" }, { "attr": "subject.id" }] } }] }
//! ```
//!
//! So nothing is translated. But rbacx passes over what it does not know, and a document may have
//! such parts, which would come alive here. Where a document says that it is rbacx's, a rule is
//! corrected if every release of rbacx denies what it would allow here:
//!
//! - A deny loses its `subject`, `ids` and `tags`.
//! - A test against `"$subject.id"`, which is plain text there, becomes a constant.
//! - A permit's `and` and `or` stop at a type error. That one is done in `native::lowering`.
//!
//! INVARIANT: a correction only ever denies more. Where releases or settings differ, there is a
//! warning and no correction.

use super::common::{warn_of_wildcards, warn_wider};
use crate::model::policy::Effect;
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Name;
use crate::model::text::quoted;
use crate::read::path::parse_path;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// The operators of the JSON form that rbacx takes for false.
const OUR_OPERATORS: [&str; 4] = ["exists", "matches", "inCidr", "during"];
const USE_NATIVE_FORMAT: &str = "write `format: sayso` and no `lint`";

/// Whether a document says that it is rbacx's, by its `format` or by rbacx's key `lint`.
pub fn is_marked(node: &Node) -> bool {
    node.has("lint") || node.has_word("format", "rbacx")
}

/// What a policy hands down to its rules.
#[derive(Clone, Copy, Default)]
struct Enclosing {
    is_in_set: bool,
    /// Whether it, or a set around it, has the key `strict_types`.
    states_strictness: bool,
}

/// Where in a rule a condition stands.
#[derive(Clone, Copy)]
struct Polarity {
    effect: Effect,
    /// Whether the condition's being true works toward allowing the request. Each `not` turns it.
    allows: bool,
}

impl Polarity {
    fn of_rule(effect: Effect) -> Self {
        Self {
            effect,
            allows: effect == Effect::Permit,
        }
    }
}

/// The document with every rule corrected, and with a warning for each difference that remains.
pub fn corrected(reader: &mut Reader<'_>, node: &Node) -> Node {
    corrected_within(reader, node, Enclosing::default())
}

fn corrected_within(reader: &mut Reader<'_>, node: &Node, mut enclosing: Enclosing) -> Node {
    enclosing.states_strictness |= node.has("strict_types");
    if node.has_word("effect", "deny") {
        return deny(reader, node);
    }
    if node.str_of("effect").is_some() {
        return permit(reader, node, enclosing);
    }
    rewritten(node, |key, value| {
        let ("rules" | "policies", Some(members)) = (key.as_str(), value.as_list()) else {
            return Some(value.clone());
        };
        let mut inner = enclosing;
        inner.is_in_set |= key.item == "policies";
        let members = members
            .iter()
            .map(|member| corrected_within(reader, member, inner));
        Some(Node::list(value.at, members))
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
    Node::from_entries(node.at, entries)
}

/// rbacx ignores what would narrow a deny to some subjects, ids or tags, so there it stops
/// everyone. This drops those keys.
fn deny(reader: &mut Reader<'_>, rule: &Node) -> Node {
    rewritten(rule, |key, value| match key.as_str() {
        "subject" => drop_ignored(reader, key),
        "resource" => Some(rewritten(value, |key, value| match key.as_str() {
            "ids" | "tags" => drop_ignored(reader, key),
            _ => Some(value.clone()),
        })),
        "condition" => Some(condition(reader, value, Polarity::of_rule(Effect::Deny))),
        _ => Some(value.clone()),
    })
}

fn drop_ignored(reader: &mut Reader<'_>, key: &Name) -> Option<Node> {
    let message = format!(
        "rbacx ignores {}, so this deny applies without it, as it does there",
        quoted(key)
    );
    let hint = "remove it; or to have it count, write `format: sayso` and no `lint`";
    warn_wider(reader, key.at, &message, hint);
    None
}

/// Corrects a permit's condition. One whose pattern can never match in rbacx gets the condition
/// `false`.
fn permit(reader: &mut Reader<'_>, rule: &Node, enclosing: Enclosing) -> Node {
    warn_of_patterns(reader, rule);
    if enclosing.is_in_set && !rule.has("id") {
        let message = "in a set, rbacx never counts a permit without an `id`";
        warn_wider(reader, rule.at, message, "give it one, or remove it");
    }
    for obligation in rule.items_of("obligations") {
        warn_of_obligation(reader, obligation);
    }
    if check_resource_patterns(reader, rule, enclosing) {
        return rewritten(rule, |key, value| match key.as_str() {
            "condition" => Some(condition(reader, value, Polarity::of_rule(Effect::Permit))),
            _ => Some(value.clone()),
        });
    }
    let entries = rule.entries().unwrap_or_default();
    let others = entries.iter().filter(|(key, _)| key.item != "condition");
    let never = (Name::new("condition", rule.at), Node::flag(rule.at, false));
    Node::from_entries(rule.at, others.cloned().chain([never]))
}

fn warn_of_obligation(reader: &mut Reader<'_>, obligation: &Node) {
    if let Some(age) = obligation.get("max_age") {
        let message = "rbacx reads `max_age` only under `attrs`, and otherwise takes 0";
        warn_wider(reader, age.at, message, "move it there");
    }
    if obligation.has_word("on", "deny")
        && let Some(on) = obligation.get("on")
    {
        let message = "a permit's obligation with `on: deny` never counts here, but rbacx 1.1 \
            and custom handlers enforce it";
        warn_wider(reader, on.at, message, "remove `on`, or the obligation");
    }
}

/// The patterns on the attributes of a rule's resource.
fn attr_patterns(rule: &Node) -> &[(Name, Node)] {
    match rule.get("resource") {
        Some(resource) if resource.has("attrs") => resource.entries_of("attrs"),
        Some(resource) => resource.entries_of("attributes"),
        None => &[],
    }
}

/// Warns of wildcards and of nested patterns, neither of which rbacx has.
fn warn_of_patterns(reader: &mut Reader<'_>, rule: &Node) {
    let endings = [":*", ".*"];
    warn_of_wildcards(reader, rule.items_of("actions"), &endings, "rbacx");
    if let Some(resource) = rule.get("resource") {
        let types = resource.get("type").unwrap_or(resource);
        warn_of_wildcards(reader, types.items(), &endings, "rbacx");
    }
    for (key, pattern) in attr_patterns(rule) {
        if pattern.is_map() {
            let message = format!(
                "in rbacx, {} must be exactly this map; here it is a pattern, which grants more",
                quoted(key)
            );
            let hint = "compare it with `==` in a `condition`";
            reader.slip(Slip::new(SlipCode::WiderThanAtHome, key.at, message, hint).about(key));
        }
    }
}

/// Warns of values in a permit's patterns that rbacx reads differently. Returns false if a pattern
/// is a reference here and plain text there, so that it does not match.
fn check_resource_patterns(reader: &mut Reader<'_>, rule: &Node, enclosing: Enclosing) -> bool {
    let mut can_match = true;
    if let Some(id) = rule.get("resource").and_then(|resource| resource.get("id")) {
        if id.is_list() {
            let message = "in rbacx a list as the `id` matches nothing";
            warn_wider(reader, id.at, message, "write a rule for each id");
        }
        warn_of_references(reader, id, ReferencesInList::NotRead);
        can_match &= !is_bare_reference(id);
        if !enclosing.states_strictness {
            // An id is a string, so one in quotes matches with strict types too.
            warn_of_loose_types(reader, id.items().iter().filter(|id| id.as_str().is_none()));
        }
    }
    for (_, pattern) in attr_patterns(rule) {
        warn_of_references(reader, pattern, ReferencesInList::NotRead);
        can_match &= !is_bare_reference(pattern);
        if !enclosing.states_strictness {
            warn_of_loose_types(reader, pattern.items().iter());
        }
    }
    can_match
}

/// Warns of each value that would also match one of another type. In rbacx that depends on a
/// setting outside the document.
fn warn_of_loose_types<'n>(reader: &mut Reader<'_>, values: impl Iterator<Item = &'n Node>) {
    for value in values {
        if let Some(text) = value.as_scalar_text()
            && (text.parse::<f64>().is_ok() || matches!(text, "true" | "false"))
        {
            let message = "here `1` matches \"1\" and `true` matches \"true\", which rbacx's \
                `strict_types` forbids";
            let hint = "give the policy the `strict_types` that your Guard has, true or false";
            warn_wider(reader, value.at, message, hint);
        }
    }
}

/// Whether an operand is `$subject.id` or the like, which is a reference here and plain text in
/// rbacx.
///
/// `${subject.id}` is plain text there too. But rbacx's guide shows it as a reference, so that is
/// what it stays.
fn is_bare_reference(operand: &Node) -> bool {
    let path = operand.as_str().and_then(|text| text.strip_prefix('$'));
    path.is_some_and(|path| parse_path(path).is_ok())
}

/// Whether rbacx reads `{attr: …}` as an item of a list, which it does only for `between`.
#[derive(Clone, Copy, PartialEq)]
enum ReferencesInList {
    Read,
    NotRead,
}

/// Warns of each reference in an operand that rbacx does not read as sayso does.
fn warn_of_references(reader: &mut Reader<'_>, operand: &Node, in_list: ReferencesInList) {
    let is_plain_list = operand.is_list() && in_list == ReferencesInList::NotRead;
    for item in operand.items() {
        let is_braced = item.as_str().is_some_and(|text| text.starts_with("${"));
        let is_unread = is_bare_reference(item) || is_braced || (is_plain_list && item.has("attr"));
        if is_unread || item.has("default") {
            let message = "rbacx does not read this as a reference, or ignores its default";
            let hint = "write {attr: PATH}; or to use sayso's references, write `format: sayso` \
                and no `lint`";
            warn_wider(reader, item.at, message, hint);
        }
    }
}

/// Corrects a condition, and warns of its parts that rbacx does not know.
fn condition(reader: &mut Reader<'_>, node: &Node, polarity: Polarity) -> Node {
    let Some([(operator, body)]) = node.entries() else {
        if node.as_str().is_some() && !polarity.allows {
            warn_wider(
                reader,
                node.at,
                "rbacx takes an expression for true",
                USE_NATIVE_FORMAT,
            );
        }
        return node.clone();
    };
    let body = match operator.as_str() {
        "not" => condition(
            reader,
            body,
            Polarity {
                allows: !polarity.allows,
                ..polarity
            },
        ),
        "and" | "or" if body.is_list() => {
            let parts = body
                .items()
                .iter()
                .map(|part| condition(reader, part, polarity));
            Node::list(body.at, parts)
        }
        _ if check_test(reader, operator, body, polarity) => body.clone(),
        _ => return Node::flag(node.at, !polarity.allows),
    };
    Node::from_entries(node.at, [(operator.clone(), body)])
}

/// Warns of what rbacx reads differently in one test. Returns false if the test always works toward
/// a denial there, because an operand is plain text.
fn check_test(reader: &mut Reader<'_>, operator: &Name, body: &Node, polarity: Polarity) -> bool {
    let name = operator.as_str();
    if OUR_OPERATORS.contains(&name) && polarity.allows {
        let message = format!("rbacx takes `{name}` for false");
        warn_wider(reader, operator.at, &message, USE_NATIVE_FORMAT);
    }
    let operands = body.as_list().unwrap_or_default();
    let in_list = if name == "between" {
        ReferencesInList::Read
    } else {
        ReferencesInList::NotRead
    };
    for operand in operands {
        warn_of_references(reader, operand, in_list);
    }
    // Against that text `==` is false and `!=` true, and most other tests are an error, which skips
    // the rule.
    let plain_text_denies = match name {
        "==" | "in" | "contains" | "startsWith" | "endsWith" => polarity.allows,
        "!=" => !polarity.allows,
        _ => polarity.effect == Effect::Permit,
    };
    !(plain_text_denies && operands.iter().any(is_bare_reference))
}
