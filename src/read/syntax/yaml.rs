//! YAML 1.2 with the core schema, anchors and `<<`.
//!
//! `saphyr_parser` supplies the events, and this builds [`Node`]s of them. It also guards against
//! two ways in which a small file can take much memory:
//!
//! - Aliases of aliases expand exponentially (the "billion laughs"). The tree shares what an alias
//!   repeats, but the model will not, so each alias is counted at its expanded size.
//! - The scanner holds back every token of a `[list]` or `{map}` that might turn out to be a key,
//!   and sends no event meanwhile. See [`Lookahead`].

use std::cell::Cell;

use saphyr_parser::{Event, Input, Marker, Parser, ScalarStyle, ScanError, Tag};

use super::batches::{Batches, Item, OpenCollection};
use super::error::SyntaxError;
use super::json;
use super::output::ParsedFile;
use super::scalar::{is_old_boolean, resolve_plain};
use super::tree::{
    NESTING_HINT, Node, Shape, TEXT_BYTES_PER_NODE, check_depth, report_repeated_keys,
};
use crate::model::collections::{HashMap, HashSet};
use crate::model::memory::MemoryBudget;
use crate::model::source::{Name, Position};
use crate::model::text::quoted;

/// Aliases may add this many nodes for each one written, up to `MAX_ALIASED_NODES` in a file.
const ALIASED_PER_WRITTEN: usize = 200;
const MAX_ALIASED_NODES: usize = 2_000_000;
/// The tokens that the scanner holds back matter once there are this many commas and brackets.
const MANY_SEPARATORS: usize = 1 << 13;
/// The id that an event has in place of an anchor's if its node has none.
const NO_ANCHOR: usize = 0;

const QUOTE_OPERATORS: &str = "quote operators and wildcards: \"!=\", \">\", \">=\", \"*\"";
const QUOTE_EXPRESSION: &str = "YAML misreads an expression that starts with `!`, a quote or a \
    bracket, or that holds `: `; write `|-`, and the expression indented on the next line";

/// Parses every document of `text`.
pub fn parse(text: &str, batches: Batches<'_>) -> Result<ParsedFile, SyntaxError> {
    let held_back = Cell::new(0);
    let separators = text
        .bytes()
        .filter(|byte| is_separator(char::from(*byte)))
        .count();
    if separators < MANY_SEPARATORS {
        return documents(text, Parser::new_from_str(text), &held_back, batches);
    }
    // JSON is YAML too, and its own parser holds nothing back.
    if serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok() {
        return json::parse(text, batches);
    }
    let mut lookahead = Lookahead {
        budget: batches.budget,
        held_back: &held_back,
        free_at_first: 0,
    };
    let characters = text
        .chars()
        .take_while(|character| lookahead.may_scan(*character));
    documents(text, Parser::new_from_iter(characters), &held_back, batches)
}

fn is_separator(character: char) -> bool {
    matches!(character, ',' | '[' | ']' | '{' | '}')
}

/// Watches the characters that go into the scanner, and ends its input before the tokens that it
/// holds back use up the memory budget.
struct Lookahead<'a, 'b> {
    budget: &'b MemoryBudget<'b>,
    /// The separators that were scanned since the last event.
    held_back: &'a Cell<usize>,
    /// The memory that was free when they first came to `MANY_SEPARATORS`.
    free_at_first: usize,
}

impl Lookahead<'_, '_> {
    fn may_scan(&mut self, character: char) -> bool {
        if !is_separator(character) {
            return true;
        }
        let held_back = self.held_back.get() + 1;
        self.held_back.set(held_back);
        if held_back == MANY_SEPARATORS {
            self.free_at_first = self.budget.free();
        }
        if !held_back.is_multiple_of(MANY_SEPARATORS) {
            return true;
        }
        // Separators in a comment or a string take nothing, so what the tokens take is measured.
        // Their queue doubles as it grows, so as much again must be free.
        let taken = self.free_at_first.saturating_sub(self.budget.free());
        self.budget.claim(taken)
    }
}

