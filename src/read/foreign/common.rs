//! What several of the formats have in common: keys, paths, resources and warnings.

use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Position;
use crate::model::text::{Text, did_you_mean, quoted};
use crate::read::native::escape;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// What a document in any format may carry, with its native meaning. Other products store much of
/// this outside their documents.
pub const SHARED_KEYS: &[&str] = &[
    "id",
    "description",
    "assign",
    "tenant",
    "application",
    "status",
    "priority",
    "modifiers",
    "missing",
];
/// What is accepted and not carried over.
pub const MARKER_KEYS: &[&str] = &["format", "$schema"];

/// Another product's paths, each with the native one. One that ends in `.` takes keys.
pub type PathTable = [(&'static str, &'static str)];

/// The native nodes for a resource that was written as one string.
pub struct TypeAndId {
    pub kind: Node,
    /// `None` for every resource of the type.
    pub id: Option<Node>,
}

/// Warns of an allow that names nobody, and returns the `assign` that says so.
pub fn unassigned_allow(reader: &mut Reader<'_>, policy: &Node) -> Node {
    let message = "this allow has no `assign`, so it applies to nobody";
    let hint = "add `assign`: everyone, or its subjects, roles or groups; \
        `assign: {}` says that nobody is meant";
    reader.slip(Slip::new(
        SlipCode::UnassignedPolicy,
        policy.at,
        message,
        hint,
    ));
    Node::map(policy.at, [])
}

/// Warns of the names of a grant that have one of these endings, which make a wildcard here and not
/// in `product`.
pub fn warn_of_wildcards(reader: &mut Reader<'_>, names: &[Node], endings: &[&str], product: &str) {
    for item in names {
        if let Some(name) = item.as_str()
            && endings.iter().any(|ending| name.ends_with(ending))
        {
            let message = format!(
                "{} is a plain name in {product} and a wildcard here, so it grants more",
                quoted(name)
            );
            let hint = "write out the names that are meant";
            reader.slip(Slip::new(SlipCode::WiderThanAtHome, item.at, message, hint).about(name));
        }
    }
}

/// Warns of something that may grant more here than in its own product, and that the first two
/// editions let pass.
pub fn warn_wider(reader: &mut Reader<'_>, at: Position, message: &str, hint: &str) {
    reader.slip(Slip::new(SlipCode::WiderThanAtHome, at, message, hint).since_edition(3));
}

/// The map without those of `keys` that are null, which is what exports write for what is not set.
pub fn without_nulls(node: &Node, keys: &[&str]) -> Node {
    let Some(entries) = node.entries() else {
        return node.clone();
    };
    let kept = entries
        .iter()
        .filter(|(key, value)| !(value.is_null() && keys.contains(&key.as_str())));
    Node::from_entries(node.at, kept.cloned())
}

/// The operand that means exactly `node`, in a format where `$` starts no reference.
pub fn literal(reader: &mut Reader<'_>, node: &Node) -> Node {
    // Once it is escaped, the native reader no longer warns that it looks like a reference.
    for item in node.items() {
        if let Some(text) = item.as_str()
            && text.contains('$')
        {
            reader.check_literal(text, item.at);
        }
    }
    escape(node)
}

/// The operand that means exactly this string.
pub fn literal_text(at: Position, text: &str) -> Node {
    escape(&Node::text(at, text))
}

/// Splits `type`, `type:*` or `type:id`.
pub fn type_and_id(reader: &mut Reader<'_>, node: &Node) -> Option<TypeAndId> {
    let name = reader.name(node, "a resource")?;
    let (kind, id) = name.split_once(':').unwrap_or((&name, "*"));
    reader.check_split(kind, id, node.at);
    let id = match id {
        "*" => None,
        _ if id.contains('*') => {
            let message = format!("a misplaced `*` in {}", quoted(&name));
            return reader.fail(node.at, message, "write `type`, `type:*` or `type:id`");
        }
        _ => Some(literal_text(node.at, id)),
    };
    Some(TypeAndId {
        kind: Node::text(node.at, kind),
        id,
    })
}

/// The native reference, `${…}`, for another product's path.
pub fn reference(
    reader: &mut Reader<'_>,
    path: &str,
    at: Position,
    table: &PathTable,
) -> Option<Node> {
    let path = native_path(reader, path, at, table)?;
    Some(Node::text(at, format!("${{{path}}}")))
}

/// Another product's path as sayso writes it. One that is not in `table` is an error.
pub fn native_path(
    reader: &mut Reader<'_>,
    path: &str,
    at: Position,
    table: &PathTable,
) -> Option<Text> {
    for (theirs, ours) in table {
        if let Some(keys) = keys_below(theirs, path) {
            let mut native = Text::from(*ours);
            native.push_str(keys);
            return Some(native);
        }
    }
    let last_key = path.rsplit('.').next().unwrap_or("");
    let hint = did_you_mean(path, examples(table, last_key).iter().map(String::as_str))
        .unwrap_or_else(|| format!("expected one of: {}", examples(table, "KEY").join(", ")));
    reader.fail(at, format!("unknown path {}", quoted(path)), hint)
}

/// What follows an entry of a [`PathTable`] in `path`, if that entry fits it.
fn keys_below<'p>(entry: &str, path: &'p str) -> Option<&'p str> {
    let Some(parent) = entry.strip_suffix('.') else {
        return (path == entry).then_some("");
    };
    path.strip_prefix(parent)
        .filter(|keys| keys.starts_with(['.', '[']))
}

/// Each of the product's paths, with `key` after those that take one.
fn examples(table: &PathTable, key: &str) -> Vec<String> {
    let example = |theirs: &str| {
        if theirs.ends_with('.') {
            format!("{theirs}{key}")
        } else {
            theirs.to_owned()
        }
    };
    table.iter().map(|(theirs, _)| example(theirs)).collect()
}
