//! The state of reading one file, and the checks that every kind of document shares.
//!
//! A method that reports an error returns `None` or a harmless default and reading goes on, so that all of a
//! file's mistakes show at once. Nothing read from a file with an error is ever used to decide.

use super::slips::Vocabulary;
use super::syntax::{self, Batches, Node, ParsedFile, Shape, Syntax, SyntaxError};
use crate::expr::{Flavour, build, compile_regex};
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::{Expr, Prepared, Regex, Root, VariableUse};
use crate::model::file::File;
use crate::model::memory::{MemoryBudget, UNLIMITED};
use crate::model::slips::{Slip, SlipCode, Standing};
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS, Name, Position, Source};
use crate::model::text::{Text, quoted, suggest};
use crate::model::value::Value;

const MAX_EXPANSION: usize = 256 << 20;
/// About what one node of the tree takes up in the model.
pub const NODE_BYTES: usize = 64;

pub struct Reader<'s> {
    pub source: &'s Source,
    pub room: &'s MemoryBudget<'s>,
    /// What has been read of each long list in `vars`, by the place of its name.
    pub begun_lists: HashMap<Position, Vec<Value>>,
    pub diagnostics: Vec<Diagnostic>,
    pub slips: Vec<Slip>,
    slip_counts: HashMap<(SlipCode, Option<u8>), usize>,
    pub old_booleans: HashSet<Position>,
    pub vocabulary: Vocabulary,
    /// That of the names that are being read.
    pub standing: Standing,
    /// The other product whose format the current document was taken to be in.
    pub format: Option<&'static str>,
    regexes: HashMap<(Text, Flavour), Regex>,
    pub variable_uses: Vec<VariableUse>,
    pub variable_tests: Vec<Expr>,
    pub bare_parents: Vec<Name>,
    /// Set while a permit of rbacx is read, whose `and` and `or` stop at a type error.
    pub stops_at_errors: bool,
    pub is_rbacx: bool,
    pub expansion: usize,
    /// The last place that was looked up in the text, and its offset.
    cursor: (Position, usize),
}

impl<'s> Reader<'s> {
    pub fn new(source: &'s Source) -> Self {
        let (diagnostics, slips, slip_counts, old_booleans, vocabulary, standing, regexes) =
            Default::default();
        Self {
            source,
            room: &UNLIMITED,
            begun_lists: HashMap::default(),
            diagnostics,
            slips,
            slip_counts,
            old_booleans,
            vocabulary,
            standing,
            format: None,
            variable_uses: Vec::new(),
            bare_parents: Vec::new(),
            stops_at_errors: false,
            is_rbacx: false,
            variable_tests: Vec::new(),
            regexes,
            expansion: 0,
            cursor: (Position::START, 0),
        }
    }

    /// Hands over all that has been noted on the way.
    pub fn finish(mut self, file: &mut File) {
        file.variable_mentions = std::mem::take(&mut self.vocabulary.variables);
        file.bare_parents = self.bare_parents;
        file.variable_tests = self.variable_tests;
        (file.variable_uses, file.vocabulary) = (self.variable_uses, self.vocabulary.finish());
        (file.diagnostics, file.slips, file.expansion) =
            (self.diagnostics, self.slips, self.expansion);
    }

    pub fn syntax(&self) -> Syntax {
        Syntax::of(&self.source.name).unwrap_or(Syntax::Yaml)
    }

    pub fn documents(&mut self) -> Option<Vec<Node>> {
        self.documents_of(syntax::parse_in_batches(
            &self.source.text,
            self.syntax(),
            Batches::new(self.room, None),
        ))
    }

    /// A list stands for its items, and an empty document for nothing.
    pub fn documents_of(&mut self, parsed: Result<ParsedFile, SyntaxError>) -> Option<Vec<Node>> {
        let parsed = parsed.map_err(|error| self.syntax_error(error)).ok()?;
        parsed
            .errors
            .into_iter()
            .for_each(|error| self.syntax_error(error));
        self.expansion += parsed.aliased_nodes * NODE_BYTES;
        self.old_booleans.extend(parsed.old_booleans);
        let holds_something =
            |node: &&Node| !node.is_null() && !node.entries().is_some_and(<[_]>::is_empty);
        Some(
            parsed
                .documents
                .iter()
                .flat_map(Node::items)
                .filter(holds_something)
                .cloned()
                .collect(),
        )
    }

