//! Keys that are indented too far, so that a note or a pattern swallows them.
//!
//! A `condition` that has slid under `metadata` is valid YAML, and leaves a permit without its
//! condition.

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
const HINT: &str = "indent it less, to the level of the keys that it belongs with";

impl Reader<'_> {
    /// Looks into the `metadata` and the `description` of `owner`, which is a rule or a policy.
    pub fn check_notes(&mut self, owner: &Node) {
        for (key, value) in owner.entries_of("metadata") {
            // A scalar is an ordinary note, except that a condition may be a string.
            let is_like_setting = value.as_scalar_text().is_none() || key.item == "condition";
            if is_like_setting && lacks_narrowing_key(owner, key) {
                let message = format!(
                    "`{}` is part of `metadata` here, and decides nothing",
                    key.item
                );
                self.slip(Slip::new(SlipCode::IndentedKey, key.at, message, HINT));
            }
        }
        if let Some(description) = owner.get("description")
            && let Some(text) = description.as_str()
            && let Some(key) = key_in_description(owner, text)
        {
            let message = format!("`{key}` is part of the `description` here, and decides nothing");
            self.slip(Slip::new(
                SlipCode::IndentedKey,
                description.at,
                message,
                HINT,
            ));
        }
    }

    /// Checks a key that stands right under the `attrs` of a rule's subject or resource, and may
    /// belong beside them.
    pub fn check_indented_attr(&mut self, key: &Name) {
        if self.format.is_none() && LIST_KEYS.contains(&key.as_str()) {
            let message = format!("`{}` is taken for an attribute here", key.item);
            self.slip(Slip::new(SlipCode::IndentedKey, key.at, message, HINT).about(key));
        }
    }
}

fn lacks_narrowing_key(owner: &Node, key: &str) -> bool {
    NARROWING_KEYS.contains(&key) && !owner.has(key)
}

/// The key of the first `key: value` in a description that reads as YAML, and not as prose.
fn key_in_description<'t>(owner: &Node, text: &'t str) -> Option<&'t str> {
    for (colon, _) in text.match_indices(':') {
        let key = text[..colon]
            .rsplit(char::is_whitespace)
            .next()
            .unwrap_or("");
        let value = text[colon + 1..].trim_start();
        let is_rule = key == "effect"
            && ["deny", "permit", "allow"]
                .iter()
                .any(|effect| value.starts_with(effect));
        let is_like_setting =
            value.starts_with(['[', '{', '-']) || (key == "condition" && value.contains(".attrs."));
        if is_rule || (is_like_setting && lacks_narrowing_key(owner, key)) {
            return Some(key);
        }
    }
    None
}
