//! Patterns on ids, attributes, tags and membership, and wildcards on actions and types.

use super::condition::Scope;
use super::operand::LITERAL_KEY;
use super::path::starts_like_path;
use crate::model::{Choice, Glob, Operand, Path, Pattern, Placed, Root, Selector, Value, quoted};
use crate::read::Reader;
use crate::read::syntax::Node;

/// Whether a map is an operand, and not a pattern on keys.
fn is_operand(node: &Node) -> bool {
    node.get("attr").and_then(Node::as_str).is_some_and(|path| path.contains('.') || starts_like_path(path))
        || node.has(LITERAL_KEY)
}

impl Reader<'_> {
    pub(super) fn globs(&mut self, node: Option<&Node>, kind: Root) -> Vec<Placed<Glob>> {
        node.map(Node::items).unwrap_or_default().iter().filter_map(|item| self.glob(item, kind)).collect()
    }

    fn glob(&mut self, node: &Node, kind: Root) -> Option<Placed<Glob>> {
        let name = self.name(node, kind.noun())?;
        let name = if name.item == "*" { name } else { self.literal(name, kind.noun())? };
        self.mention(kind, &name, name.at);
        Glob::parse(&name).map(|glob| Placed::new(glob, node.at)).or_else(|| {
            let hint = "`*` stands alone, or at the end after `:` or `.`, as in `org:*`";
            self.fail(node.at, format!("a misplaced `*` in {}", quoted(&name)), hint)
        })
    }

    /// One selector for each key of `node`, below `parent`.
    pub(super) fn selectors(&mut self, node: &Node, parent: &Path) -> Vec<Selector> {
        let mut entries = self.entries(node, &format!("the pattern on {}", quoted(&parent.to_string())));
        // Each key below carries the whole path, here and once more when it is compiled.
        let path_bytes: usize = parent.keys.iter().map(|key| key.len() + size_of_val(key)).sum();
        if self.charge(2 * path_bytes * entries.len(), node.at).is_none() {
            entries = &[];
        }
        for (key, _) in entries.iter().filter(|_| parent.keys.is_empty()) {
            self.mention(parent.root, key, key.at);
            if parent.root != Root::Tags {
                self.check_pattern_key(key);
            }
        }
        entries.iter().filter_map(|(key, value)| self.selector(value, Placed::new(parent.child(key), key.at))).collect()
    }

    pub(super) fn selector(&mut self, node: &Node, path: Placed<Path>) -> Option<Selector> {
        if path.root.takes_keys() && node.items().is_empty() {
            return self.fail(node.at, "a pattern is an empty list", "it would match nothing; name at least one value");
        }
        let pattern = if node.entries().is_none() || is_operand(node) {
            if path.root.takes_keys() {
                self.check_keys(&path, &path.to_string(), path.at);
                self.check_choices(node, &path);
            }
            Pattern::OneOf(node.items().iter().filter_map(|item| self.choice(item, &path)).collect())
        } else if path.root.takes_keys() && path.root != Root::Tags {
            Pattern::Keys(self.selectors(node, &path))
        } else {
            return self.mistyped(node, &format!("the pattern on `{}`", path.item), "a string, a list or a reference");
        };
        Some(Selector { path, pattern })
    }

    fn choice(&mut self, node: &Node, path: &Path) -> Option<Choice> {
        let operand = self.operand(node, Scope::default())?;
        match node.as_name().filter(|_| operand.is_literal()) {
            Some(value) if path.root.takes_keys() => self.check_pattern_value(value, node.at),
            Some(id) => self.mention(path.root, id, node.at),
            None => {}
        }
        match operand {
            Operand::Attr { path: reference, default } => {
                self.mention_variable(path, &reference);
                Some(Choice::Reference { path: reference, default })
            }
            Operand::Literal(Value::Text(id)) if !path.root.takes_keys() && matches!(id.as_str(), "" | "*") => self
                .fail(node.at, format!("{} cannot stand as an id", quoted(&id)), "leave the key out to mean every id"),
            Operand::Literal(Value::Text(text)) => Some(Choice::Scalar { value: Value::Text(text.clone()), text }),
            Operand::Literal(value) if let Some(text) = node.as_scalar_text() => {
                let is_always_text = path.root.is_always_text();
                Some(Choice::Scalar { value: if is_always_text { text.into() } else { value }, text: text.into() })
            }
            _ => self.mistyped(node, &format!("a choice for `{path}`"), "a string, a number, a boolean or a reference"),
        }
    }
}
