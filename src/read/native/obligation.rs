//! A rule's obligations, such as `{type: require_level, min: 2}`.
//!
//! sayso checks a few types itself (see `requirement`), and hands all others to the caller.
//! Attributes stand under `attrs`, or beside `type`. Those under `computed` are expressions.

use super::requirement::{REQUIREMENTS, requirement};
use super::settings::ConditionSettings;
use super::shapes::EFFECTS;
use crate::model::expr::Expr;
use crate::model::policy::{Effect, Obligation, RuleObligation};
use crate::model::source::{Name, Position};
use crate::model::text::{Text, did_you_mean, quoted};
use crate::model::value::Map;
use crate::read::cel::Dialect;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// The keys of an obligation that are no attributes.
const OWN_KEYS: &[&str] = &["type", "attrs", "condition", "on", "custom"];

impl Reader<'_> {
    /// Reads an obligation of a rule with this `effect`. `None` too for one whose `on` is the other
    /// effect.
    pub(super) fn obligation(
        &mut self,
        node: &Node,
        effect: Effect,
        settings: ConditionSettings,
    ) -> Option<RuleObligation> {
        let Some(entries) = node.entries() else {
            return self.mistyped(node, "an obligation", "a map such as {type: require_mfa}");
        };
        let condition = node
            .get("condition")
            .and_then(|condition| self.condition(condition, settings));
        let on = node
            .get("on")
            .and_then(|on| self.keyword(on, "an effect", EFFECTS));
        let is_custom = self.switch(node, "custom");
        let nested = self.optional_entries(node, "attrs");
        let computed = node
            .get("computed")
            .and_then(|computed| self.computed(computed));
        let is_own =
            |key: &str| OWN_KEYS.contains(&key) || (key == "computed" && computed.is_some());
        let beside = entries.iter().filter(|(key, _)| !is_own(key));
        let written_attrs: Vec<&(Name, Node)> = beside.chain(nested).collect();
        let computed = computed.unwrap_or_default();

        let kind = self.required_name(node, "an obligation", "type", "an obligation's `type`")?;
        let obligation = Obligation {
            kind: kind.item.clone(),
            attrs: self.obligation_attrs(&written_attrs, &computed, node.at),
        };
        let requirement = match requirement(&obligation, &computed, node.at) {
            Ok(requirement) => requirement,
            Err(wanted) => {
                let message = format!("{} needs {wanted}", quoted(&kind));
                return self.fail(node.at, message, "add it, without a typo");
            }
        };
        if requirement.is_none() && !is_custom {
            self.refuse_unknown_requirement(&kind);
        }
        let attr_entries = written_attrs
            .iter()
            .copied()
            .chain(node.entries_of("computed"));
        self.refuse_misspelt_attr(&kind, attr_entries.map(|(key, _)| key));

        if on.is_some_and(|on| on != effect) {
            return None;
        }
        Some(RuleObligation {
            obligation,
            condition,
            computed,
            requirement,
        })
    }

    /// Makes a map of the attributes that are written out, and refuses any that is given twice.
    fn obligation_attrs(
        &mut self,
        written: &[&(Name, Node)],
        computed: &[(Text, Expr)],
        at: Position,
    ) -> Map {
        for (_, value) in written {
            self.check_obligation_attr(value);
        }
        let attrs: Map = written
            .iter()
            .map(|(key, value)| (key.item.clone(), value.to_value()))
            .collect();
        if attrs.len() < written.len() {
            let message = "an obligation has the same key beside and inside `attrs`";
            self.error(at, message, "keep one of the two");
        }
        if let Some((name, value)) = computed.iter().find(|(name, _)| attrs.get(name).is_some()) {
            let message = format!("{} is both computed and among the `attrs`", quoted(name));
            self.error(value.at, message, "keep one of the two");
        }
        attrs
    }

    /// Refuses a type that is named like a requirement and is none. It would go to a caller who may
    /// not expect it, and so require nothing.
    fn refuse_unknown_requirement(&mut self, kind: &Name) {
        if !kind.to_lowercase().starts_with("require") {
            return;
        }
        let hint = match did_you_mean(kind, REQUIREMENTS.map(|(name, _)| name)) {
            Some(near) => format!("{near} If the caller enforces it, add `custom: true`"),
            None => "if the caller enforces it, add `custom: true`".to_owned(),
        };
        self.error(
            kind.at,
            format!("unknown obligation {}", quoted(kind)),
            hint,
        );
    }

    /// Refuses a near miss of the attribute that a requirement reads, where that is absent. A
    /// misspelt `key`, for example, would ask for consent in general in place of the particular
    /// one.
    fn refuse_misspelt_attr<'n>(
        &mut self,
        kind: &Name,
        keys: impl Iterator<Item = &'n Name> + Clone,
    ) {
        let Some((_, Some(wanted))) = REQUIREMENTS.iter().find(|(name, _)| kind.item == *name)
        else {
            return;
        };
        if keys.clone().any(|key| key.item == *wanted) {
            return;
        }
        for key in keys {
            if let Some(hint) = did_you_mean(key, [*wanted, "attrs"]) {
                let message = format!("unknown key {} in {}", quoted(key), quoted(kind));
                self.error(key.at, message, hint);
            }
        }
    }

    /// Reads `computed`, unless it holds nothing like an expression. It is then an attribute of
    /// that name, as any other key is, so that directories which use it so keep loading.
    fn computed(&mut self, node: &Node) -> Option<Vec<(Text, Expr)>> {
        let entries = node.entries().unwrap_or_default();
        if !entries.iter().any(|(_, value)| is_like_expression(value)) {
            let message = "`computed` holds no expression, so it is taken for an attribute";
            let hint = "write computed: {NAME: EXPRESSION}, or move it under `attrs`";
            self.warning(node.at, message, hint);
            return None;
        }
        let mut computed = Vec::new();
        for (name, value) in entries {
            if let Some(expr) = self.computed_value(value) {
                computed.push((name.item.clone(), expr));
            }
        }
        Some(computed)
    }

    fn computed_value(&mut self, node: &Node) -> Option<Expr> {
        match node.shape {
            Shape::Text(_) => self.expression(node, Dialect::Policy),
            Shape::Bool(_) | Shape::Number(..) => Some(Expr::literal(node.to_value(), node.at)),
            _ => self.mistyped(node, "a computed value", "an expression"),
        }
    }
}

fn is_like_expression(node: &Node) -> bool {
    let Some(text) = node.as_str() else {
        return false;
    };
    let is_short_name = matches!(text, "now" | "action" | "tenant" | "application");
    is_short_name || text.contains(['.', '(', '[', '"', '\'', '+', '*', '='])
}
