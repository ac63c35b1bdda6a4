//! The `rel` condition of the JSON form: `{rel: viewer}`, or `{rel: {relation, subject, resource,
//! ctx}}`.
//!
//! A side that is left out is the request's own. What is known when the file is read goes into a
//! [`Relation`]. What a request supplies becomes the node's arguments: the subject's id, the
//! resource's id, and then the values of `ctx`.

use std::sync::Arc;

use super::lowering;
use super::operand::Operand;
use super::settings::ConditionSettings;
use crate::model::expr::{Expr, Op, Relation, Root, Side};
use crate::model::text::quoted;
use crate::model::value::Value;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

pub const REL_KEYS: &[&str] = &["relation", "subject", "resource", "ctx"];

impl Reader<'_> {
    /// Reads what stands under `rel`.
    pub(super) fn related(&mut self, node: &Node, settings: ConditionSettings) -> Option<Expr> {
        let mut name = node;
        if node.is_map() {
            self.keys(node, "`rel`", &[REL_KEYS]);
            name = self.required(node, "`rel`", "relation")?;
        }
        let mut relation = Relation::default();
        let mut args = Vec::new();
        if let Some(subject) = node.get("subject")
            && let Some((side, id)) = self.side(subject, "the `subject` of `rel`", settings)
        {
            relation.subject = Some(side);
            args.push(id);
        }
        if let Some(resource) = node.get("resource")
            && let Some((side, id)) = self.side(resource, "the `resource` of `rel`", settings)
        {
            relation.resource = Some(side);
            args.push(id);
        }
        for (key, value) in self.optional_entries(node, "ctx") {
            if let Some(value) = self.ctx_value(value, settings) {
                relation.ctx.push(key.item.clone());
                args.push(value);
            }
        }
        relation.name = self.literal_name(name, "a relation")?;
        let at = relation.name.at;
        Some(Expr::new(Op::Related(Arc::new(relation)), args, at))
    }

    /// Reads a value of `ctx`. A list with an absent reference in it is absent.
    fn ctx_value(&mut self, node: &Node, settings: ConditionSettings) -> Option<Expr> {
        let value = self.operand(node, settings)?.lower(node.at);
        if value.op == Op::List
            && let Some(is_present) = lowering::presence(&value)
        {
            let absent = Expr::literal(Value::Null, node.at);
            return Some(Expr::over(Op::If, [is_present, value, absent]));
        }
        Some(value)
    }

    /// Reads `"type:id"`, `{type, id}` or a reference. Returns the side, and the expression for its
    /// id.
    fn side(
        &mut self,
        node: &Node,
        what: &str,
        settings: ConditionSettings,
    ) -> Option<(Side, Expr)> {
        let mut side = Side { kind: None };
        let mut id = node;
        if node.is_map() && !node.has("attr") {
            self.keys(node, what, &[&["type", "id"]]);
            let kind = self.required(node, what, "type")?;
            side.kind = Some(self.literal_name(kind, "a type")?.item);
            id = self.required(node, what, "id")?;
        }
        let operand = match &id.shape {
            Shape::Number(_, digits) => Operand::Literal(Value::Text(digits.clone())),
            _ => self.operand(id, settings)?,
        };
        match &operand {
            Operand::Literal(Value::Text(text)) if !is_one_object(text) => {
                let message = format!("{what} must be one object, not {}", quoted(text));
                return self.fail(id.at, message, "write \"type:id\"");
            }
            Operand::Literal(Value::Text(text)) => {
                self.check_name(Root::SubjectId, text, id.at);
                if side.kind.is_none()
                    && let Some((kind, rest)) = text.split_once(':')
                {
                    self.check_split(kind, rest, id.at);
                }
            }
            Operand::Attr { .. } => {}
            _ => return self.mistyped(id, what, "\"type:id\", {type, id} or a reference"),
        }
        Some((side, operand.lower(id.at)))
    }
}

/// False for a userset such as `group:a#member`, a wildcard, and an empty id.
fn is_one_object(text: &str) -> bool {
    !text.contains('#') && !matches!(text.rsplit(':').next(), Some("" | "*"))
}