    /// The file's text from a place on. Places are mostly asked for in order, so it goes on from the last.
    pub fn text_from(&mut self, wanted: Position) -> &'s str {
        let (text, (mut at, mut offset)) = (self.source.text.as_str(), self.cursor);
        if wanted.line != at.line {
            (at, offset) = (
                Position {
                    column: 1,
                    ..wanted
                },
                self.source.line_start(wanted.line),
            );
        }
        let steps = at.column.abs_diff(wanted.column) as usize;
        offset = match wanted.column >= at.column {
            true => {
                offset
                    + text[offset..]
                        .chars()
                        .take(steps)
                        .map(char::len_utf8)
                        .sum::<usize>()
            }
            false => {
                offset
                    - text[..offset]
                        .chars()
                        .rev()
                        .take(steps)
                        .map(char::len_utf8)
                        .sum::<usize>()
            }
        };
        self.cursor = (wanted, offset);
        &text[offset..]
    }

    pub fn syntax_error(&mut self, error: SyntaxError) {
        self.error(error.at, error.message, error.hint);
    }

    pub fn error(&mut self, at: Position, message: impl Into<String>, hint: impl Into<String>) {
        if self.is_full() {
            return;
        }
        let mut message = message.into();
        if let Some(format) = self.format {
            message += &format!(" (read as the {format} format)");
        }
        let mut error = Diagnostic::error(self.source, at, message, hint);
        if let Some(line) = self.line_with_odd_space(&error) {
            error.hint = format!(
                "line {line} has a non-breaking space; type an ordinary one. Otherwise: {}",
                error.hint
            );
        }
        self.diagnostics.push(error);
    }

    /// Text that was copied from a web page may have spaces that look like any other, but separate nothing.
    /// YAML often notices only on the next line.
    fn line_with_odd_space(&self, error: &Diagnostic) -> Option<u32> {
        let has_one = |line: &str| {
            line.chars()
                .take(200)
                .any(|c| c.is_whitespace() && !c.is_ascii())
        };
        if has_one(&error.source_line) {
            return Some(error.line);
        }
        let before = error
            .line
            .checked_sub(1)
            .filter(|_| error.message.starts_with("invalid"))?;
        has_one(&self.source.line(before)).then_some(before)
    }

    pub fn warning(&mut self, at: Position, message: impl Into<String>, hint: &str) {
        self.slip(Slip::new(SlipCode::LoadWarning, at, message, hint));
    }

    /// The last one that is kept of a code stands for all that follow, so no one name can excuse it.
    pub fn slip(&mut self, slip: Slip) {
        let count = self.slip_counts.entry(slip.class()).or_default();
        *count += 1;
        match *count {
            ..MAX_DIAGNOSTICS => self.slips.push(slip),
            MAX_DIAGNOSTICS => self.slips.push(slip.without_excuses()),
            _ => {}
        }
    }

    /// Counts memory that the model takes beyond the file's own text, and fails once there is too much.
    pub fn charge(&mut self, bytes: usize, at: Position) -> Option<()> {
        self.expansion += bytes;
        if self.room.claim(bytes) && self.expansion <= MAX_EXPANSION {
            return Some(());
        }
        self.fail(
            at,
            "this file expands past the limit of 256 MiB when it is loaded",
            "shorten its names, or use fewer regexes and aliases",
        )
    }

    /// A regex as a constant. Each is compiled once for the file.
    pub fn regex(&mut self, source: &str, flavour: Flavour, at: Position) -> Option<Expr> {
        self.check_regex(source, at);
        let key = (source.into(), flavour);
        if !self.regexes.contains_key(&key) {
            self.charge(0, at)?;
            let regex = compile_regex(source, flavour)
                .map_err(|(message, hint)| self.error(at, message, hint))
                .ok()?;
            self.expansion += regex.compiled.memory_usage();
            self.room.claim(regex.compiled.memory_usage());
            self.regexes.insert(key.clone(), regex);
        }
        Some(build::prepared(
            source.into(),
            Prepared::Regex(self.regexes.get(&key)?.clone()),
            at,
        ))
    }

    /// Reports an error where the caller has nothing to return.
    pub fn fail<T>(
        &mut self,
        at: Position,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Option<T> {
        self.error(at, message, hint);
        None
    }

    fn is_full(&self) -> bool {
        self.diagnostics.len() >= MAX_DIAGNOSTICS
    }

    pub fn mistyped<T>(&mut self, node: &Node, what: &str, wanted: &str) -> Option<T> {
        let hint = if node.is_null() {
            format!("write {wanted}, or remove the key")
        } else {
            format!("write {wanted}")
        };
        self.fail(
            node.at,
            format!("{what} must be {wanted}, but is {}", node.describe()),
            hint,
        )
    }

    pub fn entries<'n>(&mut self, node: &'n Node, what: &str) -> &'n [(Name, Node)] {
        node.entries()
            .or_else(|| self.mistyped(node, what, "a map"))
            .unwrap_or_default()
    }

    pub fn list<'n>(&mut self, node: &'n Node, what: &str) -> &'n [Node] {
        node.as_list()
            .or_else(|| self.mistyped(node, what, "a list"))
            .unwrap_or_default()
    }

    /// Checks that `node` is a map whose keys are all in one of `known`.
    pub fn keys(&mut self, node: &Node, what: &str, known: &[&[&str]]) -> Option<()> {
        // Every rule and every entry of data comes through here.
        if !self.room.has_more() {
            return None;
        }
        for (key, _) in node
            .entries()
            .or_else(|| self.mistyped(node, what, "a map"))?
        {
            if !known.iter().any(|keys| keys.contains(&key.as_str())) && !self.is_full() {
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
        }
        Some(())
    }

    pub fn required<'n>(&mut self, node: &'n Node, what: &str, key: &str) -> Option<&'n Node> {
        // Where a misspelling of it has been reported, that says it all.
        let is_explained = |reported: &Diagnostic| {
            reported.hint == format!("did you mean `{key}`?") && reported.line >= node.at.line
        };
        if !node.has(key) && !self.diagnostics.iter().rev().take(4).any(is_explained) {
            self.error(
                node.at,
                format!("{what} has no `{key}`"),
                format!("add `{key}`"),
            );
        }
        node.get(key)
    }

    /// The value of a key that has two spellings.
    pub fn either<'n>(&mut self, node: &'n Node, key: &str, alias: &str) -> Option<&'n Node> {
        if let (Some(_), Some(second)) = (node.get(key), node.get(alias)) {
            self.error(
                second.at,
                format!("`{alias}` repeats `{key}`"),
                "they mean the same; keep one of the two",
            );
        }
        node.get(key).or_else(|| node.get(alias))
    }

    pub fn flag(&mut self, node: &Node, what: &str) -> Option<bool> {
        if let Shape::Bool(flag) = node.shape {
            Some(flag)
        } else {
            self.mistyped(node, what, "true or false")
        }
    }

    /// A flag that is off unless it is given.
    pub fn switch(&mut self, node: &Node, key: &str) -> bool {
        node.get(key)
            .and_then(|flag| self.flag(flag, &format!("`{key}`")))
            .unwrap_or(false)
    }

    pub fn integer(&mut self, node: &Node, what: &str) -> Option<i64> {
        match &node.shape {
            Shape::Number(number, digits) if number.fract() == 0.0 => {
                Some(digits.parse().unwrap_or(*number as i64))
            }
            _ => self.mistyped(node, what, "a whole number"),
        }
    }

    pub fn keyword<T: Copy>(
        &mut self,
        node: &Node,
        what: &str,
        choices: &[(&str, T)],
    ) -> Option<T> {
        let word = node
            .as_name()
            .or_else(|| self.mistyped(node, what, "a string"))?;
        let found = choices
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word));
        found.map(|(_, meaning)| *meaning).or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
            self.fail(
                node.at,
                format!("{} is not known as {what}", quoted(word)),
                suggest(word, &names),
            )
        })
    }

    /// Any text that is not empty; a number counts as it was typed.
    pub fn name(&mut self, node: &Node, what: &str) -> Option<Name> {
        match node
            .as_name()
            .or_else(|| self.mistyped(node, what, "a string"))?
        {
            "" => self.fail(
                node.at,
                format!("{what} is empty"),
                "write a name, or remove it",
            ),
            text => Some(Name::new(text, node.at)),
        }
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

    /// Names of one kind, such as roles: a list, or one alone.
    pub fn names<L: FromIterator<Name>>(&mut self, node: Option<&Node>, kind: Root) -> L {
        let mut name = |item| {
            let name = self
                .name(item, kind.noun())
                .and_then(|name| self.literal(name, kind.noun()))?;
            self.mention(kind, &name, name.at);
            Some(name)
        };
        node.map(Node::items)
            .unwrap_or_default()
            .iter()
            .filter_map(&mut name)
            .collect()
    }

    /// `node[key]`, which must not be an empty list: it would match nothing, and so switch off a deny.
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
}
