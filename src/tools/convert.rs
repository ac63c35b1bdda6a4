//! Any policy file as native YAML, laid out as a person would write it.
//!
//! The reader has already translated the file into native documents, so this is only a pretty
//! printer. A list or a map goes on one line (YAML's flow style) if it fits, and otherwise takes a
//! line for each item (block style). Rules and policies are always in block style.

use crate::model::source::{Diagnostic, Name};
use crate::model::text::printable;
use crate::read::native_documents;
use crate::read::syntax::{Node, Shape, resolve_plain};

/// A list or a map is put on one line only if that line is no longer than this.
const WIDTH: usize = 100;
const INDENT: usize = 2;
/// An item in flow style takes at least one character, a comma and a space.
const MIN_ITEM_WIDTH: usize = 3;
/// YAML gives up looking for a key's colon after 1,024 characters, so a longer key needs a `?`.
const MAX_IMPLICIT_KEY_LENGTH: usize = 1000;
/// Tools that still read YAML 1.1 take these for booleans, in any letter case.
const OLD_BOOLEANS: [&str; 6] = ["y", "n", "yes", "no", "on", "off"];

/// The YAML for the file of this name and content, or the mistakes that keep it from being read.
pub fn convert(name: &str, bytes: Vec<u8>) -> Result<String, Vec<Diagnostic>> {
    let documents = with_roles_together(native_documents(name, bytes)?);
    // A file of zero bytes would not load.
    if documents.is_empty() {
        return Ok("# Nothing is defined here.\n".to_owned());
    }
    let mut yaml = String::new();
    for (index, document) in documents.iter().enumerate() {
        if index > 0 {
            yaml += "---\n";
        }
        write_block(document, 0, &mut yaml);
    }
    Ok(yaml)
}

/// Each duck-iam role is a document of its own, where a person would list them under one `roles`.
fn with_roles_together(documents: Vec<Node>) -> Vec<Node> {
    let (of_roles, mut others): (Vec<Node>, Vec<Node>) =
        documents.into_iter().partition(has_only_roles);
    let Some(first) = of_roles.first() else {
        return others;
    };
    let entries: Vec<(Name, Node)> = of_roles
        .iter()
        .filter_map(|document| document.get("roles")?.entries())
        .flatten()
        .cloned()
        .collect();
    let roles = Node {
        at: first.at,
        shape: Shape::Map(entries.into()),
    };
    others.insert(0, Node::map(first.at, [("roles", roles)]));
    others
}

fn has_only_roles(document: &Node) -> bool {
    match document.entries() {
        Some([(key, value)]) => key.item == "roles" && value.entries().is_some(),
        _ => false,
    }
}

/// Writes a list or a map in block style. Its first line goes where the text ends now.
fn write_block(node: &Node, indent: usize, yaml: &mut String) {
    for (index, (key, value)) in node.entries().unwrap_or_default().iter().enumerate() {
        if index > 0 {
            write_indent(indent, yaml);
        }
        write_entry(key, value, indent, yaml);
    }
    for (index, item) in node.as_list().unwrap_or_default().iter().enumerate() {
        if index > 0 {
            write_indent(indent, yaml);
        }
        write_item(item, indent, yaml);
    }
}

fn write_indent(indent: usize, yaml: &mut String) {
    yaml.extend(std::iter::repeat_n(' ', indent));
}

fn write_entry(key: &str, value: &Node, indent: usize, yaml: &mut String) {
    let key = scalar(key);
    if key.len() > MAX_IMPLICIT_KEY_LENGTH {
        *yaml += &format!("? {key}\n");
        write_indent(indent, yaml);
    } else {
        *yaml += &key;
    }
    *yaml += ":";

    let declares_roles = indent == 0 && key == "roles" && value.entries().is_some();
    let is_section = declares_roles || matches!(key.as_str(), "rules" | "policies");
    let line = if is_section && item_count(value) > 0 {
        None
    } else {
        flow(value, WIDTH.saturating_sub(indent + key.len() + ": ".len()))
    };
    if let Some(line) = line {
        *yaml += &format!(" {line}\n");
    } else {
        *yaml += "\n";
        write_indent(indent + INDENT, yaml);
        write_block(value, indent + INDENT, yaml);
    }
}

fn write_item(item: &Node, indent: usize, yaml: &mut String) {
    const DASH: &str = "- ";
    *yaml += DASH;
    let indent = indent + DASH.len();
    let is_rule_or_policy = item.has("effect") || item.has("rules");
    if !is_rule_or_policy && let Some(line) = flow(item, WIDTH.saturating_sub(indent)) {
        *yaml += &format!("{line}\n");
    } else {
        write_block(item, indent, yaml);
    }
}

/// How many entries a map has, or items a list. A scalar has none.
fn item_count(node: &Node) -> usize {
    match &node.shape {
        Shape::List(items) => items.len(),
        Shape::Map(entries) => entries.len(),
        Shape::Null | Shape::Bool(_) | Shape::Number(..) | Shape::Text(_) => 0,
    }
}

/// The node on one line, if it fits in `width`. A scalar, `[]` and `{}` always do.
fn flow(node: &Node, width: usize) -> Option<String> {
    let count = item_count(node);
    if count > width / MIN_ITEM_WIDTH {
        return None;
    }
    let inner_width = width.saturating_sub("[]".len());
    let line = match &node.shape {
        Shape::Null => "null".to_owned(),
        Shape::Bool(flag) => flag.to_string(),
        Shape::Number(_, digits) => digits.to_string(),
        Shape::Text(text) => scalar(text),
        Shape::List(items) => {
            let mut parts = Vec::new();
            for item in items.iter() {
                parts.push(flow(item, inner_width)?);
            }
            format!("[{}]", parts.join(", "))
        }
        Shape::Map(_) if count == 0 => "{}".to_owned(),
        Shape::Map(entries) => {
            let mut parts = Vec::new();
            for (key, value) in entries.iter() {
                parts.push(format!("{}: {}", scalar(key), flow(value, inner_width)?));
            }
            format!("{{ {} }}", parts.join(", "))
        }
    };
    if count == 0 || line.len() <= width {
        Some(line)
    } else {
        None
    }
}

/// A string as YAML: bare if every reader would take it for that same string, and else quoted.
fn scalar(text: &str) -> String {
    if can_be_bare(text) {
        text.to_owned()
    } else {
        double_quoted(text)
    }
}

fn can_be_bare(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && !text.ends_with(' ')
        && !text.contains(" -")
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || " _-./@".contains(c))
        && matches!(resolve_plain(text), Shape::Text(_))
        && !OLD_BOOLEANS
            .iter()
            .any(|word| word.eq_ignore_ascii_case(text))
}

fn double_quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '\n' => quoted += "\\n",
            _ if is_unprintable(c) => quoted += &format!("\\u{:04x}", c as u32),
            _ => quoted.push(c),
        }
    }
    quoted.push('"');
    quoted
}

/// A byte order mark, a non-character, or anything that [`printable`] would escape.
fn is_unprintable(c: char) -> bool {
    matches!(c, '\u{feff}' | '\u{fffe}' | '\u{ffff}')
        || printable(c.encode_utf8(&mut [0; 4])).len() > c.len_utf8()
}
