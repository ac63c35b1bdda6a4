//! Keys that are indented too far, so that a note or a pattern swallows them.

use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Name;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// Keys that narrow a rule or a policy, or hold more of them.
const NARROWING_KEYS: [&str; 8] = [
    "roles",
    "subject",
    "condition",
    "obligations",
    "assign",
    "modifiers",
    "targets",
    "rules",
];
/// An attribute of such a name is a list, which no pattern matches.
const LIST_KEYS: [&str; 4] = ["roles", "groups", "actions", "obligations"];
const CURE: &str = "indent it less, to the level of the keys that it belongs with";

impl Reader<'_> {
    /// `owner` is a rule or a policy.
    pub fn check_notes(&mut self, owner: &Node) {
        let is_swallowed = |key: &str| NARROWING_KEYS.contains(&key) && !owner.has(key);
        for (key, value) in owner
            .get("metadata")
            .and_then(Node::entries)
            .unwrap_or_default()
        {
            if is_swallowed(key) && (value.as_scalar_text().is_none() || key.item == "condition") {
                let message = format!(
                    "`{}` is part of `metadata` here, and decides nothing",
                    key.item
                );
                self.slip(Slip::new(SlipCode::IndentedKey, key.at, message, CURE));
            }
        }
        let Some((text, at)) = owner
            .get("description")
            .and_then(|it| Some((it.as_str()?, it.at)))
        else {
            return;
        };
        let swallowed = text.match_indices(':').find_map(|(colon, _)| {
            let (key, value) = (
                text[..colon].rsplit(char::is_whitespace).next()?,
                text[colon + 1..].trim_start(),
            );
            let is_rule = key == "effect"
                && ["deny", "permit", "allow"]
                    .iter()
                    .any(|it| value.starts_with(it));
            let is_value = value.starts_with(['[', '{', '-'])
                || key == "condition" && value.contains(".attrs.");
            (is_rule || is_swallowed(key) && is_value).then_some(key)
        });
        if let Some(key) = swallowed {
            let message = format!("`{key}` is part of the `description` here, and decides nothing");
            self.slip(Slip::new(SlipCode::IndentedKey, at, message, CURE));
        }
    }

    /// `key` stands right under the `attrs` of a rule's subject or resource.
    pub fn check_pattern_key(&mut self, key: &Name) {
        if self.format.is_none() && LIST_KEYS.contains(&key.as_str()) {
            let message = format!("`{}` is taken for an attribute here", key.item);
            self.slip(Slip::new(SlipCode::IndentedKey, key.at, message, CURE).about(key));
        }
    }
}
