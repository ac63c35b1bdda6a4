//! Takes values of a wanted kind out of the tree, and reports those of any other kind.
//!
//! Every kind of document is read with these methods, so the same mistake gets the same words
//! everywhere. Their parameter `what` names the node in a message, as in "a rule" or "`priority`".

use super::reader::Reader;
use super::syntax::{Node, Shape};
use crate::model::expr::Root;
use crate::model::source::{Diagnostic, Name};
use crate::model::text::{quoted, suggest};
use crate::model::value::{Map, Value};

/// How many of the latest errors are searched for a misspelling of a key that is missing.
const RECENT_ERRORS: usize = 4;

/// Maps and lists.
impl Reader<'_> {
    /// Reports that `node` is not the `wanted` kind of value, such as "a list".
    pub fn mistyped<T>(&mut self, node: &Node, what: &str, wanted: &str) -> Option<T> {
        let message = format!("{what} must be {wanted}, but is {}", node.describe());
        let hint = if node.is_null() {
            format!("write {wanted}, or remove the key")
        } else {
            format!("write {wanted}")
        };
        self.fail(node.at, message, hint)
    }

    /// The entries of a map. Anything else is an error, and has none.
    pub fn entries<'n>(&mut self, node: &'n Node, what: &str) -> &'n [(Name, Node)] {
        node.entries()
            .or_else(|| self.mistyped(node, what, "a map"))
            .unwrap_or_default()
    }

    /// The items of a list. Anything else is an error, and has none.
    pub fn list<'n>(&mut self, node: &'n Node, what: &str) -> &'n [Node] {
        node.as_list()
            .or_else(|| self.mistyped(node, what, "a list"))
            .unwrap_or_default()
    }

    /// The entries of the map under `key`, which may be left out.
    pub fn optional_entries<'n>(&mut self, node: &'n Node, key: &str) -> &'n [(Name, Node)] {
        let Some(map) = node.get(key) else {
            return &[];
        };
        map.entries()
            .unwrap_or_else(|| self.entries(map, &format!("`{key}`")))
    }

    /// The map under `key`, which may be left out, with its own keys checked against `known`.
    pub fn optional_map<'n>(
        &mut self,
        node: &'n Node,
        key: &str,
        known: &[&[&str]],
    ) -> Option<&'n Node> {
        let map = node.get(key)?;
        self.keys(map, &format!("`{key}`"), known)?;
        Some(map)
    }

    /// The items of the list under `key`, which may be left out.
    pub fn optional_list<'n>(&mut self, node: &'n Node, key: &str) -> &'n [Node] {
        let Some(list) = node.get(key) else {
            return &[];
        };
        list.as_list()
            .unwrap_or_else(|| self.list(list, &format!("`{key}`")))
    }

    /// The map under `key` as plain data. It is empty if the key is left out.
    pub fn values(&mut self, node: &Node, key: &str) -> Map {
        self.optional_entries(node, key)
            .iter()
            .map(|(key, value)| (key.item.clone(), value.to_value()))
            .collect()
    }

    /// A resource's `tags`, each as a string however it was written.
    pub fn tags(&mut self, resource: &Node) -> Map {
        let entries = self.optional_entries(resource, "tags");
        let tag = |(key, value): &(Name, Node)| {
            let text = self.scalar_text(value, "a tag")?;
            Some((key.item.clone(), Value::from(text)))
        };
        entries.iter().filter_map(tag).collect()
    }
}

/// The keys of a map.
impl Reader<'_> {
    /// Reports each key of `node` that is in none of the lists in `known`.
    ///
    /// An unknown key does not stop the reading. The result is `None` only if `node` is no map, or
    /// if memory has run out.
    pub fn keys(&mut self, node: &Node, what: &str, known: &[&[&str]]) -> Option<()> {
        // Every rule and every entry of data comes through here.
        if !self.budget.has_more() {
            return None;
        }
        let Some(entries) = node.entries() else {
            return self.mistyped(node, what, "a map");
        };
        for (key, _) in entries {
            let is_known = known.iter().any(|keys| keys.contains(&key.as_str()));
            if is_known || self.has_most_errors() {
                continue;
            }
            let hint = match key.as_str() {
                "edition" | "meant" | "vars" | "defs" => {
                    "it is a data key; give it a document of its own, after `---`".into()
                }
                _ => suggest(key, &known.concat()),
            };
            self.error(
                key.at,
                format!("unknown key {} in {what}", quoted(key)),
                hint,
            );
        }
        Some(())
    }

    /// The value of a key that must be there.
    pub fn required<'n>(&mut self, node: &'n Node, what: &str, key: &str) -> Option<&'n Node> {
        let value = node.get(key);
        if value.is_none() && !self.has_reported_misspelling(node, key) {
            self.error(
                node.at,
                format!("{what} has no `{key}`"),
                format!("add `{key}`"),
            );
        }
        value
    }

    /// Whether an error has just suggested `key`, so that a second one would add nothing.
    fn has_reported_misspelling(&self, node: &Node, key: &str) -> bool {
        let suggestion = format!("did you mean `{key}`?");
        let suggests_key =
            |error: &Diagnostic| error.hint == suggestion && error.line >= node.at.line;
        self.diagnostics
            .iter()
            .rev()
            .take(RECENT_ERRORS)
            .any(suggests_key)
    }

    /// The value of `key`, which may be left out but must not be an empty list. That would match
    /// nothing, and so switch off a deny.
    pub fn not_empty<'n>(&mut self, node: &'n Node, key: &str) -> Option<&'n Node> {
        let list = node.get(key)?;
        if list.items().is_empty() {
            self.error(
                list.at,
                format!("`{key}` is empty"),
                "an empty list would match nothing; name at least one",
            );
        }
        Some(list)
    }

    /// The value of a key that must be there, and must not be an empty list.
    pub fn required_not_empty<'n>(
        &mut self,
        node: &'n Node,
        what: &str,
        key: &str,
    ) -> Option<&'n Node> {
        self.required(node, what, key)?;
        self.not_empty(node, key)
    }

    /// The name under a key that must be there. `what` names the map, and `what_name` the name.
    pub fn required_name(
        &mut self,
        node: &Node,
        what: &str,
        key: &str,
        what_name: &str,
    ) -> Option<Name> {
        let value = self.required(node, what, key)?;
        self.name(value, what_name)
    }

    /// The value of a key that has two spellings. To use both is an error.
    pub fn either<'n>(&mut self, node: &'n Node, key: &str, alias: &str) -> Option<&'n Node> {
        let first = node.get(key);
        let second = node.get(alias);
        if let (Some(_), Some(second)) = (first, second) {
            let hint = "they mean the same; keep one of the two";
            self.error(second.at, format!("`{alias}` repeats `{key}`"), hint);
        }
        first.or(second)
    }

    /// The value of a key that must be there, in one of its two spellings.
    pub fn required_either<'n>(
        &mut self,
        node: &'n Node,
        what: &str,
        key: &str,
        alias: &str,
    ) -> Option<&'n Node> {
        self.either(node, key, alias)
            .or_else(|| self.required(node, what, key))
    }
}

