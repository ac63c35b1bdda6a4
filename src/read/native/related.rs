//! The `rel` condition.

use super::condition::Scope;
use crate::model::{Operand, Party, Related, Root, Value, quoted};
use crate::read::Reader;
use crate::read::syntax::{Node, Shape};

pub const REL_KEYS: &[&str] = &["relation", "subject", "resource", "ctx"];

impl Reader<'_> {
    pub(super) fn related(&mut self, node: &Node, scope: Scope) -> Option<Related> {
        let mut relation = node;
        if node.entries().is_some() {
            self.keys(node, "`rel`", &[REL_KEYS]);
            relation = self.required(node, "`rel`", "relation")?;
        }
        let subject = node.get("subject").and_then(|subject| self.party(subject, "the `subject` of `rel`", scope));
        let resource = node.get("resource").and_then(|resource| self.party(resource, "the `resource` of `rel`", scope));
        let ctx = node.get("ctx").map(|ctx| self.entries(ctx, "`ctx`")).unwrap_or_default();
        let ctx = ctx.iter().filter_map(|(key, value)| Some((key.item.clone(), self.operand(value, scope)?))).collect();
        let relation = self.name(relation, "a relation")?;
        Some(Related { relation: self.literal(relation, "a relation")?, subject, resource, ctx })
    }

    fn party(&mut self, node: &Node, what: &str, scope: Scope) -> Option<Party<Operand>> {
        let (kind, id) = if node.entries().is_some() && !node.has("attr") {
            self.keys(node, what, &[&["type", "id"]]);
            let kind = self.required(node, what, "type").and_then(|kind| self.name(kind, "a type"));
            (Some(self.literal(kind?, "a type")?.item), self.required(node, what, "id")?)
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
                self.fail(id.at, format!("{what} must be one object, not {}", quoted(text)), "write \"type:id\"")
            }
            Operand::Literal(Value::Text(text)) => {
                self.check_name(Root::SubjectId, text, id.at);
                if let (None, Some((kind, rest))) = (&kind, text.split_once(':')) {
                    self.check_split(kind, rest, id.at);
                }
                Some(Party { kind, id: operand })
            }
            Operand::Attr { .. } => Some(Party { kind, id: operand }),
            _ => self.mistyped(id, what, "\"type:id\", {type, id} or a reference"),
        }
    }
}