fn documents<'a>(
    text: &'a str,
    events: Parser<'a, impl Input>,
    held_back: &'a Cell<usize>,
    batches: Batches<'_>,
) -> Result<ParsedFile, SyntaxError> {
    let mut parser = YamlParser {
        text,
        events,
        held_back,
        anchors: HashMap::default(),
        open_anchors: 0,
        written: 0,
        deepest: 0,
        batches,
        parsed: ParsedFile::default(),
    };
    loop {
        let (event, at) = parser.next()?;
        match event {
            Event::StreamEnd => return Ok(parser.parsed),
            Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd | Event::Nothing => {}
            event => {
                let document = parser.node(event, at, 1)?;
                parser.parsed.documents.push(document);
            }
        }
    }
}

/// A node with an `&anchor`, kept for the aliases that follow.
struct Anchor {
    node: Node,
    /// How many nodes it has, once the aliases inside it are expanded.
    weight: usize,
    /// How many levels lie below it, once the aliases inside it are expanded.
    height: usize,
}

struct YamlParser<'a, 'b, I: Input> {
    text: &'a str,
    events: Parser<'a, I>,
    /// The count of [`Lookahead`], which each event sets back to zero.
    held_back: &'a Cell<usize>,
    anchors: HashMap<usize, Anchor>,
    /// How many nodes around the one that is being read have an anchor.
    open_anchors: usize,
    batches: Batches<'b>,
    /// How many nodes have been read, without those that aliases add.
    written: usize,
    /// The greatest depth reached inside the node that is being read.
    deepest: usize,
    parsed: ParsedFile,
}

