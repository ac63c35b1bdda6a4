//! A policy's modifiers, each read as the condition that it stands for.

use super::lowering;
use crate::expr::build;
use crate::model::expr::{EvalMode, Expr, Operator, Path};
use crate::model::policy::{Effect, Modifier, Policy};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Name;
use crate::model::value::Value;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

pub const MODIFIER_KEYS: &[&str] = &[
    "time_window",
    "ip_allowlist",
    "mfa_required",
    "approval_required",
];

impl Reader<'_> {
    pub(super) fn modifiers(
        &mut self,
        node: &Node,
        mode: EvalMode,
        in_guard: bool,
    ) -> Vec<Modifier> {
        self.keys(node, "`modifiers`", &[MODIFIER_KEYS]);
        let mut modifiers = Vec::new();
        for (key, body) in node.entries().unwrap_or_default() {
            let Some(&name) = MODIFIER_KEYS.iter().find(|name| key.item == **name) else {
                continue;
            };
            let enabled = !body.has("enabled") || self.switch(body, "enabled");
            if !enabled && body.entries().is_some_and(|entries| entries.len() == 1) {
                continue;
            }
            // One that is switched off is still checked, so that switching it on holds no surprise.
            let Some(condition) = self.modifier(key, body, mode).filter(|_| enabled) else {
                continue;
            };
            if in_guard && name != "time_window" {
                let hint = "it would switch the guard off for the callers it should stop; \
                    write it as a rule's `condition`";
                self.error(
                    key.at,
                    format!("a guard cannot have the modifier `{name}`"),
                    hint,
                );
            }
            modifiers.push(Modifier { name, condition });
        }
        modifiers
    }

    /// A modifier says when its policy applies, so on a deny `mfa_required` stops only those who have used MFA.
    pub(super) fn check_requirements(&mut self, policy: &Policy) {
        let Some(modifier) = policy
            .modifiers
            .iter()
            .find(|modifier| modifier.name.ends_with("_required"))
        else {
            return;
        };
        let mut effects = Vec::new();
        policy.each_rule(&mut |_, rule| effects.push(rule.effect));
        if !effects.is_empty() && !effects.contains(&Effect::Permit) {
            let message = format!(
                "with `{}`, this deny does not apply to callers who fail that check",
                modifier.name
            );
            let hint = "put the modifier on the permit, or give the deny a condition such as \
                `!context.mfa`";
            self.slip(Slip::new(
                SlipCode::RequirementOnDeny,
                modifier.condition.at,
                message,
                hint,
            ));
        }
    }

    fn modifier(&mut self, name: &Name, body: &Node, mode: EvalMode) -> Option<Expr> {
        let what = format!("`{}`", name.item);
        let context = |key| Expr::attr(Path::context(key), name.at);
        // An absent address or flag leaves a modifier unknown, even in a lenient policy.
        let test = |operator, key, against| {
            lowering::comparison(
                operator,
                [context(key), against],
                EvalMode {
                    lenient: false,
                    ..mode
                },
            )
        };
        match name.as_str() {
            "time_window" => {
                let window = self.window(body, &what, &["enabled"], mode)?;
                Some(build::during(
                    build::time(context("now"), mode.strict_types),
                    window,
                    body.at,
                ))
            }
            "ip_allowlist" => {
                let mut networks = body;
                if body.entries().is_some() && !body.has("attr") {
                    self.keys(body, &what, &[&["cidrs", "enabled"]]);
                    networks = self.required(body, &what, "cidrs")?;
                }
                if networks.items().is_empty()
                    && (!body.has("enabled") || self.switch(body, "enabled"))
                {
                    return self.fail(
                        networks.at,
                        "`ip_allowlist` is empty",
                        "name a network, or write {enabled: false}",
                    );
                }
                Some(test(
                    Operator::InCidr,
                    "ip",
                    self.checked_operand(Operator::InCidr, 1, networks, mode.into())?
                        .lower(networks.at),
                ))
            }
            flag => {
                let required = match body.entries() {
                    Some(_) => self.keys(body, &what, &[&["enabled"]]).is_some(),
                    None => self.flag(body, &what)?,
                };
                let key = if flag == "mfa_required" {
                    "mfa"
                } else {
                    "approved"
                };
                required.then(|| {
                    test(
                        Operator::Equal,
                        key,
                        Expr::literal(Value::Bool(true), name.at),
                    )
                })
            }
        }
    }
}
