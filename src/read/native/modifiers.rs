//! A policy's modifiers, each read as the condition that it stands for.
//!
//! | Modifier | The policy applies if |
//! |---|---|
//! | `time_window` | `context.now` is in the window |
//! | `ip_allowlist` | `context.ip` is in one of the networks |
//! | `mfa_required` | `context.mfa` is `true` |
//! | `approval_required` | `context.approved` is `true` |

use super::lowering;
use super::operand::OperandSide;
use super::settings::Inherited;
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
    /// Reads a policy's `modifiers`, and returns those that are switched on.
    pub(super) fn modifiers(&mut self, node: &Node, inherited: Inherited) -> Vec<Modifier> {
        self.keys(node, "`modifiers`", &[MODIFIER_KEYS]);
        let mut modifiers = Vec::new();
        for (key, body) in node.entries().unwrap_or_default() {
            let Some(&name) = MODIFIER_KEYS.iter().find(|name| key.item == **name) else {
                continue;
            };
            let is_enabled = self.is_enabled(body);
            let has_one_key = body.entries().is_some_and(|entries| entries.len() == 1);
            if !is_enabled && has_one_key {
                continue;
            }
            // One that is switched off is still checked, so that switching it on holds no surprise.
            let Some(condition) = self.modifier(key, body, inherited.mode) else {
                continue;
            };
            if !is_enabled {
                continue;
            }
            if inherited.in_guard && name != "time_window" {
                let message = format!("a guard cannot have the modifier `{name}`");
                let hint = "it would switch the guard off for the callers it should stop; \
                    write it as a rule's `condition`";
                self.error(key.at, message, hint);
            }
            modifiers.push(Modifier { name, condition });
        }
        modifiers
    }

    /// Whether a modifier is switched on, as it is unless it has `enabled: false`.
    pub fn is_enabled(&mut self, body: &Node) -> bool {
        !body.has("enabled") || self.switch(body, "enabled")
    }

    /// Warns of a policy that only denies, and requires MFA or approval. A modifier says when its
    /// policy applies, so on a deny `mfa_required` stops only those who have used MFA.
    pub(super) fn check_modifiers_on_deny(&mut self, policy: &Policy) {
        let is_requirement = |modifier: &&Modifier| modifier.name.ends_with("_required");
        let Some(Modifier { name, condition }) = policy.modifiers.iter().find(is_requirement)
        else {
            return;
        };
        let mut effects = Vec::new();
        policy.each_rule(&mut |_, rule| effects.push(rule.effect));
        if !effects.is_empty() && !effects.contains(&Effect::Permit) {
            let message =
                format!("with `{name}`, this deny does not apply to callers who fail that check");
            let hint = "put the modifier on the permit, or give the deny a condition such as \
                `!context.mfa`";
            self.slip(Slip::new(
                SlipCode::RequirementOnDeny,
                condition.at,
                message,
                hint,
            ));
        }
    }

    /// The condition of one modifier. `None` too for `mfa_required: false` and the like.
    fn modifier(&mut self, name: &Name, body: &Node, mode: EvalMode) -> Option<Expr> {
        let what = format!("`{}`", name.item);
        let context = |key| Expr::attr(Path::context(key), name.at);
        // An absent address or flag leaves a modifier unknown, even in a lenient policy.
        let strict = EvalMode {
            lenient: false,
            ..mode
        };
        match name.as_str() {
            "time_window" => {
                let window = self.window(body, &what, &["enabled"], mode)?;
                let now = build::time(context("now"), mode.strict_types);
                Some(build::during(now, window, body.at))
            }
            "ip_allowlist" => {
                let networks = self.allowed_networks(body, &what, mode)?;
                Some(lowering::comparison(
                    Operator::InCidr,
                    [context("ip"), networks],
                    strict,
                ))
            }
            flag => {
                if body.is_map() {
                    self.keys(body, &what, &[&["enabled"]])?;
                } else if !self.flag(body, &what)? {
                    return None;
                }
                let key = if flag == "mfa_required" {
                    "mfa"
                } else {
                    "approved"
                };
                let yes = Expr::literal(Value::Bool(true), name.at);
                Some(lowering::comparison(
                    Operator::Equal,
                    [context(key), yes],
                    strict,
                ))
            }
        }
    }

    /// The networks of an `ip_allowlist`: an operand, or a map with one under `cidrs`.
    fn allowed_networks(&mut self, body: &Node, what: &str, mode: EvalMode) -> Option<Expr> {
        let mut networks = body;
        if body.is_map() && !body.has("attr") {
            self.keys(body, what, &[&["cidrs", "enabled"]]);
            networks = self.required(body, what, "cidrs")?;
        }
        if networks.items().is_empty() && self.is_enabled(body) {
            let hint = "name a network, or write {enabled: false}";
            return self.fail(networks.at, "`ip_allowlist` is empty", hint);
        }
        let operand =
            self.checked_operand(Operator::InCidr, OperandSide::Right, networks, mode.into())?;
        Some(operand.lower(networks.at))
    }
}
