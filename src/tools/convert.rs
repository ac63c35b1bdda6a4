//! Any policy file as native YAML, laid out as a person would write it.

use crate::model::source::{Diagnostic, Name};
use crate::model::text::printable;
use crate::read::native_documents;
use crate::read::syntax::{Node, Shape, resolve_plain};

const WIDTH: usize = 100;

pub fn convert(name: &str, bytes: Vec<u8>) -> Result<String, Vec<Diagnostic>> {
    let documents = with_roles_together(native_documents(name, bytes)?);
    // A file of zero bytes would not load.
    if documents.is_empty() {
        return Ok("# Nothing is defined here.\n".to_owned());
    }
    let written = documents.iter().map(|document| {
        let mut text = String::new();
        block(document, 0, &mut text);
        text
    });
    Ok(written.collect::<Vec<_>>().join("---\n"))
}

/// Each duck-iam role is a document of its own, where a person would list them under one `roles`.
fn with_roles_together(documents: Vec<Node>) -> Vec<Node> {
    let (declarations, mut rest): (Vec<Node>, Vec<Node>) = documents.into_iter().partition(
        |node| matches!(node.entries(), Some([(key, roles)]) if key.item == "roles" && roles.entries().is_some()),
    );
    if let Some(first) = declarations.first() {
        let roles: Vec<(Name, Node)> = declarations
            .iter()
            .filter_map(|node| node.get("roles")?.entries())
            .flatten()
            .cloned()
            .collect();
        rest.insert(
            0,
            Node::map(
                first.at,
                [(
                    "roles",
                    Node {
                        at: first.at,
                        shape: Shape::Map(roles.into()),
                    },
                )],
            ),
        );
    }
    rest
}

/// Writes a list or a map, one line an item. Its first line goes where the text ends now.
fn block(node: &Node, indent: usize, text: &mut String) {
    let start_line = |index: usize, text: &mut String| {
        text.extend(std::iter::repeat_n(' ', if index > 0 { indent } else { 0 }))
    };
    for (index, (key, value)) in node.entries().unwrap_or_default().iter().enumerate() {
        start_line(index, text);
        let key = string(key);
        // YAML gives up looking for the colon after 1,024 characters.
        *text += &if key.len() > 1000 {
            format!("? {key}\n{:indent$}:", "")
        } else {
            format!("{key}:")
        };
        let is_section = matches!(key.as_str(), "rules" | "policies")
            || indent == 0 && key == "roles" && value.entries().is_some();
        match inline(
            value,
            WIDTH.saturating_sub(indent + key.len() + 2),
            is_section,
        ) {
            Some(line) => *text += &format!(" {line}\n"),
            None => {
                *text += &format!("\n{:1$}", "", indent + 2);
                block(value, indent + 2, text);
            }
        }
    }
    for (index, item) in node.as_list().unwrap_or_default().iter().enumerate() {
        start_line(index, text);
        *text += "- ";
        match inline(
            item,
            WIDTH.saturating_sub(indent + 2),
            item.has("effect") || item.has("rules"),
        ) {
            Some(line) => *text += &format!("{line}\n"),
            None => block(item, indent + 2, text),
        }
    }
}

/// The node on one line, if it is a scalar, is empty, or fits and is not `spread`.
fn inline(node: &Node, room: usize, spread: bool) -> Option<String> {
    let length = node
        .entries()
        .map(<[_]>::len)
        .or(node.as_list().map(<[_]>::len))
        .unwrap_or(0);
    if length > 0 && (spread || length > room / 3) {
        return None;
    }
    let inner = |node| inline(node, room.saturating_sub(2), false);
    let line = match &node.shape {
        Shape::Null => "null".to_owned(),
        Shape::Bool(flag) => flag.to_string(),
        Shape::Number(_, digits) => digits.to_string(),
        Shape::Text(text) => string(text),
        Shape::List(items) => format!(
            "[{}]",
            items
                .iter()
                .map(inner)
                .collect::<Option<Vec<_>>>()?
                .join(", ")
        ),
        Shape::Map(_) if length == 0 => "{}".to_owned(),
        Shape::Map(entries) => {
            let entries = entries
                .iter()
                .map(|(key, value)| Some(format!("{}: {}", string(key), inner(value)?)));
            format!("{{ {} }}", entries.collect::<Option<Vec<_>>>()?.join(", "))
        }
    };
    (length == 0 || line.len() <= room).then_some(line)
}

fn string(text: &str) -> String {
    // Tools that still read YAML 1.1 take these for booleans.
    let is_old_boolean = ["y", "n", "yes", "no", "on", "off"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(text));
    let is_plain = text.starts_with(char::is_alphabetic)
        && !text.ends_with(' ')
        && !text.contains(" -")
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || " _-./@".contains(c))
        && matches!(resolve_plain(text), Shape::Text(_));
    if is_plain && !is_old_boolean {
        return text.to_owned();
    }
    let escaped = text.chars().map(|c| match c {
        '"' | '\\' => format!("\\{c}"),
        '\n' => "\\n".to_owned(),
        _ if matches!(c, '\u{feff}' | '\u{fffe}' | '\u{ffff}')
            || printable(c.encode_utf8(&mut [0; 4])).len() > c.len_utf8() =>
        {
            format!("\\u{:04x}", c as u32)
        }
        _ => c.to_string(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
