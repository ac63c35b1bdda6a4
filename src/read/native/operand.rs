//! The operands of the JSON form, which are literals and references.
//!
//! | Written | Is |
//! |---|---|
//! | `"${subject.id}"`, `"$subject.id"`, `{attr: subject.id}` | A reference |
//! | `{attr: context.n, default: 0}` | A reference that is never absent |
//! | `{attr: context.items, then: [0, length]}` | A reference that may step into lists |
//! | `"$$5"`, `{$literal: X}` | The literals `"$5"` and `X` |
//! | Anything else | A literal, though a list may have references among its items |

use super::settings::ConditionSettings;
use crate::model::expr::{Path, Root};
use crate::model::source::{Placed, Position};
use crate::model::text::{Text, quoted};
use crate::model::value::Value;
use crate::read::path::{parse_path, starts_like_path};
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// `{$literal: X}` is `X`, with nothing in it read as a reference.
pub const LITERAL_KEY: &str = "$literal";
/// How many steps a `then` may have. Each that may be one into a list repeats all those before it,
/// so the expression grows exponentially.
pub const MAX_STEPS: usize = 4;
/// What is claimed for each item of a list, which is copied twice on the way to a literal.
const BYTES_PER_ITEM: usize = 2 * size_of::<Operand>() + size_of::<Value>();

/// Whether a step of a path means something for a list too, as `length` and `0` do in JavaScript.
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
    /// A reference, with the value that it has where the attribute is absent.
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

/// Which of a comparison's two operands one is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OperandSide {
    Left,
    Right,
}

impl OperandSide {
    pub fn index(self) -> usize {
        match self {
            Self::Left => 0,
            Self::Right => 1,
        }
    }
}

impl Operand {
    pub fn is_literal(&self) -> bool {
        matches!(self, Self::Literal(_))
    }

    fn to_literal(&self) -> Option<Value> {
        match self {
            Self::Literal(value) => Some(value.clone()),
            _ => None,
        }
    }

    /// Visits every reference, in lists too.
    pub fn each_path<'a>(&'a self, visit: &mut impl FnMut(&'a Placed<Path>)) {
        match self {
            Self::Literal(_) => {}
            Self::Attr { path, .. } | Self::Stepped { path, .. } => visit(path),
            Self::List(items) => {
                for item in items {
                    item.each_path(visit);
                }
            }
        }
    }
}

