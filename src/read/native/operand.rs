//! Literals and references.

use super::condition::Scope;
use crate::model::expr::{Path, Root};
use crate::model::source::Placed;
use crate::model::text::{Text, quoted};
use crate::model::value::Value;
use crate::read::path::starts_like_path;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// `{$literal: X}` is `X`, with nothing in it read as a reference.
pub const LITERAL_KEY: &str = "$literal";

/// Each step that may be one into a list repeats all those before it.
pub const MAX_STEPS: usize = 4;

/// Whether a step of a path means something for a list too, as it does in JavaScript.
pub fn steps_into_lists(step: &str) -> bool {
    step == "length"
        || step
            .parse::<u32>()
            .is_ok_and(|index| index.to_string() == step)
}

/// An operand of the JSON form, as it was written.
#[derive(Clone, Debug)]
pub enum Operand {
    Literal(Value),
    Attr {
        path: Placed<Path>,
        default: Option<Value>,
    },
    /// A reference with `then`: further keys, which may also be a list's `length` or an index.
    Stepped {
        path: Placed<Path>,
        steps: Vec<Text>,
    },
    /// A list with a reference somewhere in it.
    List(Vec<Operand>),
}

impl Operand {
    pub fn is_literal(&self) -> bool {
        matches!(self, Self::Literal(_))
    }

    pub fn each_path<'a>(&'a self, visit: &mut impl FnMut(&'a Placed<Path>)) {
        match self {
            Self::Literal(_) => {}
            Self::Attr { path, .. } | Self::Stepped { path, .. } => visit(path),
            Self::List(items) => items.iter().for_each(|item| item.each_path(visit)),
        }
    }
}

/// The operand that means exactly `node`.
pub fn escape(node: &Node) -> Node {
    match &node.shape {
        Shape::Text(text) if text.starts_with('$') => Node::text(node.at, format!("${text}")),
        Shape::List(items) => Node::list(node.at, items.iter().map(escape)),
        Shape::Text(text) if text.contains("${") => {
            Node::map(node.at, [(LITERAL_KEY, node.clone())])
        }
        Shape::Map(_) => Node::map(node.at, [(LITERAL_KEY, node.clone())]),
        _ => node.clone(),
    }
}

impl Reader<'_> {
    pub(super) fn operand(&mut self, node: &Node, scope: Scope) -> Option<Operand> {
        match &node.shape {
            Shape::Text(text) => self.text_operand(text, node, scope),
            // Each item is copied twice on the way to a literal list.
            Shape::List(items)
                if !self
                    .budget
                    .claim(items.len() * (2 * size_of::<Operand>() + size_of::<Value>())) =>
            {
                None
            }
            Shape::List(items) => {
                let items: Vec<_> = items.iter().map(|item| self.operand(item, scope)).collect();
                let items: Vec<Operand> = items.into_iter().collect::<Option<_>>()?;
                let literal = |item: &Operand| {
                    if let Operand::Literal(value) = item {
                        Some(value.clone())
                    } else {
                        None
                    }
                };
                let literals: Option<Vec<Value>> = items.iter().map(literal).collect();
                Some(literals.map_or(Operand::List(items), |values| {
                    Operand::Literal(Value::List(values))
                }))
            }
            Shape::Map(_) => self.map_operand(node, scope),
            _ => Some(Operand::Literal(node.to_value())),
        }
    }

    fn text_operand(&mut self, text: &Text, node: &Node, scope: Scope) -> Option<Operand> {
        let path = match text.strip_prefix('$') {
            Some(escaped) if escaped.starts_with('$') => {
                return Some(Operand::Literal(escaped.into()));
            }
            Some(braced) if braced.starts_with('{') && braced.ends_with('}') => {
                braced[1..braced.len() - 1].trim()
            }
            Some(bare) if starts_like_path(bare) => bare,
            _ if text.contains("${") => {
                let hint = "a reference must be the whole string; \
                    `startsWith` and `endsWith` test parts of one";
                return self.fail(
                    node.at,
                    format!("a reference inside the string {}", quoted(text)),
                    hint,
                );
            }
            _ => {
                self.check_literal(text, node.at);
                return Some(Operand::Literal(Value::Text(text.clone())));
            }
        };
        Some(Operand::Attr {
            path: self.path(path, node.at, scope.in_relationship)?,
            default: None,
        })
    }

    fn map_operand(&mut self, node: &Node, scope: Scope) -> Option<Operand> {
        if let Some(literal) = node.get(LITERAL_KEY) {
            self.keys(node, "a literal", &[&[LITERAL_KEY]]);
            return Some(Operand::Literal(literal.to_value()));
        }
        if let (Some(attr), Some(steps)) = (node.get("attr"), node.get("then")) {
            self.keys(node, "a reference with `then`", &[&["attr", "then"]]);
            let path = self
                .name(attr, "`attr`")
                .and_then(|path| self.path(&path, attr.at, scope.in_relationship))?;
            if let Some(negative) = steps
                .items()
                .iter()
                .find(|step| matches!(step.shape, Shape::Number(..0.0, _)))
            {
                return self.fail(
                    negative.at,
                    "an index is negative",
                    "the items of a list count from 0",
                );
            }
            let steps: Vec<Text> = steps
                .items()
                .iter()
                .filter_map(|step| Some(self.name(step, "a step")?.item))
                .collect();
            if steps.len() > MAX_STEPS || matches!(path.root, Root::Vars | Root::Defs) {
                let message =
                    format!("`then` takes up to {MAX_STEPS} steps into a value of the request");
                return self.fail(node.at, message, "write the condition in CEL");
            }
            return Some(Operand::Stepped { path, steps });
        }
        if let Some(attr) = node.get("attr") {
            self.keys(node, "a reference", &[&["attr", "default"]]);
            let path = self.name(attr, "`attr`")?;
            let default = match node.get("default").filter(|default| !default.is_null()) {
                Some(default) => Some(self.literal_only(default, "a `default`", scope)?),
                None => None,
            };
            let path = self.path(&path, attr.at, scope.in_relationship)?;
            node.get("default")
                .into_iter()
                .for_each(|default| self.check_booleans(default, &path));
            return Some(Operand::Attr { path, default });
        }
        let mut entries = Vec::new();
        for (key, value) in node.entries()? {
            if value
                .as_str()
                .is_some_and(|text| text.contains('.') && starts_like_path(text))
            {
                let hint =
                    "did you mean `attr`? For a map that is only data, write {$literal: {…}}";
                return self.fail(
                    key.at,
                    format!("unknown key {} in a reference", quoted(key)),
                    hint,
                );
            }
            // Without quotes, `{subject.id}` is a map of one key.
            if value.is_null() {
                self.check_literal(key, key.at);
            }
            entries.push((
                key.item.clone(),
                self.literal_only(value, "a value in a map", scope)?,
            ));
        }
        Some(Operand::Literal(Value::Map(entries.into_iter().collect())))
    }

    pub(super) fn literal_only(&mut self, node: &Node, what: &str, scope: Scope) -> Option<Value> {
        match self.operand(node, scope)? {
            Operand::Literal(value) => Some(value),
            _ => self.fail(
                node.at,
                format!("{what} cannot be a reference"),
                "write the value itself; `$$` is a plain `$`",
            ),
        }
    }
}
