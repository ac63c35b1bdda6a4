//! The state of reading one file. The modules that read each kind of document add their methods to
//! it.
//!
//! A method that reports an error returns `None` or a harmless default and reading goes on, so that
//! all of a file's mistakes show at once. That is why a reader often reads every part of a map
//! before it applies `?` to any.
//!
//! INVARIANT: nothing that is read from a file with an error is ever used to decide.

use super::syntax::{self, Batches, Node, ParsedFile, Syntax, SyntaxError, SyntaxErrorKind};
use super::vocabulary::Vocabulary;
use crate::expr::{Flavour, MAX_REGEX_BYTES, build, compile_regex};
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::{Expr, Prepared, Regex, VariableUse};
use crate::model::file::File;
use crate::model::memory::{MemoryBudget, UNLIMITED};
use crate::model::slips::{Slip, SlipCode, Standing};
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS, Name, Position, Source};
use crate::model::text::Text;
use crate::model::value::Value;

/// The most that [`Reader::expansion`] may come to, in bytes.
const MAX_EXPANSION: usize = 256 << 20;
/// About what one node of the tree takes up in the model.
pub const NODE_BYTES: usize = 64;
/// How much of an expression a message shows.
pub const PRINTED_LENGTH: usize = 80;
/// Stands for the number of a def until the compiler links it, since any file may hold the def.
pub const UNLINKED_DEF: u32 = u32::MAX;
/// How many characters of a line are searched for a non-breaking space.
const SEARCHED_CHARACTERS: usize = 200;

/// Reads one file, and collects its errors, its slips and what the compiler must check later.
pub struct Reader<'s> {
    pub source: &'s Source,
    pub budget: &'s MemoryBudget<'s>,
    /// The bytes that the model takes beyond the file's own text, through aliases, regexes and
    /// repeated parts.
    pub expansion: usize,

    pub diagnostics: Vec<Diagnostic>,
    pub slips: Vec<Slip>,
    /// How many slips of each [class](Slip::class) there were, kept or not.
    slip_counts: HashMap<(SlipCode, Option<u8>), usize>,

    pub vocabulary: Vocabulary,
    /// The operands that are variables, which can be checked once their values are known.
    pub variable_uses: Vec<VariableUse>,
    /// The comparisons with a variable, which can be checked for slips once its value is known.
    pub variable_tests: Vec<Expr>,
    /// The resources of duck-iam's grants that cover their children here, and not in its later
    /// releases.
    pub bare_parents: Vec<Name>,

    /// How far the names that are being read can be trusted to be spelt as they are meant.
    pub standing: Standing,
    /// The other product whose format the current document was taken to be in.
    pub format: Option<&'static str>,
    /// Whether the current document says that it is rbacx's.
    pub is_rbacx: bool,
    /// Set while a permit of rbacx is read, whose `and` and `or` stop at a type error.
    pub stops_at_errors: bool,

    /// What batches have brought of each long list in `vars`, by the position of its name.
    pub begun_lists: HashMap<Position, Vec<Value>>,
    /// Where a word such as `yes` stands without quotes, which YAML 1.1 took for a boolean.
    pub old_booleans: HashSet<Position>,
    regexes: HashMap<(Text, Flavour), Regex>,
    cursor: Cursor,
}

/// The last position that was looked up in the text, and its offset in bytes.
#[derive(Clone, Copy)]
struct Cursor {
    at: Position,
    offset: usize,
}

/// Which lines may hold the cause of an error.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CauseOn {
    SameLine,
    /// For text that breaks a grammar. YAML often notices only on the next line.
    SameOrPreviousLine,
}

impl<'s> Reader<'s> {
    /// A reader with no limit on memory.
    pub fn new(source: &'s Source) -> Self {
        Self::within(source, &UNLIMITED)
    }

