//! A rule's obligations.

use super::condition::Scope;
use super::requirement::{REQUIREMENTS, requirement};
use super::rule::EFFECTS;
use crate::model::{Effect, Map, Name, Obligation, RuleObligation, did_you_mean, quoted};
use crate::read::Reader;
use crate::read::syntax::Node;

const OWN_KEYS: &[&str] = &["type", "attrs", "condition", "on", "custom"];

impl Reader<'_> {
    /// `None` too for one whose `on` is not the rule's effect.
    pub(super) fn obligation(&mut self, node: &Node, effect: Effect, scope: Scope) -> Option<RuleObligation> {
        let entries =
            node.entries().or_else(|| self.mistyped(node, "an obligation", "a map such as {type: require_mfa}"))?;
        let condition = node.get("condition").and_then(|condition| self.condition(condition, scope));
        let on = node.get("on").and_then(|on| self.keyword(on, "an effect", EFFECTS));
        let custom = self.switch(node, "custom");
        let nested = node.get("attrs").map(|attrs| self.entries(attrs, "`attrs`")).unwrap_or_default();
        let attrs: Vec<&(Name, Node)> =
            entries.iter().filter(|(key, _)| !OWN_KEYS.contains(&key.as_str())).chain(nested).collect();
        let kind =
            self.required(node, "an obligation", "type").and_then(|kind| self.name(kind, "an obligation's `type`"))?;
        let values: Map = attrs.iter().map(|(key, value)| (key.item.clone(), value.to_value())).collect();
        attrs.iter().for_each(|(_, value)| self.check_obligation_attr(value));
        if values.len() < attrs.len() {
            self.error(node.at, "an obligation has the same key beside and inside `attrs`", "keep one of the two");
        }
        let obligation = Obligation { kind: kind.item.clone(), attrs: values };
        let requirement = match requirement(&obligation, node.at) {
            Ok(requirement) => requirement,
            Err(wanted) => {
                return self.fail(node.at, format!("{} needs {wanted}", quoted(&kind)), "add it, without a typo");
            }
        };
        if requirement.is_none() && !custom && kind.to_lowercase().starts_with("require") {
            let near = did_you_mean(&kind, REQUIREMENTS.map(|(name, _)| name));
            let hint = near.unwrap_or_else(|| "if the caller enforces it, add `custom: true`".to_owned());
            self.error(kind.at, format!("unknown obligation {}", quoted(&kind)), hint);
        }
        // A misspelt `key` would ask for consent in general in place of the particular one.
        if let Some((_, Some(read))) = REQUIREMENTS.iter().find(|(name, _)| kind.item == *name) {
            for (key, _) in attrs.iter().filter(|_| obligation.attrs.get(read).is_none()) {
                if let Some(hint) = did_you_mean(key, [*read, "attrs"]) {
                    self.error(key.at, format!("unknown key {} in {}", quoted(key), quoted(&kind)), hint);
                }
            }
        }
        on.is_none_or(|on| on == effect).then_some(RuleObligation { obligation, condition, requirement })
    }
}
