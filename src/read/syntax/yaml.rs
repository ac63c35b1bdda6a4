//! YAML 1.2 with the core schema, anchors and `<<`.

use std::cell::Cell;

use saphyr_parser::{Event, Input, Marker, ScalarStyle, Tag};

use super::batches::Batches;
use super::tree::{check_depth, report_repeated_keys};
use super::{Node, Parsed, Shape, SyntaxError};
use crate::model::collections::{HashMap, HashSet};
use crate::model::source::{Name, Position};
use crate::model::text::quoted;

/// Aliases may add this many nodes for each one written, up to `MAX_ALIASED_NODES` in a file.
const ALIASED_PER_WRITTEN: usize = 200;
const MAX_ALIASED_NODES: usize = 2_000_000;
/// The scanner holds back every token of a `[list]` or `{map}` that might turn out to be a key, which matters once there
/// are this many commas and brackets.
const MANY_SEPARATORS: usize = 1 << 13;
const QUOTE_OPERATORS: &str = "quote operators and wildcards: \"!=\", \">\", \">=\", \"*\"";

const QUOTE_EXPRESSION: &str = "YAML misreads an expression that starts with `!`, a quote or a bracket, or that holds `: `; write `|-`, and the expression indented on the next line";

/// Whether a line seems to hold CEL, and not the JSON form.
fn is_expression(line: &str) -> bool {
    let value = line
        .split_once(": ")
        .map_or(line.trim_start_matches([' ', '-']), |(_, value)| {
            value.trim_start()
        });
    !value.starts_with('{')
        && !line.contains("${")
        && ["subject.", "resource.", "context.", "defs.", "rel("]
            .iter()
            .any(|word| value.contains(word))
}

fn is_separator(character: char) -> bool {
    matches!(character, ',' | '[' | ']' | '{' | '}')
}

pub fn parse(text: &str, batches: Batches<'_>) -> Result<Parsed, SyntaxError> {
    let (held_back, room) = (&Cell::new(0), batches.room);
    if text
        .bytes()
        .filter(|byte| is_separator(char::from(*byte)))
        .count()
        < MANY_SEPARATORS
    {
        return documents(
            text,
            saphyr_parser::Parser::new_from_str(text),
            held_back,
            batches,
        );
    }
    if serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok() {
        return super::json::parse(text, batches);
    }
    // Those in a comment or a string take nothing, so what the tokens take is measured. Their queue doubles as it grows.
    let free_at_first = Cell::new(0);
    let fits = |character: &char| {
        if !is_separator(*character) {
            return true;
        }
        held_back.set(held_back.get() + 1);
        if held_back.get() == MANY_SEPARATORS {
            free_at_first.set(room.free());
        }
        held_back.get() % MANY_SEPARATORS != 0
            || room.claim(free_at_first.get().saturating_sub(room.free()))
    };
    documents(
        text,
        saphyr_parser::Parser::new_from_iter(text.chars().take_while(fits)),
        held_back,
        batches,
    )
}

fn documents<'a>(
    text: &'a str,
    events: saphyr_parser::Parser<'a, impl Input>,
    held_back: &'a Cell<usize>,
    batches: Batches<'_>,
) -> Result<Parsed, SyntaxError> {
    let (anchors, parsed) = Default::default();
    let mut parser = Parser {
        text,
        events,
        held_back,
        anchors,
        open_anchors: 0,
        written: 0,
        deepest: 0,
        batches,
        parsed,
    };
    loop {
        match parser.next()? {
            (Event::StreamEnd, _) => return Ok(parser.parsed),
            (
                Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd | Event::Nothing,
                _,
            ) => {}
            (event, at) => {
                let document = parser.node(event, at, 1)?;
                parser.parsed.documents.push(document);
            }
        }
    }
}

struct Anchor {
    node: Node,
    /// Its size and its depth once the aliases inside it are expanded.
    weight: usize,
    height: usize,
}

struct Parser<'a, 'b, I: Input> {
    text: &'a str,
    events: saphyr_parser::Parser<'a, I>,
    /// The separators that were scanned since the last event.
    held_back: &'a Cell<usize>,
    anchors: HashMap<usize, Anchor>,
    /// How many nodes around the one that is being read have an anchor.
    open_anchors: usize,
    batches: Batches<'b>,
    written: usize,
    /// The greatest depth reached inside the node that is being read.
    deepest: usize,
    parsed: Parsed,
}

fn position(marker: &Marker) -> Position {
    Position {
        line: marker.line() as u32,
        column: marker.col() as u32 + 1,
    }
}