    /// A reader that stops early if `budget` runs out.
    pub fn within(source: &'s Source, budget: &'s MemoryBudget<'s>) -> Self {
        Self {
            source,
            budget,
            expansion: 0,
            diagnostics: Vec::new(),
            slips: Vec::new(),
            slip_counts: HashMap::default(),
            vocabulary: Vocabulary::default(),
            variable_uses: Vec::new(),
            variable_tests: Vec::new(),
            bare_parents: Vec::new(),
            standing: Standing::default(),
            format: None,
            is_rbacx: false,
            stops_at_errors: false,
            begun_lists: HashMap::default(),
            old_booleans: HashSet::default(),
            regexes: HashMap::default(),
            cursor: Cursor {
                at: Position::START,
                offset: 0,
            },
        }
    }

    /// Moves all that has been noted on the way into `file`.
    pub fn finish(mut self, file: &mut File) {
        file.variable_mentions = std::mem::take(&mut self.vocabulary.variables);
        file.vocabulary = self.vocabulary.finish();
        file.variable_uses = self.variable_uses;
        file.variable_tests = self.variable_tests;
        file.bare_parents = self.bare_parents;
        file.diagnostics = self.diagnostics;
        file.slips = self.slips;
        file.expansion = self.expansion;
    }

    /// The file's syntax, which is YAML unless its name says otherwise.
    pub fn syntax(&self) -> Syntax {
        Syntax::of(&self.source.name).unwrap_or(Syntax::Yaml)
    }

    /// Parses the file whole, and returns what [`Self::documents_of`] makes of it.
    pub fn documents(&mut self) -> Option<Vec<Node>> {
        let batches = Batches::new(self.budget, None);
        self.documents_of(syntax::parse_in_batches(
            &self.source.text,
            self.syntax(),
            batches,
        ))
    }

    /// Reports a parser's errors, and returns its documents unless it had to stop. A list stands
    /// for its items, and an empty document for nothing.
    pub fn documents_of(&mut self, parsed: Result<ParsedFile, SyntaxError>) -> Option<Vec<Node>> {
        let parsed = self.or_report(parsed)?;
        for error in parsed.errors {
            self.syntax_error(error);
        }
        self.expansion += parsed.aliased_nodes * NODE_BYTES;
        self.old_booleans.extend(parsed.old_booleans);
        let documents = parsed.documents.iter().flat_map(Node::items);
        let filled = documents.filter(|node| !node.is_null() && !node.is_empty_map());
        Some(filled.cloned().collect())
    }

