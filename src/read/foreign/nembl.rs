//! Nembl: `{effect, resource, actions, conditions: {tags}}`.

use super::{Draft, MARKER_KEYS, SHARED_KEYS, effect, type_and_id, unassigned_allow};
use crate::model::policy::Effect;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

const WHAT: &str = "a policy";

pub fn translate(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    reader.keys(
        node,
        WHAT,
        &[
            &["effect", "resource", "actions", "conditions"],
            SHARED_KEYS,
            MARKER_KEYS,
        ],
    );
    let conditions = node.get("conditions").filter(|conditions| {
        reader
            .keys(conditions, "`conditions`", &[&["tags"]])
            .is_some()
    });
    let effect = effect(reader, node, WHAT);
    let (kind, id) = reader
        .required(node, WHAT, "resource")
        .and_then(|resource| type_and_id(reader, resource))?;
    let effect = effect?;

    // Nembl writes `Deny`. In small letters it may well be a native rule, whose author expects it to be final.
    if !node.has("format") && node.get("effect").and_then(Node::as_name) == Some("deny") {
        let message = "with a string as its `resource` this is a Nembl policy, whose deny a \
            direct permit lifts";
        reader.warning(
            node.at,
            message,
            "write `resource: {type: …}` for a final deny, or add `format: nembl`",
        );
    }
    let tags = conditions
        .and_then(|conditions| conditions.get("tags"))
        .cloned();
    let resource = Draft::new(kind.at)
        .with("type", kind)
        .with("id", id)
        .with("tags", tags);
    let rule = Draft::new(node.at)
        .word("effect", effect.name())
        .copy(node, &["actions"])
        .with("resource", resource.done());
    let nobody =
        (effect == Effect::Permit && !node.has("assign")).then(|| unassigned_allow(reader, node));
    let policy = Draft::new(node.at)
        .copy(node, SHARED_KEYS)
        .with("assign", nobody);
    Some(
        policy
            .with("overridable", Node::flag(node.at, true))
            .with("rules", Node::list(node.at, [rule.done()]))
            .done(),
    )
}
