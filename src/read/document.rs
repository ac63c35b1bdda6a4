//! Tells one kind of document from another, and sends each to its reader.
//!
//! A YAML or JSON file is read in three steps:
//!
//! 1. It is parsed. Long sections of data are read in batches meanwhile, so that their trees are
//!    never whole in memory.
//! 2. Documents in other products' formats are translated into native ones.
//! 3. Each native document is read as a policy, as data or as a JWK set.

use super::foreign::{self, Format, rbacx};
use super::native::{self, DATA_KEYS, is_policy};
use super::reader::{NODE_BYTES, Reader};
use super::syntax::{self, Batches, Node, ParsedFile, TEXT_BYTES_PER_NODE};
use super::unrecognised::{explain_other_tools, report_unrecognised};
use crate::model::collections::HashSet;
use crate::model::data::tight;
use crate::model::file::File;
use crate::model::source::{Name, Placed, Position, Source};

/// A translation may have this many nodes for each one written before it counts as an expansion.
const TRANSLATED_PER_WRITTEN: usize = 16;
/// How many nodes a translation may have beyond that.
const MAX_REPEATED_NODES: usize = 200_000;

/// A document in sayso's own format.
pub struct NativeDocument {
    pub node: Node,
    /// The format that it was translated from, if any.
    format: Option<Format>,
}

/// Reads all of a YAML or JSON file into `file`.
pub fn read_documents(reader: &mut Reader<'_>, file: &mut File) {
    let documents = match parse_and_read_batches(reader, file) {
        Ok(documents) => documents,
        Err(UnsoundBatches) => {
            *reader = Reader::within(reader.source, reader.budget);
            *file = File::default();
            reader.documents()
        }
    };
    let Some(documents) = documents else {
        file.incomplete = true;
        return;
    };
    let nodes: usize = documents.iter().map(weight).sum();
    if reader.budget.claim(nodes * NODE_BYTES) {
        read_trees(reader, file, &documents);
    } else {
        file.incomplete = true;
    }
}

/// A section that was read in batches, as data, turned out to be part of something else. All that
/// has been read must be thrown away.
struct UnsoundBatches;

/// Returns what is left of each document, or `None` after a syntax error.
fn parse_and_read_batches(
    reader: &mut Reader<'_>,
    file: &mut File,
) -> Result<Option<Vec<Node>>, UnsoundBatches> {
    let source = reader.source;
    let budget = reader.budget;
    let syntax = reader.syntax();
    let mut batched_keys = HashSet::default();
    let mut sink = |keys: &[Name], batch: Node, parsed: &mut ParsedFile| {
        batched_keys.insert(keys[0].at);
        reader.old_booleans.extend(parsed.old_booleans.drain());
        if budget.has_more() {
            reader.check_split_names(&batch);
            native::read_batch(reader, keys, batch, file);
        }
    };
    let batches = Batches::new(budget, Some(&mut sink));
    let parsed = syntax::parse_in_batches(&source.text, syntax, batches);
    if parsed
        .as_ref()
        .is_ok_and(|parsed| parsed.has_unsound_batches)
    {
        return Err(UnsoundBatches);
    }

    let documents = reader.documents_of(parsed);
    if !batched_keys.is_empty() {
        for document in documents.iter().flatten() {
            if has_key_at(document, &batched_keys) && !may_be_data(source, document) {
                return Err(UnsoundBatches);
            }
        }
    }
    Ok(documents)
}

fn has_key_at(document: &Node, positions: &HashSet<Position>) -> bool {
    let entries = document.entries().unwrap_or_default();
    entries.iter().any(|(key, _)| positions.contains(&key.at))
}

/// A policy may have a long list of `resources` too, as Vengtoo's do.
fn may_be_data(source: &Source, document: &Node) -> bool {
    // A reader of its own, so that a mistaken `format` is not reported twice.
    !is_policy(document) && foreign::recognise(&mut Reader::new(source), document).is_none()
}