impl<'a, I: Input> Parser<'a, '_, I> {
    fn next(&mut self) -> Result<(Event<'a>, Position), SyntaxError> {
        self.held_back.set(0);
        match self.events.next_event() {
            Some(Ok((event, span))) => Ok((event, position(&span.start))),
            None => Ok((Event::StreamEnd, Position::START)),
            Some(Err(error)) => {
                let at = position(error.marker());
                let line = self
                    .text
                    .lines()
                    .nth(at.line.saturating_sub(1) as usize)
                    .unwrap_or("");
                let hint = match error.info() {
                    "recursion limit exceeded" => "conditions and policy sets nest at most 50 deep",
                    _ if is_expression(line) => QUOTE_EXPRESSION,
                    _ if line.contains('\t') => "indent with spaces, not tabs",
                    _ if line.contains("${") && !line.contains("\"${") => {
                        "put a reference in quotes: \"${…}\""
                    }
                    _ if line.contains(['*', '>', '!']) => QUOTE_OPERATORS,
                    _ => "check the indentation, quotes and brackets here and on the line above",
                };
                Err(SyntaxError::new(
                    at,
                    format!("invalid YAML: {}", error.info()),
                    hint,
                ))
            }
        }
    }

    fn node(&mut self, event: Event<'a>, at: Position, depth: usize) -> Result<Node, SyntaxError> {
        check_depth(depth, at)?;
        let weight_before = self.written + self.parsed.aliased_nodes;
        let deepest_before = std::mem::replace(&mut self.deepest, depth);
        self.written += 1;
        let is_anchored = matches!(
            event,
            Event::SequenceStart(1.., _) | Event::MappingStart(1.., _)
        );
        self.open_anchors += usize::from(is_anchored);
        let (shape, anchor) = match event {
            Event::Alias(anchor) => (self.alias(anchor, at, depth)?, 0),
            Event::Scalar(text, style, anchor, tag) => {
                self.written += text.len() / 32;
                let is_text = is_text_tag(tag.as_deref(), at)? || style != ScalarStyle::Plain;
                // In capitals, `NO` and `ON` are more often Norway and Ontario.
                if !is_text
                    && [
                        "yes", "Yes", "YES", "no", "No", "on", "On", "off", "Off", "OFF",
                    ]
                    .contains(&&*text)
                {
                    self.parsed.old_booleans.insert(at);
                }
                (
                    if is_text {
                        Shape::Text(text.as_ref().into())
                    } else {
                        resolve_plain(&text)
                    },
                    anchor,
                )
            }
            Event::SequenceStart(anchor, tag) => {
                is_text_tag(tag.as_deref(), at)?;
                (self.list(at, depth + 1)?, anchor)
            }
            Event::MappingStart(anchor, tag) => {
                is_text_tag(tag.as_deref(), at)?;
                (self.map(at, depth + 1)?, anchor)
            }
            _ => {
                return Err(SyntaxError::new(
                    at,
                    "invalid YAML: a value is missing",
                    "the file may have been cut short",
                ));
            }
        };
        self.open_anchors -= usize::from(is_anchored);
        let node = Node { at, shape };
        if anchor != 0 {
            let weight = self.written + self.parsed.aliased_nodes - weight_before;
            self.anchors.insert(
                anchor,
                Anchor {
                    node: node.clone(),
                    weight,
                    height: self.deepest - depth,
                },
            );
        }
        self.deepest = self.deepest.max(deepest_before);
        Ok(node)
    }

    fn alias(&mut self, anchor: usize, at: Position, depth: usize) -> Result<Shape, SyntaxError> {
        let Some(anchor) = self.anchors.get(&anchor) else {
            return Err(SyntaxError::new(
                at,
                "an alias stands inside its own anchor",
                "move the shared part out",
            ));
        };
        self.deepest = depth + anchor.height;
        check_depth(self.deepest, at)?;
        self.parsed.aliased_nodes += anchor.weight;
        let limit = (self.written * ALIASED_PER_WRITTEN).min(MAX_ALIASED_NODES);
        if self.parsed.aliased_nodes > limit {
            let message = format!("aliases expand past this file's limit of {limit} values");
            return Err(SyntaxError::new(
                at,
                message,
                "put a large shared value in `vars`, and refer to it",
            ));
        }
        Ok(anchor.node.shape.clone())
    }

    /// `depth` is that of the items.
    fn list(&mut self, start: Position, depth: usize) -> Result<Shape, SyntaxError> {
        let mut items = self.batches.begin(start, depth - 1, self.open_anchors > 0);
        loop {
            let item = match self.next()? {
                (Event::SequenceEnd, _) => return self.batches.end(items, &mut self.parsed),
                (event, at) => self.node(event, at, depth)?,
            };
            self.batches.push(&mut items, item, &mut self.parsed)?;
        }
    }

    fn map(&mut self, start: Position, depth: usize) -> Result<Shape, SyntaxError> {
        let (mut entries, mut merged) = (
            self.batches.begin(start, depth - 1, self.open_anchors > 0),
            Vec::new(),
        );
        loop {
            let (event, at) = self.next()?;
            let merges =
                matches!(&event, Event::Scalar(text, ScalarStyle::Plain, ..) if text == "<<");
            let key = match event {
                Event::MappingEnd => break,
                // A key is its text, even where a value so written would be a boolean or null.
                Event::Scalar(text, _, anchor, tag) => self.node(
                    Event::Scalar(text, ScalarStyle::SingleQuoted, anchor, tag),
                    at,
                    depth,
                )?,
                other => self.node(other, at, depth)?,
            };
            let Some(key) = key.as_name() else {
                return Err(SyntaxError::new(
                    at,
                    format!("a key cannot be {}", key.describe()),
                    "put the key in quotes",
                ));
            };
            let (key, (event, value_at)) = (Name::new(key, at), self.next()?);
            self.batches.enter(&key, depth);
            let mut value = self.node(event, value_at, depth)?;
            self.batches.leave(depth);
            if value.is_null() {
                value.at = at;
            }
            match merges {
                true => merged.push((key, value)),
                false => self
                    .batches
                    .push(&mut entries, (key, value), &mut self.parsed)?,
            }
        }
        if !merged.is_empty() {
            self.parsed.has_unsound_batches |= entries.has_batches;
            report_repeated_keys(&merged, &mut self.parsed.errors);
            merge(&mut entries.held, merged[0].1.items())?;
        }
        self.batches.end(entries, &mut self.parsed)
    }
}