/// Writes the operand that means exactly `node`, with nothing in it read as a reference.
/// Translations from other formats need this.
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
    pub(super) fn operand(&mut self, node: &Node, settings: ConditionSettings) -> Option<Operand> {
        match &node.shape {
            Shape::Text(text) => self.text_operand(text, node.at, settings),
            Shape::List(items) => self.list_operand(items, settings),
            Shape::Map(_) => self.map_operand(node, settings),
            _ => Some(Operand::Literal(node.to_value())),
        }
    }

    /// Reads an operand that must not be a reference, or hold one.
    pub(super) fn literal_only(
        &mut self,
        node: &Node,
        what: &str,
        settings: ConditionSettings,
    ) -> Option<Value> {
        if let Operand::Literal(value) = self.operand(node, settings)? {
            return Some(value);
        }
        let hint = "write the value itself; `$$` is a plain `$`";
        self.fail(node.at, format!("{what} cannot be a reference"), hint)
    }

    fn text_operand(
        &mut self,
        text: &Text,
        at: Position,
        settings: ConditionSettings,
    ) -> Option<Operand> {
        let path = match text.strip_prefix('$') {
            Some(escaped) if escaped.starts_with('$') => {
                return Some(Operand::Literal(escaped.into()));
            }
            Some(braced) if braced.starts_with('{') && braced.ends_with('}') => {
                braced[1..braced.len() - 1].trim()
            }
            Some(bare) if starts_like_path(bare) => bare,
            _ if text.contains("${") => {
                let message = format!("a reference inside the string {}", quoted(text));
                let hint = "a reference must be the whole string; \
                    `startsWith` and `endsWith` test parts of one";
                return self.fail(at, message, hint);
            }
            _ => {
                self.check_literal(text, at);
                return Some(Operand::Literal(Value::Text(text.clone())));
            }
        };
        let path = self.path(path, at, settings)?;
        Some(Operand::Attr {
            path,
            default: None,
        })
    }

    /// A list of nothing but literals is one literal.
    fn list_operand(&mut self, items: &[Node], settings: ConditionSettings) -> Option<Operand> {
        if !self.budget.claim(items.len() * BYTES_PER_ITEM) {
            return None;
        }
        // Every item is read before any failure counts, so that all of their mistakes show.
        let mut operands = Vec::with_capacity(items.len());
        for item in items {
            operands.extend(self.operand(item, settings));
        }
        if operands.len() < items.len() {
            return None;
        }
        match operands.iter().map(Operand::to_literal).collect() {
            Some(values) => Some(Operand::Literal(Value::List(values))),
            None => Some(Operand::List(operands)),
        }
    }

    fn map_operand(&mut self, node: &Node, settings: ConditionSettings) -> Option<Operand> {
        if let Some(literal) = node.get(LITERAL_KEY) {
            self.keys(node, "a literal", &[&[LITERAL_KEY]]);
            return Some(Operand::Literal(literal.to_value()));
        }
        match (node.get("attr"), node.get("then")) {
            (Some(attr), Some(steps)) => {
                self.stepped_reference(node, attr, steps.items(), settings)
            }
            (Some(attr), None) => self.reference_with_default(node, attr, settings),
            (None, _) => self.literal_map(node, settings),
        }
    }

    fn stepped_reference(
        &mut self,
        node: &Node,
        attr: &Node,
        steps: &[Node],
        settings: ConditionSettings,
    ) -> Option<Operand> {
        self.keys(node, "a reference with `then`", &[&["attr", "then"]]);
        let written = self.name(attr, "`attr`")?;
        let path = self.path(&written, attr.at, settings)?;
        if let Some(negative) = steps
            .iter()
            .find(|step| matches!(step.shape, Shape::Number(..0.0, _)))
        {
            let hint = "the items of a list count from 0";
            return self.fail(negative.at, "an index is negative", hint);
        }
        let steps: Vec<Text> = steps
            .iter()
            .filter_map(|step| Some(self.name(step, "a step")?.item))
            .collect();
        if steps.len() > MAX_STEPS || matches!(path.root, Root::Vars | Root::Defs) {
            let message =
                format!("`then` takes up to {MAX_STEPS} steps into a value of the request");
            return self.fail(node.at, message, "write the condition in CEL");
        }
        Some(Operand::Stepped { path, steps })
    }

    fn reference_with_default(
        &mut self,
        node: &Node,
        attr: &Node,
        settings: ConditionSettings,
    ) -> Option<Operand> {
        self.keys(node, "a reference", &[&["attr", "default"]]);
        let written = self.name(attr, "`attr`")?;
        let written_default = node.get_non_null("default");
        let default = match written_default {
            Some(default) => Some(self.literal_only(default, "a `default`", settings)?),
            None => None,
        };
        let path = self.path(&written, attr.at, settings)?;
        if let Some(default) = written_default {
            self.check_booleans(default, &path);
        }
        Some(Operand::Attr { path, default })
    }

    fn literal_map(&mut self, node: &Node, settings: ConditionSettings) -> Option<Operand> {
        let mut entries = Vec::new();
        for (key, value) in node.entries()? {
            // Such as `{atr: subject.id}`.
            if value
                .as_str()
                .is_some_and(|text| text.contains('.') && starts_like_path(text))
            {
                let message = format!("unknown key {} in a reference", quoted(key));
                let hint =
                    "did you mean `attr`? For a map that is only data, write {$literal: {…}}";
                return self.fail(key.at, message, hint);
            }
            // Without quotes, `{subject.id}` is a map of one key.
            if value.is_null() {
                self.check_literal(key, key.at);
            }
            let value = self.literal_only(value, "a value in a map", settings)?;
            entries.push((key.item.clone(), value));
        }
        Some(Operand::Literal(Value::Map(entries.into_iter().collect())))
    }

    /// Parses the path of a reference, and checks it for slips.
    fn path(
        &mut self,
        text: &str,
        at: Position,
        settings: ConditionSettings,
    ) -> Option<Placed<Path>> {
        let unknown = || format!("unknown path {}", quoted(text));
        let path = match parse_path(text) {
            Ok(path) => path,
            Err(hint) => return self.fail(at, unknown(), hint),
        };
        if path.root == Root::Rel && !settings.in_relationship {
            let hint = "only a relationship's own condition can read `rel.…`";
            return self.fail(at, unknown(), hint);
        }
        if let Some(key) = path.keys.first()
            && !matches!(path.root, Root::Vars | Root::Defs)
        {
            self.mention(path.root, key, at);
        }
        self.check_keys(&path, text, at);
        Some(Placed::new(path, at))
    }
}
