//! The expressions with which an issuer or a route fills in a request, such as `tenant: claims.org`
//! or `attrs: {region: path.region}`.

use crate::model::data::Mapping;
use crate::model::expr::{Expr, Op, Path, Root};
use crate::model::value::Value;
use crate::read::cel::Dialect;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

impl Reader<'_> {
    /// Reads whichever of these `parts` of a request `node` gives. Each stands under the last word
    /// of its name: `subject.roles` under `roles`, for example.
    pub(super) fn mappings(
        &mut self,
        node: &Node,
        parts: &[Root],
        dialect: Dialect<'_>,
    ) -> Vec<Mapping> {
        let mut mappings = Vec::new();
        for &root in parts {
            let word = root.name().rsplit('.').next().unwrap_or("");
            if !root.takes_keys() {
                if let Some(given) = node.get(word)
                    && let Some(value) = self.mapped_part(given, root, dialect)
                {
                    mappings.push(Mapping {
                        target: Path::of(root),
                        value,
                    });
                }
                continue;
            }
            for (key, given) in self.optional_entries(node, word) {
                if root == Root::Context && matches!(key.as_str(), "ip" | "now") {
                    let message = format!("`context.{}` cannot be mapped", key.item);
                    let hint = "the address is the one that the proxy reports, and the time is \
                        the clock's; use another key";
                    self.error(key.at, message, hint);
                }
                self.mention(root, key, key.at);
                if let Some(value) = self.mapped_value(given, dialect) {
                    let target = Path::of(root).child(key);
                    mappings.push(Mapping { target, value });
                }
            }
        }
        mappings
    }

    /// Reads a part that has no keys, such as the id.
    fn mapped_part(&mut self, node: &Node, root: Root, dialect: Dialect<'_>) -> Option<Expr> {
        // One word is no expression over claims, so a type needs no quotes.
        if root == Root::SubjectType
            && let Some(word) = node.as_name()
            && word
                .chars()
                .all(|c| c.is_alphanumeric() || "_-".contains(c))
        {
            self.mention(root, word, node.at);
            return Some(Expr::literal(Value::from(word), node.at));
        }
        self.mapped_value(node, dialect)
    }

    /// Reads a string as CEL, and a number or a boolean as itself.
    pub(super) fn mapped_value(&mut self, node: &Node, dialect: Dialect<'_>) -> Option<Expr> {
        match node.shape {
            Shape::Text(_) => {
                let expr = self.expression(node, dialect)?;
                self.check_mapped(&expr);
                Some(expr)
            }
            Shape::Number(..) | Shape::Bool(_) => Some(Expr {
                is_cel: true,
                ..Expr::new(Op::Literal(node.to_value()), [], node.at)
            }),
            Shape::List(_) => {
                let hint = "put all of it in quotes, as in '[\"a\", \"b\"]'";
                self.fail(node.at, "an expression is a list", hint)
            }
            _ => self.mistyped(node, "this value", "an expression"),
        }
    }
}