    /// The file's text from a position on. Positions are mostly asked for in order, so it goes on
    /// from the last one, and a file that is one long line is walked only once.
    pub fn text_from(&mut self, wanted: Position) -> &'s str {
        let text = self.source.text.as_str();
        let mut column = self.cursor.at.column;
        let mut offset = self.cursor.offset;
        if wanted.line != self.cursor.at.line {
            column = 1;
            offset = self.source.line_start(wanted.line);
        }
        let steps = column.abs_diff(wanted.column) as usize;
        if wanted.column >= column {
            offset += utf8_length(text[offset..].chars().take(steps));
        } else {
            offset -= utf8_length(text[..offset].chars().rev().take(steps));
        }
        self.cursor = Cursor { at: wanted, offset };
        &text[offset..]
    }

    /// A parser's result, or `None` once its error has been reported.
    pub fn or_report<T>(&mut self, result: Result<T, SyntaxError>) -> Option<T> {
        result.map_err(|error| self.syntax_error(error)).ok()
    }

    fn syntax_error(&mut self, error: SyntaxError) {
        let cause_on = match error.kind {
            SyntaxErrorKind::Malformed => CauseOn::SameOrPreviousLine,
            SyntaxErrorKind::Specific => CauseOn::SameLine,
        };
        self.report(error.at, error.message, error.hint, cause_on);
    }

    /// Reports a mistake that keeps the file from loading. `hint` says how to put it right.
    pub fn error(&mut self, at: Position, message: impl Into<String>, hint: impl Into<String>) {
        self.report(at, message, hint, CauseOn::SameLine);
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

    fn report(
        &mut self,
        at: Position,
        message: impl Into<String>,
        hint: impl Into<String>,
        cause_on: CauseOn,
    ) {
        if self.has_most_errors() {
            return;
        }
        let mut message = message.into();
        if let Some(format) = self.format {
            message += &format!(" (read as the {format} format)");
        }
        let mut error = Diagnostic::error(self.source, at, message, hint);
        if let Some(line) = self.line_with_odd_space(&error, cause_on) {
            error.hint = format!(
                "line {line} has a non-breaking space; type an ordinary one. Otherwise: {}",
                error.hint
            );
        }
        self.diagnostics.push(error);
    }

    /// Whether further errors would be dropped, so that wording them is a waste.
    pub fn has_most_errors(&self) -> bool {
        self.diagnostics.len() >= MAX_DIAGNOSTICS
    }

    /// Text that was copied from a web page may have spaces that look like any other, but separate
    /// nothing. This finds a line with one that may have caused `error`.
    fn line_with_odd_space(&self, error: &Diagnostic, cause_on: CauseOn) -> Option<u32> {
        if has_odd_space(&error.source_line) {
            return Some(error.line);
        }
        if cause_on == CauseOn::SameLine {
            return None;
        }
        let previous = error.line.checked_sub(1)?;
        has_odd_space(&self.source.line(previous)).then_some(previous)
    }

    /// Notes a slip with the general code `LOAD_WARNING`.
    pub fn warning(&mut self, at: Position, message: impl Into<String>, hint: &str) {
        self.slip(Slip::new(SlipCode::LoadWarning, at, message, hint));
    }

    /// Notes something that loads, and probably is not meant.
    ///
    /// Only so many of each class are kept. The last of them stands for all that follow, so no one
    /// name under `meant` can excuse it.
    pub fn slip(&mut self, slip: Slip) {
        let count = self.slip_counts.entry(slip.class()).or_default();
        *count += 1;
        match *count {
            ..MAX_DIAGNOSTICS => self.slips.push(slip),
            MAX_DIAGNOSTICS => self.slips.push(slip.without_excuses()),
            _ => {}
        }
    }

    /// Counts memory that the model takes beyond the file's own text, and fails once there is too
    /// much. With 0 bytes it only checks what has been counted.
    pub fn charge(&mut self, bytes: usize, at: Position) -> Option<()> {
        self.expansion += bytes;
        if self.budget.claim(bytes) && self.expansion <= MAX_EXPANSION {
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
        let regex = match self.regexes.get(&key) {
            Some(known) => known.clone(),
            None => {
                let regex = self.new_regex(source, flavour, at)?;
                self.regexes.insert(key, regex.clone());
                regex
            }
        };
        Some(build::prepared(source.into(), Prepared::Regex(regex), at))
    }

    fn new_regex(&mut self, source: &str, flavour: Flavour, at: Position) -> Option<Regex> {
        // Its size is known only once it is compiled, so each regex is refused for those before it.
        self.charge(0, at)?;
        match compile_regex(source, flavour) {
            Ok(regex) => {
                let bytes = regex.compiled.memory_usage();
                self.expansion += bytes;
                self.budget.claim(bytes);
                Some(regex)
            }
            Err((message, hint)) if source.len() > MAX_REGEX_BYTES => self.fail(at, message, hint),
            Err((message, hint)) => {
                self.report(at, message, hint, CauseOn::SameOrPreviousLine);
                None
            }
        }
    }
}

fn utf8_length(characters: impl Iterator<Item = char>) -> usize {
    characters.map(char::len_utf8).sum()
}

fn has_odd_space(line: &str) -> bool {
    let mut searched = line.chars().take(SEARCHED_CHARACTERS);
    searched.any(|c| c.is_whitespace() && !c.is_ascii())
}
