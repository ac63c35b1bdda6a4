//! Nembl. A document is one statement about a type or a resource, and perhaps its tags:
//!
//! ```json
//! { "effect": "Deny", "resource": "forms:*", "actions": ["delete"],
//!   "conditions": { "tags": { "stage": "live" } } }
//! ```
//!
//! It becomes a policy with one rule. The policy is `overridable`, since in Nembl an Allow that is
//! assigned to the subject itself lifts a Deny that comes through a role or a group.
//!
//! ```yaml
//! overridable: true
//! rules:
//!   - {effect: deny, actions: [delete], resource: {type: forms, tags: {stage: live}}}
//! ```
//!
//! Nembl keeps assignments outside the document. Without an `assign`, a Deny applies to everyone
//! and an Allow to nobody.

use super::build::MapBuilder;
use super::common::{MARKER_KEYS, SHARED_KEYS, TypeAndId, type_and_id, unassigned_allow};
use crate::model::policy::Effect;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

const WHAT: &str = "a policy";
const KEYS: &[&str] = &["effect", "resource", "actions", "conditions"];

/// Rewrites a Nembl policy as a native one.
pub fn translate(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    reader.keys(node, WHAT, &[KEYS, SHARED_KEYS, MARKER_KEYS]);
    let conditions = reader.optional_map(node, "conditions", &[&["tags"]]);
    let effect = reader.effect(node, WHAT);
    let resource = reader.required(node, WHAT, "resource")?;
    let TypeAndId { kind, id } = type_and_id(reader, resource)?;
    let effect = effect?;

    // Nembl writes `Deny`. In small letters it may well be a native rule, whose author expects it
    // to be final.
    if !node.has("format") && node.str_of("effect") == Some("deny") {
        let message = "with a string as its `resource` this is a Nembl policy, whose deny a \
            direct permit lifts";
        let hint = "write `resource: {type: …}` for a final deny, or add `format: nembl`";
        reader.warning(node.at, message, hint);
    }
    let tags = conditions.and_then(|conditions| conditions.get("tags"));
    let resource = MapBuilder::new(kind.at)
        .with("type", kind)
        .with("id", id)
        .with("tags", tags.cloned());
    let rule = MapBuilder::new(node.at)
        .word("effect", effect.name())
        .copy(node, &["actions"])
        .with("resource", resource.done());

    let mut policy = MapBuilder::new(node.at).copy(node, SHARED_KEYS);
    if effect == Effect::Permit && !node.has("assign") {
        policy = policy.with("assign", unassigned_allow(reader, node));
    }
    let policy = policy
        .with("overridable", Node::flag(node.at, true))
        .with("rules", Node::list(node.at, [rule.done()]));
    Some(policy.done())
}
