//! The `rel` condition.

use std::sync::Arc;

use super::condition::Scope;
use super::{Operand, lowering};
use crate::model::expr::{Expr, Op, Relation, Root, Side};
use crate::model::text::quoted;
use crate::model::value::Value;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

pub const REL_KEYS: &[&str] = &["relation", "subject", "resource", "ctx"];

impl Reader<'_> {
    pub(super) fn related(&mut self, node: &Node, scope: Scope) -> Option<Expr> {
        let mut relation = node;
        if node.entries().is_some() {
            self.keys(node, "`rel`", &[REL_KEYS]);
            relation = self.required(node, "`rel`", "relation")?;
        }
        let subject = node
            .get("subject")
            .and_then(|subject| self.party(subject, "the `subject` of `rel`", scope));
        let resource = node
            .get("resource")
            .and_then(|resource| self.party(resource, "the `resource` of `rel`", scope));
        let ctx = node
            .get("ctx")
            .map(|ctx| self.entries(ctx, "`ctx`"))
            .unwrap_or_default();
        let (ctx, values): (_, Vec<_>) = ctx
            .iter()
            .filter_map(|(key, value)| Some((key.item.clone(), self.ctx_value(value, scope)?)))
            .unzip();
        let name = self
            .name(relation, "a relation")
            .and_then(|name| self.literal(name, "a relation"))?;
        let ((subject, subject_id), (resource, resource_id), at) =
            (subject.unzip(), resource.unzip(), name.at);
        let args: Vec<Expr> = subject_id
            .into_iter()
            .chain(resource_id)
            .chain(values)
            .collect();
        Some(Expr::new(
            Op::Related(Arc::new(Relation {
                name,
                subject,
                resource,
                ctx,
            })),
            args,
            at,
        ))
    }

    /// A list with an absent reference in it is absent.
    fn ctx_value(&mut self, node: &Node, scope: Scope) -> Option<Expr> {
        let value = self.operand(node, scope)?.lower(node.at);
        Some(
            match lowering::presence(&value).filter(|_| value.op == Op::List) {
                Some(is_present) => Expr::over(
                    Op::If,
                    [is_present, value, Expr::literal(Value::Null, node.at)],
                ),
                None => value,
            },
        )
    }

    fn party(&mut self, node: &Node, what: &str, scope: Scope) -> Option<(Side, Expr)> {
        let (kind, id) = if node.entries().is_some() && !node.has("attr") {
            self.keys(node, what, &[&["type", "id"]]);
            let kind = self
                .required(node, what, "type")
                .and_then(|kind| self.name(kind, "a type"));
            (
                Some(self.literal(kind?, "a type")?.item),
                self.required(node, what, "id")?,
            )
        } else {
            (None, node)
        };
        let operand = match &id.shape {
            Shape::Number(_, digits) => Operand::Literal(Value::Text(digits.clone())),
            _ => self.operand(id, scope)?,
        };
        match &operand {
            Operand::Literal(Value::Text(text))
                if text.contains('#') || matches!(text.rsplit(':').next(), Some("" | "*")) =>
            {
                self.fail(
                    id.at,
                    format!("{what} must be one object, not {}", quoted(text)),
                    "write \"type:id\"",
                )
            }
            Operand::Literal(Value::Text(text)) => {
                self.check_name(Root::SubjectId, text, id.at);
                if let (None, Some((kind, rest))) = (&kind, text.split_once(':')) {
                    self.check_split(kind, rest, id.at);
                }
                Some((Side { kind }, operand.lower(id.at)))
            }
            Operand::Attr { .. } => Some((Side { kind }, operand.lower(id.at))),
            _ => self.mistyped(id, what, "\"type:id\", {type, id} or a reference"),
        }
    }
}
