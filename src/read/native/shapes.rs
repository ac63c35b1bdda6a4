//! Quick questions about a tree that has not been read yet, and may have mistakes.

use crate::model::policy::Effect;
use crate::read::syntax::Node;

/// The words for an `effect`.
pub const EFFECTS: &[(&str, Effect)] = &[
    ("permit", Effect::Permit),
    ("allow", Effect::Permit),
    ("deny", Effect::Deny),
];

/// Whether a document is to be read as a policy, a set of policies or one bare rule.
pub fn is_policy(node: &Node) -> bool {
    node.has_any(&["rules", "policies", "effect", "actions", "action"])
}

/// Whether there is an `effect` that sayso knows, in `node` or in a rule at any depth below it.
pub fn is_or_has_rule(node: &Node) -> bool {
    let is_rule = EFFECTS
        .iter()
        .any(|(word, _)| node.has_word("effect", word));
    is_rule || members(node).any(is_or_has_rule)
}

/// Whether a rule is a deny, or a policy holds one.
pub fn is_or_has_deny(node: &Node) -> bool {
    node.has_word("effect", "deny") || members(node).any(is_or_has_deny)
}

/// The rules of a policy, or the policies of a set.
fn members(node: &Node) -> impl Iterator<Item = &Node> {
    ["rules", "policies"]
        .into_iter()
        .filter_map(|key| node.get(key)?.as_list())
        .flatten()
}