impl<'a, I: Input> YamlParser<'a, '_, I> {
    fn next(&mut self) -> Result<(Event<'a>, Position), SyntaxError> {
        self.held_back.set(0);
        match self.events.next_event() {
            Some(Ok((event, span))) => Ok((event, position(&span.start))),
            None => Ok((Event::StreamEnd, Position::START)),
            Some(Err(error)) => Err(explained(&error, self.text)),
        }
    }

    /// Parses the node that starts with `event`, and remembers it if it has an anchor.
    fn node(&mut self, event: Event<'a>, at: Position, depth: usize) -> Result<Node, SyntaxError> {
        check_depth(depth, at)?;
        let weight_before = self.written + self.parsed.aliased_nodes;
        let deepest_before = std::mem::replace(&mut self.deepest, depth);
        self.written += 1;

        let anchor_id = anchor_of(&event);
        let is_anchored = anchor_id != NO_ANCHOR;
        self.open_anchors += usize::from(is_anchored);
        let shape = self.shape(event, at, depth)?;
        self.open_anchors -= usize::from(is_anchored);

        let node = Node { at, shape };
        if is_anchored {
            let anchor = Anchor {
                node: node.clone(),
                weight: self.written + self.parsed.aliased_nodes - weight_before,
                height: self.deepest - depth,
            };
            self.anchors.insert(anchor_id, anchor);
        }
        self.deepest = self.deepest.max(deepest_before);
        Ok(node)
    }

    #[inline]
    fn shape(
        &mut self,
        event: Event<'a>,
        at: Position,
        depth: usize,
    ) -> Result<Shape, SyntaxError> {
        match event {
            Event::Alias(anchor_id) => self.alias(anchor_id, at, depth),
            Event::Scalar(text, style, _, tag) => {
                self.written += text.len() / TEXT_BYTES_PER_NODE;
                if check_tag(tag.as_deref(), at)? == Tagged::AsString || style != ScalarStyle::Plain
                {
                    return Ok(Shape::Text(text.as_ref().into()));
                }
                if is_old_boolean(&text) {
                    self.parsed.old_booleans.insert(at);
                }
                Ok(resolve_plain(&text))
            }
            Event::SequenceStart(_, tag) => {
                check_tag(tag.as_deref(), at)?;
                self.list(at, depth)
            }
            Event::MappingStart(_, tag) => {
                check_tag(tag.as_deref(), at)?;
                self.map(at, depth)
            }
            _ => {
                let hint = "the file may have been cut short";
                Err(SyntaxError::malformed(
                    at,
                    "YAML",
                    "a value is missing",
                    hint,
                ))
            }
        }
    }

    /// Repeats an anchor's node, if its depth and its size stay within the limits.
    fn alias(
        &mut self,
        anchor_id: usize,
        at: Position,
        depth: usize,
    ) -> Result<Shape, SyntaxError> {
        let Some(anchor) = self.anchors.get(&anchor_id) else {
            let message = "an alias stands inside its own anchor";
            return Err(SyntaxError::new(at, message, "move the shared part out"));
        };
        self.deepest = depth + anchor.height;
        check_depth(self.deepest, at)?;
        self.parsed.aliased_nodes += anchor.weight;
        let limit = (self.written * ALIASED_PER_WRITTEN).min(MAX_ALIASED_NODES);
        if self.parsed.aliased_nodes > limit {
            let message = format!("aliases expand past this file's limit of {limit} values");
            let hint = "put a large shared value in `vars`, and refer to it";
            return Err(SyntaxError::new(at, message, hint));
        }
        Ok(anchor.node.shape.clone())
    }

    #[inline]
    fn begin<T: Item>(&self, at: Position, depth: usize) -> OpenCollection<T> {
        let mut items = self.batches.begin(at, depth);
        if self.open_anchors > 0 {
            items.keep_whole();
        }
        items
    }

    fn list(&mut self, start: Position, depth: usize) -> Result<Shape, SyntaxError> {
        let mut items = self.begin(start, depth);
        loop {
            let item = match self.next()? {
                (Event::SequenceEnd, _) => return self.batches.end(items, &mut self.parsed),
                (event, at) => self.node(event, at, depth + 1)?,
            };
            self.batches.push(&mut items, item, &mut self.parsed)?;
        }
    }

    fn map(&mut self, start: Position, depth: usize) -> Result<Shape, SyntaxError> {
        let mut entries = self.begin(start, depth);
        let mut merges = Vec::new();
        loop {
            let (event, at) = self.next()?;
            let is_merge = match &event {
                Event::MappingEnd => break,
                Event::Scalar(text, ScalarStyle::Plain, ..) => text == "<<",
                _ => false,
            };
            let key = self.key(event, at, depth + 1)?;
            let value = self.value_of(&key, depth + 1)?;
            if is_merge {
                merges.push((key, value));
            } else {
                self.batches
                    .push(&mut entries, (key, value), &mut self.parsed)?;
            }
        }
        if let Some((_, sources)) = merges.first() {
            // The keys that have been handed over can no longer win over merged ones.
            self.parsed.has_unsound_batches |= entries.has_batches;
            report_repeated_keys(&merges, &mut self.parsed.errors);
            merge(&mut entries.held, sources.items())?;
        }
        self.batches.end(entries, &mut self.parsed)
    }

    #[inline]
    fn key(
        &mut self,
        mut event: Event<'a>,
        at: Position,
        depth: usize,
    ) -> Result<Name, SyntaxError> {
        // A key is its text, even where a value so written would be a boolean or null.
        if let Event::Scalar(_, style, ..) = &mut event {
            *style = ScalarStyle::SingleQuoted;
        }
        let key = self.node(event, at, depth)?;
        let Some(text) = key.as_name() else {
            let message = format!("a key cannot be {}", key.describe());
            return Err(SyntaxError::new(at, message, "put the key in quotes"));
        };
        Ok(Name::new(text, at))
    }

    #[inline]
    fn value_of(&mut self, key: &Name, depth: usize) -> Result<Node, SyntaxError> {
        let (event, at) = self.next()?;
        self.batches.enter(key, depth);
        let mut value = self.node(event, at, depth)?;
        self.batches.leave(depth);
        // A value that is left out has no text to point at.
        if value.is_null() {
            value.at = key.at;
        }
        Ok(value)
    }
}