fn read_trees(reader: &mut Reader<'_>, file: &mut File, written: &[Node]) {
    for document in written {
        reader.check_split_names(document);
    }
    let documents = translate(reader, written, file);
    let policy_count = documents
        .iter()
        .filter(|document| is_policy(&document.node))
        .count();
    let mut policy_number = 0;
    for NativeDocument { mut node, format } in documents {
        reader.format = format.map(Format::name);
        reader.is_rbacx = format.is_none() && rbacx::is_marked(&node);
        if reader.is_rbacx {
            node = rbacx::corrected(reader, &node);
        }
        if is_policy(&node) {
            policy_number += 1;
            let id = default_policy_id(reader.source, policy_number, policy_count);
            if let Some(policy) = native::read_policy(reader, &node, Name::new(id, node.at)) {
                file.policies.push(policy.into());
            }
        } else if node.has_any(DATA_KEYS) {
            native::read_data(reader, &node, file);
        } else if let Some(keys) = json_web_keys(&node) {
            let keys = keys.iter().map(|key| Placed::new(key.to_value(), key.at));
            file.keys.get_or_insert_default().extend(keys);
        } else {
            file.incomplete = true;
            report_unrecognised(reader, &node);
        }
    }
    explain_other_tools(reader, written);
    file.relationships.shrink_to_fit();
    // A directory may have a file for each tenant, so spare capacity adds up.
    file.policies = tight(std::mem::take(&mut file.policies));
    file.data.tenants = tight(std::mem::take(&mut file.data.tenants));
}

/// The file's path without its extension, and `#number` if the file has several policies.
fn default_policy_id(source: &Source, number: usize, policy_count: usize) -> String {
    let stem = match source.name.rsplit_once('.') {
        Some((stem, _)) => stem,
        None => &source.name,
    };
    if policy_count > 1 {
        format!("{stem}#{number}")
    } else {
        stem.to_owned()
    }
}

/// The keys of a JWK set, or the one key that a document is.
fn json_web_keys(node: &Node) -> Option<&[Node]> {
    match node.get("keys").and_then(Node::as_list) {
        None if node.has("kty") => Some(node.items()),
        keys => keys,
    }
}

/// Passes native documents on, and rewrites each of the others as any number of native ones.
pub fn translate(
    reader: &mut Reader<'_>,
    written: &[Node],
    file: &mut File,
) -> Vec<NativeDocument> {
    let mut native = Vec::new();
    for node in written {
        let Some(format) = foreign::recognise(reader, node) else {
            native.push(NativeDocument {
                node: node.clone(),
                format: None,
            });
            continue;
        };
        if format == Format::Nile && !node.has("tenant") {
            file.tenantless.push(node.at);
        }
        reader.format = Some(format.name());
        let translation = format.translate(reader, node);
        if charge_translation(reader, node, &translation).is_some() {
            let format = Some(format);
            native.extend(
                translation
                    .into_iter()
                    .map(|node| NativeDocument { node, format }),
            );
        }
        reader.format = None;
    }
    native
}

/// Holds a translation to the limits. It may repeat a list for each of many rules, as an alias
/// would.
fn charge_translation(reader: &mut Reader<'_>, written: &Node, translation: &[Node]) -> Option<()> {
    let free_nodes = TRANSLATED_PER_WRITTEN * weight(written);
    let limit = MAX_REPEATED_NODES + free_nodes;
    let mut nodes_left = limit;
    if !translation
        .iter()
        .all(|document| take_weight(document, &mut nodes_left))
    {
        let message = "this policy repeats too much when it is translated";
        return reader.fail(written.at, message, "split it into several");
    }
    let nodes = limit - nodes_left;
    reader.expansion += nodes.saturating_sub(free_nodes) * NODE_BYTES;
    reader.charge(0, written.at)
}

/// Takes the size of a tree from `nodes_left`. Stops and returns false once none are left.
fn take_weight(node: &Node, nodes_left: &mut usize) -> bool {
    let text_bytes = node.as_name().map_or(0, str::len);
    *nodes_left = nodes_left.saturating_sub(1 + text_bytes / TEXT_BYTES_PER_NODE);
    *nodes_left > 0 && node.children().all(|child| take_weight(child, nodes_left))
}

/// The size of a tree in nodes, with shared parts counted at each use.
fn weight(node: &Node) -> usize {
    let mut nodes_left = usize::MAX;
    take_weight(node, &mut nodes_left);
    usize::MAX - nodes_left
}
