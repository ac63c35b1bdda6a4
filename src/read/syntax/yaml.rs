//! YAML 1.2 with the core schema, anchors and `<<`.

use saphyr_parser::{Event, Marker, ScalarStyle, StrInput, Tag};

use super::tree::{check_depth, report_repeated_keys};
use super::{Node, Parsed, Shape, SyntaxError};
use crate::model::{HashMap, HashSet, Name, Position, quoted};

/// Aliases may add this many nodes for each one written, up to `MAX_ALIASED_NODES` in a file.
const ALIASED_PER_WRITTEN: usize = 200;
const MAX_ALIASED_NODES: usize = 2_000_000;
const QUOTE_OPERATORS: &str = "quote operators and wildcards: \"!=\", \">\", \">=\", \"*\"";

const QUOTE_EXPRESSION: &str = "YAML misreads an expression that starts with `!`, a quote or a bracket, or that holds `: `; write `|-`, and the expression indented on the next line";

/// Whether a line seems to hold CEL, and not the JSON form.
fn is_expression(line: &str) -> bool {
    let value = line.split_once(": ").map_or(line.trim_start_matches([' ', '-']), |(_, value)| value.trim_start());
    !value.starts_with('{')
        && !line.contains("${")
        && ["subject.", "resource.", "context.", "defs.", "rel("].iter().any(|word| value.contains(word))
}

pub fn parse(text: &str) -> Result<Parsed, SyntaxError> {
    let events = saphyr_parser::Parser::new_from_str(text);
    let mut parser =
        Parser { text, events, anchors: HashMap::default(), written: 0, deepest: 0, parsed: Parsed::default() };
    loop {
        match parser.next()? {
            (Event::StreamEnd, _) => return Ok(parser.parsed),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd | Event::Nothing, _) => {}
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

struct Parser<'a> {
    text: &'a str,
    events: saphyr_parser::Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Anchor>,
    written: usize,
    /// The greatest depth reached inside the node that is being read.
    deepest: usize,
    parsed: Parsed,
}

fn position(marker: &Marker) -> Position {
    Position { line: marker.line() as u32, column: marker.col() as u32 + 1 }
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Result<(Event<'a>, Position), SyntaxError> {
        match self.events.next_event() {
            Some(Ok((event, span))) => Ok((event, position(&span.start))),
            None => Ok((Event::StreamEnd, Position::START)),
            Some(Err(error)) => {
                let at = position(error.marker());
                let line = self.text.lines().nth(at.line.saturating_sub(1) as usize).unwrap_or("");
                let hint = match error.info() {
                    "recursion limit exceeded" => "conditions and policy sets nest at most 50 deep",
                    _ if is_expression(line) => QUOTE_EXPRESSION,
                    _ if line.contains('\t') => "indent with spaces, not tabs",
                    _ if line.contains("${") && !line.contains("\"${") => "put a reference in quotes: \"${…}\"",
                    _ if line.contains(['*', '>', '!']) => QUOTE_OPERATORS,
                    _ => "check the indentation, quotes and brackets here and on the line above",
                };
                Err(SyntaxError::new(at, format!("invalid YAML: {}", error.info()), hint))
            }
        }
    }

    fn node(&mut self, event: Event<'a>, at: Position, depth: usize) -> Result<Node, SyntaxError> {
        check_depth(depth, at)?;
        let weight_before = self.written + self.parsed.aliased_nodes;
        let deepest_before = std::mem::replace(&mut self.deepest, depth);
        self.written += 1;
        let (shape, anchor) = match event {
            Event::Alias(anchor) => (self.alias(anchor, at, depth)?, 0),
            Event::Scalar(text, style, anchor, tag) => {
                self.written += text.len() / 32;
                let is_text = is_text_tag(tag.as_deref(), at)? || style != ScalarStyle::Plain;
                // In capitals, `NO` and `ON` are more often Norway and Ontario.
                if !is_text && ["yes", "Yes", "YES", "no", "No", "on", "On", "off", "Off", "OFF"].contains(&&*text) {
                    self.parsed.old_booleans.insert(at);
                }
                (if is_text { Shape::Text(text.as_ref().into()) } else { resolve_plain(&text) }, anchor)
            }
            Event::SequenceStart(anchor, tag) => {
                is_text_tag(tag.as_deref(), at)?;
                (self.list(depth + 1)?, anchor)
            }
            Event::MappingStart(anchor, tag) => {
                is_text_tag(tag.as_deref(), at)?;
                (self.map(depth + 1)?, anchor)
            }
            _ => {
                return Err(SyntaxError::new(
                    at,
                    "invalid YAML: a value is missing",
                    "the file may have been cut short",
                ));
            }
        };
        let node = Node { at, shape };
        if anchor != 0 {
            let weight = self.written + self.parsed.aliased_nodes - weight_before;
            self.anchors.insert(anchor, Anchor { node: node.clone(), weight, height: self.deepest - depth });
        }
        self.deepest = self.deepest.max(deepest_before);
        Ok(node)
    }

    fn alias(&mut self, anchor: usize, at: Position, depth: usize) -> Result<Shape, SyntaxError> {
        let Some(anchor) = self.anchors.get(&anchor) else {
            return Err(SyntaxError::new(at, "an alias stands inside its own anchor", "move the shared part out"));
        };
        self.deepest = depth + anchor.height;
        check_depth(self.deepest, at)?;
        self.parsed.aliased_nodes += anchor.weight;
        let limit = (self.written * ALIASED_PER_WRITTEN).min(MAX_ALIASED_NODES);
        if self.parsed.aliased_nodes > limit {
            let message = format!("aliases expand past this file's limit of {limit} values");
            return Err(SyntaxError::new(at, message, "put a large shared value in `vars`, and refer to it"));
        }
        Ok(anchor.node.shape.clone())
    }

    fn list(&mut self, depth: usize) -> Result<Shape, SyntaxError> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(Shape::List(items.into())),
                (event, at) => items.push(self.node(event, at, depth)?),
            }
        }
    }

    fn map(&mut self, depth: usize) -> Result<Shape, SyntaxError> {
        let (mut entries, mut merged) = (Vec::new(), Vec::new());
        loop {
            let (event, at) = self.next()?;
            let merges = matches!(&event, Event::Scalar(text, ScalarStyle::Plain, ..) if text == "<<");
            let key = match event {
                Event::MappingEnd => break,
                // A key is its text, even where a value so written would be a boolean or null.
                Event::Scalar(text, _, anchor, tag) => {
                    self.node(Event::Scalar(text, ScalarStyle::SingleQuoted, anchor, tag), at, depth)?
                }
                other => self.node(other, at, depth)?,
            };
            let Some(key) = key.as_name() else {
                return Err(SyntaxError::new(
                    at,
                    format!("a key cannot be {}", key.describe()),
                    "put the key in quotes",
                ));
            };
            let (event, value_at) = self.next()?;
            let mut value = self.node(event, value_at, depth)?;
            if value.is_null() {
                value.at = at;
            }
            if merges { &mut merged } else { &mut entries }.push((Name::new(key, at), value));
        }
        report_repeated_keys(&entries, &mut self.parsed.errors);
        if !merged.is_empty() {
            report_repeated_keys(&merged, &mut self.parsed.errors);
            merge(&mut entries, merged[0].1.items())?;
        }
        Ok(Shape::Map(entries.into()))
    }
}