fn position(marker: &Marker) -> Position {
    Position {
        line: marker.line() as u32,
        column: marker.col() as u32 + 1,
    }
}

/// The id of the anchor that is set on the node which starts with `event`.
fn anchor_of(event: &Event<'_>) -> usize {
    match event {
        Event::Scalar(_, _, id, _) | Event::SequenceStart(id, _) | Event::MappingStart(id, _) => {
            *id
        }
        _ => NO_ANCHOR,
    }
}

/// Applies `<<`. A map's own keys win over merged ones, and an earlier source over a later.
fn merge(entries: &mut Vec<(Name, Node)>, sources: &[Node]) -> Result<(), SyntaxError> {
    let mut seen: HashSet<_> = entries.iter().map(|(key, _)| key.item.clone()).collect();
    for source in sources {
        let Some(merged) = source.entries() else {
            return Err(SyntaxError::new(
                source.at,
                "`<<` merges only maps",
                "write <<: *anchor",
            ));
        };
        for (key, value) in merged {
            if seen.insert(key.item.clone()) {
                entries.push((key.clone(), value.clone()));
            }
        }
    }
    Ok(())
}

/// What a node's tag changes.
#[derive(PartialEq)]
enum Tagged {
    /// `!!str`
    AsString,
    /// It has no tag, or another of the core schema, and is read as it is written.
    AsWritten,
}

/// Refuses any tag outside the core schema. Such a tag is most often a `!` that needed quotes.
fn check_tag(tag: Option<&Tag>, at: Position) -> Result<Tagged, SyntaxError> {
    let Some(tag) = tag else {
        return Ok(Tagged::AsWritten);
    };
    match tag.suffix.as_str() {
        "str" if tag.is_yaml_core_schema() => Ok(Tagged::AsString),
        "int" | "float" | "bool" | "null" | "seq" | "map" if tag.is_yaml_core_schema() => {
            Ok(Tagged::AsWritten)
        }
        other => {
            let message = format!("unknown YAML tag {}", quoted(&format!("!{other}")));
            let hint = if other.starts_with('=') {
                QUOTE_OPERATORS
            } else {
                QUOTE_EXPRESSION
            };
            Err(SyntaxError::new(at, message, hint))
        }
    }
}

/// The scanner's error, with a hint that is guessed from the line on which it stopped.
fn explained(error: &ScanError, text: &str) -> SyntaxError {
    let at = position(error.marker());
    let line_index = at.line.saturating_sub(1) as usize;
    let line = text.lines().nth(line_index).unwrap_or("");
    // `ScanError` has no kind, so its text is all there is to go by.
    let hint = if error.info() == "recursion limit exceeded" {
        NESTING_HINT
    } else if seems_to_hold_cel(line) {
        QUOTE_EXPRESSION
    } else if line.contains('\t') {
        "indent with spaces, not tabs"
    } else if line.contains("${") && !line.contains("\"${") {
        "put a reference in quotes: \"${…}\""
    } else if line.contains(['*', '>', '!']) {
        QUOTE_OPERATORS
    } else {
        "check the indentation, quotes and brackets here and on the line above"
    };
    SyntaxError::malformed(at, "YAML", error.info(), hint)
}

/// Whether a line seems to hold a condition in CEL, and not one in the JSON form.
fn seems_to_hold_cel(line: &str) -> bool {
    const SIGNS_OF_CEL: [&str; 5] = ["subject.", "resource.", "context.", "defs.", "rel("];
    let value = match line.split_once(": ") {
        Some((_, value)) => value.trim_start(),
        None => line.trim_start_matches([' ', '-']),
    };
    let is_json_form = value.starts_with('{') || line.contains("${");
    !is_json_form && SIGNS_OF_CEL.iter().any(|sign| value.contains(sign))
}