/// Scalars.
impl Reader<'_> {
    /// `true` or `false`.
    pub fn flag(&mut self, node: &Node, what: &str) -> Option<bool> {
        if let Shape::Bool(flag) = node.shape {
            Some(flag)
        } else {
            self.mistyped(node, what, "true or false")
        }
    }

    /// The flag under `key`, which is off unless it is given.
    pub fn switch(&mut self, node: &Node, key: &str) -> bool {
        node.get(key)
            .and_then(|flag| self.flag(flag, &format!("`{key}`")))
            .unwrap_or(false)
    }

    /// A whole number. It is read from its digits where it can be, since a float may round it.
    pub fn integer(&mut self, node: &Node, what: &str) -> Option<i64> {
        match &node.shape {
            Shape::Number(number, digits) if number.fract() == 0.0 => {
                Some(digits.parse().unwrap_or(*number as i64))
            }
            _ => self.mistyped(node, what, "a whole number"),
        }
    }

    /// A string, or a number as it was typed. It may be empty.
    pub fn text<'n>(&mut self, node: &'n Node, what: &str) -> Option<&'n str> {
        node.as_name()
            .or_else(|| self.mistyped(node, what, "a string"))
    }

    /// A string, a number or a boolean, as text.
    pub fn scalar_text<'n>(&mut self, node: &'n Node, what: &str) -> Option<&'n str> {
        node.as_scalar_text()
            .or_else(|| self.mistyped(node, what, "a string"))
    }

    /// The meaning of a word that must be one of `choices`, in any letter case.
    pub fn keyword<T: Copy>(
        &mut self,
        node: &Node,
        what: &str,
        choices: &[(&str, T)],
    ) -> Option<T> {
        let word = self.text(node, what)?;
        if let Some((_, meaning)) = choices
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word))
        {
            return Some(*meaning);
        }
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        let message = format!("{} is not known as {what}", quoted(word));
        self.fail(node.at, message, suggest(word, &names))
    }

    /// Any text that is not empty. A number counts as it was typed.
    pub fn name(&mut self, node: &Node, what: &str) -> Option<Name> {
        let text = self.text(node, what)?;
        if text.is_empty() {
            return self.fail(
                node.at,
                format!("{what} is empty"),
                "write a name, or remove it",
            );
        }
        Some(Name::new(text, node.at))
    }

    /// Refuses a name that is really a wildcard or a reference, which would silently match nothing.
    pub fn literal(&mut self, name: Name, what: &str) -> Option<Name> {
        if name.item == "*" {
            return self.fail(
                name.at,
                format!("`*` cannot stand as {what}"),
                "leave the key out to mean all of them",
            );
        }
        if name.contains("${") {
            return self.fail(
                name.at,
                format!("{what} cannot hold a reference"),
                "compare the two in a `condition`",
            );
        }
        Some(name)
    }

    /// A [name](Self::name) that is no wildcard and no reference.
    pub fn literal_name(&mut self, node: &Node, what: &str) -> Option<Name> {
        let name = self.name(node, what)?;
        self.literal(name, what)
    }

    /// Names of one kind, such as roles: a list, or one alone. Each joins the file's vocabulary.
    pub fn names<L: FromIterator<Name>>(&mut self, node: Option<&Node>, kind: Root) -> L {
        let items = node.map(Node::items).unwrap_or_default();
        let read_name = |item| {
            let name = self.literal_name(item, kind.noun())?;
            self.mention(kind, &name, name.at);
            Some(name)
        };
        items.iter().filter_map(read_name).collect()
    }
}