/// A map's own keys win over merged ones, and an earlier source over a later.
fn merge(entries: &mut Vec<(Name, Node)>, sources: &[Node]) -> Result<(), SyntaxError> {
    let mut seen: HashSet<_> = entries.iter().map(|(key, _)| key.item.clone()).collect();
    for source in sources {
        let more = source.entries().ok_or_else(|| {
            SyntaxError::new(source.at, "`<<` merges only maps", "write <<: *anchor")
        })?;
        entries.extend(
            more.iter()
                .filter(|(key, _)| seen.insert(key.item.clone()))
                .cloned(),
        );
    }
    Ok(())
}

fn is_text_tag(tag: Option<&Tag>, at: Position) -> Result<bool, SyntaxError> {
    let Some(tag) = tag else { return Ok(false) };
    match tag.suffix.as_str() {
        "str" if tag.is_yaml_core_schema() => Ok(true),
        "int" | "float" | "bool" | "null" | "seq" | "map" if tag.is_yaml_core_schema() => Ok(false),
        other => {
            let hint = if other.starts_with('=') {
                QUOTE_OPERATORS
            } else {
                QUOTE_EXPRESSION
            };
            Err(SyntaxError::new(
                at,
                format!("unknown YAML tag {}", quoted(&format!("!{other}"))),
                hint,
            ))
        }
    }
}

/// What an unquoted scalar is.
pub fn resolve_plain(text: &str) -> Shape {
    let radix = |prefix, radix| {
        let digits = text
            .strip_prefix(prefix)
            .filter(|digits| !digits.starts_with('+'))?;
        u64::from_str_radix(digits, radix)
            .ok()
            .map(|number| number as f64)
    };
    let number = match text {
        "" | "~" | "null" | "Null" | "NULL" => return Shape::Null,
        "true" | "True" | "TRUE" => return Shape::Bool(true),
        "false" | "False" | "FALSE" => return Shape::Bool(false),
        ".inf" | ".Inf" | ".INF" | "+.inf" | "+.Inf" | "+.INF" => Some(f64::INFINITY),
        "-.inf" | "-.Inf" | "-.INF" => Some(f64::NEG_INFINITY),
        ".nan" | ".NaN" | ".NAN" => Some(f64::NAN),
        _ if text
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)) =>
        {
            text.parse().ok()
        }
        _ => radix("0x", 16).or_else(|| radix("0o", 8)),
    };
    number.map_or_else(
        || Shape::Text(text.into()),
        |number| Shape::Number(number, text.into()),
    )
}