/// A map's own keys win over merged ones, and an earlier source over a later.
fn merge(entries: &mut Vec<(Name, Node)>, sources: &[Node]) -> Result<(), SyntaxError> {
    let mut seen: HashSet<_> = entries.iter().map(|(key, _)| key.item.clone()).collect();
    for source in sources {
        let more = source
            .entries()
            .ok_or_else(|| SyntaxError::new(source.at, "`<<` merges only maps", "write <<: *anchor"))?;
        entries.extend(more.iter().filter(|(key, _)| seen.insert(key.item.clone())).cloned());
    }
    Ok(())
}

fn is_text_tag(tag: Option<&Tag>, at: Position) -> Result<bool, SyntaxError> {
    let Some(tag) = tag else { return Ok(false) };
    match tag.suffix.as_str() {
        "str" if tag.is_yaml_core_schema() => Ok(true),
        "int" | "float" | "bool" | "null" | "seq" | "map" if tag.is_yaml_core_schema() => Ok(false),
        other => {
            let hint = if other.starts_with('=') { QUOTE_OPERATORS } else { QUOTE_EXPRESSION };
            Err(SyntaxError::new(at, format!("unknown YAML tag {}", quoted(&format!("!{other}"))), hint))
        }
    }
}

/// What an unquoted scalar is.
pub fn resolve_plain(text: &str) -> Shape {
    let radix = |prefix, radix| {
        let digits = text.strip_prefix(prefix).filter(|digits| !digits.starts_with('+'))?;
        u64::from_str_radix(digits, radix).ok().map(|number| number as f64)
    };
    let number = match text {
        "" | "~" | "null" | "Null" | "NULL" => return Shape::Null,
        "true" | "True" | "TRUE" => return Shape::Bool(true),
        "false" | "False" | "FALSE" => return Shape::Bool(false),
        ".inf" | ".Inf" | ".INF" | "+.inf" | "+.Inf" | "+.INF" => Some(f64::INFINITY),
        "-.inf" | "-.Inf" | "-.INF" => Some(f64::NEG_INFINITY),
        ".nan" | ".NaN" | ".NAN" => Some(f64::NAN),
        _ if text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)) => text.parse().ok(),
        _ => radix("0x", 16).or_else(|| radix("0o", 8)),
    };
    number.map_or_else(|| Shape::Text(text.into()), |number| Shape::Number(number, text.into()))
}
