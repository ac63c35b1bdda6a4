//! A rule's obligations.

use super::condition::Scope;
use super::requirement::{REQUIREMENTS, requirement};
use super::rule::EFFECTS;
use crate::model::expr::Expr;
use crate::model::policy::{Effect, Obligation, RuleObligation};
use crate::model::source::Name;
use crate::model::text::{Text, did_you_mean, quoted};
use crate::model::value::Map;
use crate::read::cel::Dialect;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

const OWN_KEYS: &[&str] = &["type", "attrs", "condition", "on", "custom"];

impl Reader<'_> {
    /// `None` too for one whose `on` is not the rule's effect.
    pub(super) fn obligation(
        &mut self,
        node: &Node,
        effect: Effect,
        scope: Scope,
    ) -> Option<RuleObligation> {
        let entries = node.entries().or_else(|| {
            self.mistyped(node, "an obligation", "a map such as {type: require_mfa}")
        })?;
        let condition = node
            .get("condition")
            .and_then(|condition| self.condition(condition, scope));
        let on = node
            .get("on")
            .and_then(|on| self.keyword(on, "an effect", EFFECTS));
        let custom = self.switch(node, "custom");
        let nested = node
            .get("attrs")
            .map(|attrs| self.entries(attrs, "`attrs`"))
            .unwrap_or_default();
        let computed = node
            .get("computed")
            .and_then(|computed| self.computed(computed));
        let is_own = |key: &str| OWN_KEYS.contains(&key) || key == "computed" && computed.is_some();
        let attrs: Vec<&(Name, Node)> = entries
            .iter()
            .filter(|(key, _)| !is_own(key))
            .chain(nested)
            .collect();
        let computed = computed.unwrap_or_default();
        let kind = self
            .required(node, "an obligation", "type")
            .and_then(|kind| self.name(kind, "an obligation's `type`"))?;
        let values: Map = attrs
            .iter()
            .map(|(key, value)| (key.item.clone(), value.to_value()))
            .collect();
        attrs
            .iter()
            .for_each(|(_, value)| self.check_obligation_attr(value));
        if values.len() < attrs.len() {
            self.error(
                node.at,
                "an obligation has the same key beside and inside `attrs`",
                "keep one of the two",
            );
        }
        if let Some((name, value)) = computed.iter().find(|(name, _)| values.get(name).is_some()) {
            self.error(
                value.at,
                format!("{} is both computed and among the `attrs`", quoted(name)),
                "keep one of the two",
            );
        }
        let obligation = Obligation {
            kind: kind.item.clone(),
            attrs: values,
        };
        let requirement = match requirement(&obligation, &computed, node.at) {
            Ok(requirement) => requirement,
            Err(wanted) => {
                return self.fail(
                    node.at,
                    format!("{} needs {wanted}", quoted(&kind)),
                    "add it, without a typo",
                );
            }
        };
        if requirement.is_none() && !custom && kind.to_lowercase().starts_with("require") {
            let near = did_you_mean(&kind, REQUIREMENTS.map(|(name, _)| name));
            let hint = match near {
                Some(near) => format!("{near} If the caller enforces it, add `custom: true`"),
                None => "if the caller enforces it, add `custom: true`".to_owned(),
            };
            self.error(
                kind.at,
                format!("unknown obligation {}", quoted(&kind)),
                hint,
            );
        }
        // A misspelt `key` would ask for consent in general in place of the particular one.
        if let Some((_, Some(read))) = REQUIREMENTS.iter().find(|(name, _)| kind.item == *name) {
            let keys = attrs.iter().map(|(key, _)| key).chain(
                node.get("computed")
                    .and_then(Node::entries)
                    .into_iter()
                    .flatten()
                    .map(|(key, _)| key),
            );
            for key in keys
                .clone()
                .filter(|_| !keys.clone().any(|key| key.item == *read))
            {
                if let Some(hint) = did_you_mean(key, [*read, "attrs"]) {
                    self.error(
                        key.at,
                        format!("unknown key {} in {}", quoted(key), quoted(&kind)),
                        hint,
                    );
                }
            }
        }
        on.is_none_or(|on| on == effect).then_some(RuleObligation {
            obligation,
            condition,
            computed,
            requirement,
        })
    }

    /// `None` where it holds nothing like an expression. It is then an attribute, as any other key is and as it always was.
    fn computed(&mut self, node: &Node) -> Option<Vec<(Text, Expr)>> {
        let is_expression = |text: &str| {
            text.contains(['.', '(', '[', '"', '\'', '+', '*', '='])
                || ["now", "action", "tenant", "application"].contains(&text)
        };
        let entries = node.entries().unwrap_or_default();
        if !entries
            .iter()
            .any(|(_, value)| value.as_str().is_some_and(is_expression))
        {
            let message = "`computed` holds no expression, so it is taken for an attribute";
            self.warning(
                node.at,
                message,
                "write computed: {NAME: EXPRESSION}, or move it under `attrs`",
            );
            return None;
        }
        let read = |(name, value): &(Name, Node)| {
            let expr = match value.shape {
                Shape::Text(_) => self.expression(value, Dialect::Policy),
                Shape::Bool(_) | Shape::Number(..) => {
                    Some(Expr::literal(value.to_value(), value.at))
                }
                _ => self.mistyped(value, "a computed value", "an expression"),
            };
            Some((name.item.clone(), expr?))
        };
        Some(entries.iter().filter_map(read).collect())
    }
}
