//! Telling one kind of document from another, and sending each to its reader.

use super::foreign::{self, Format, rbacx};
use super::reader::NODE_BYTES;
use super::syntax::{self, Batches, Node, ParsedFile, Syntax};
use super::{Reader, native, strays};
use crate::model::collections::HashSet;
use crate::model::data::tight;
use crate::model::file::File;
use crate::model::source::{Diagnostic, Name, Placed, Position, Source};
use crate::model::text::{did_you_mean, quoted};

const MAX_REPEATED_NODES: usize = 200_000;

/// A file's documents, with those of other products rewritten in the native form.
pub fn native_documents(name: &str, bytes: Vec<u8>) -> Result<Vec<Node>, Vec<Diagnostic>> {
    let file = super::read_file(name, bytes.clone());
    if file.diagnostics.iter().any(Diagnostic::is_error) {
        return Err(file.diagnostics);
    }
    let source = syntax::decode(name, bytes).map_err(|error| vec![*error])?;
    let mut reader = Reader::new(&source);
    let documents = reader
        .documents()
        .ok_or_else(|| reader.diagnostics.clone())?;
    Ok(translated(&mut reader, &documents, &mut File::default())
        .into_iter()
        .map(|(node, _)| node)
        .collect())
}

/// Reads long sections in batches, as data. If one turns out to be part of something else, it starts again without.
pub fn read_documents(reader: &mut Reader<'_>, file: &mut File) {
    let (source, room, syntax, mut batched) = (
        reader.source,
        reader.room,
        reader.syntax(),
        HashSet::default(),
    );
    let mut sink = |keys: &[Name], batch: Node, parsed: &mut ParsedFile| {
        batched.insert(keys[0].at);
        reader.old_booleans.extend(parsed.old_booleans.drain());
        if room.has_more() {
            reader.check_split_names(&batch);
            native::read_batch(reader, keys, batch, file);
        }
    };
    let parsed =
        syntax::parse_in_batches(&source.text, syntax, Batches::new(room, Some(&mut sink)));
    let mut is_sound = !parsed
        .as_ref()
        .is_ok_and(|parsed| parsed.has_unsound_batches);
    let mut documents = reader.documents_of(parsed);
    for document in documents.iter().flatten().filter(|_| !batched.is_empty()) {
        let has_batches = document
            .entries()
            .unwrap_or_default()
            .iter()
            .any(|(key, _)| batched.contains(&key.at));
        is_sound &= !has_batches
            || !is_policy(document)
                && foreign::recognise(&mut Reader::new(source), document).is_none();
    }
    if !is_sound {
        (*reader, *file) = (Reader::new(source), File::default());
        reader.room = room;
        documents = reader.documents();
    }
    match documents.filter(|all| room.claim(all.iter().map(weight).sum::<usize>() * NODE_BYTES)) {
        Some(documents) => read_whole(reader, file, &documents),
        None => file.incomplete = true,
    }
}

fn read_whole(reader: &mut Reader<'_>, file: &mut File, written: &[Node]) {
    for document in written {
        reader.check_split_names(document);
    }
    let documents = translated(reader, written, file);
    let policy_count = documents.iter().filter(|(node, _)| is_policy(node)).count();
    let stem = stem(reader.source);
    let mut number = 0;
    for (node, format) in &documents {
        reader.format = format.map(Format::name);
        reader.is_rbacx = format.is_none() && rbacx::is_marked(node);
        let corrected = reader.is_rbacx.then(|| rbacx::corrected(reader, node));
        let node = corrected.as_ref().unwrap_or(node);
        if is_policy(node) {
            number += 1;
            let id = if policy_count > 1 {
                format!("{stem}#{number}")
            } else {
                stem.to_owned()
            };
            file.policies
                .extend(native::read_policy(reader, node, Name::new(id, node.at)).map(Into::into));
        } else if native::DATA_KEYS.iter().any(|key| node.has(key)) {
            native::read_data(reader, node, file);
        } else if let Some(keys) = node
            .get("keys")
            .and_then(Node::as_list)
            .or(node.has("kty").then(|| node.items()))
        {
            file.keys
                .get_or_insert_default()
                .extend(keys.iter().map(|key| Placed::new(key.to_value(), key.at)));
        } else {
            file.incomplete = true;
            unrecognised(reader, node);
        }
    }
    strays::explain_other_tools(reader, written);
    file.relationships.shrink_to_fit();
    // A directory may have a file for each tenant.
    file.policies = tight(std::mem::take(&mut file.policies));
    file.data.tenants = tight(std::mem::take(&mut file.data.tenants));
}

fn stem(source: &Source) -> &str {
    source
        .name
        .rsplit_once('.')
        .map_or(&source.name, |(stem, _)| stem)
}

fn translated(
    reader: &mut Reader<'_>,
    documents: &[Node],
    file: &mut File,
) -> Vec<(Node, Option<Format>)> {
    let mut native = Vec::new();
    for node in documents {
        let Some(format) = foreign::recognise(reader, node) else {
            native.push((node.clone(), None));
            continue;
        };
        if format == Format::Nile && !node.has("tenant") {
            file.tenantless.push(node.at);
        }
        reader.format = Some(format.name());
        let documents = format.translate(reader, node);
        // A translation may repeat a list for each of many rules, as an alias would.
        let mut room = MAX_REPEATED_NODES + 16 * weight(node);
        if documents.iter().all(|document| fits(document, &mut room)) {
            reader.expansion += documents
                .iter()
                .map(weight)
                .sum::<usize>()
                .saturating_sub(16 * weight(node))
                * NODE_BYTES;
            native.extend(
                reader
                    .charge(0, node.at)
                    .map(|()| documents)
                    .into_iter()
                    .flatten()
                    .map(|node| (node, Some(format))),
            );
        } else {
            reader.error(
                node.at,
                "this policy repeats too much when it is translated",
                "split it into several",
            );
        }
        reader.format = None;
    }
    native
}

/// Takes the size of a tree from `room`, and says whether there was enough.
fn fits(node: &Node, room: &mut usize) -> bool {
    *room = room.saturating_sub(1 + node.as_name().map_or(0, |text| text.len() / 32));
    let entries = node
        .entries()
        .unwrap_or_default()
        .iter()
        .map(|(_, value)| value);
    *room > 0
        && entries
            .chain(node.as_list().unwrap_or_default())
            .all(|inner| fits(inner, room))
}

fn weight(node: &Node) -> usize {
    let mut room = usize::MAX;
    fits(node, &mut room);
    usize::MAX - room
}

fn is_policy(node: &Node) -> bool {
    ["rules", "policies", "effect", "actions", "action"]
        .iter()
        .any(|key| node.has(key))
}

fn unrecognised(reader: &mut Reader<'_>, node: &Node) {
    if node.has("tests") || node.has("invariants") {
        return reader.error(
            node.at,
            "a test suite in a policy file",
            "name the file like NAME_test.yaml",
        );
    }
    let known = [native::POLICY_KEYS, native::DATA_KEYS, native::RULE_KEYS];
    let is_misspelt = |key: &&str| {
        !known.concat().contains(key)
            && did_you_mean(
                key,
                [&["rules", "policies", "effect"], native::DATA_KEYS].concat(),
            )
            .is_some()
    };
    let mut keys = node
        .entries()
        .unwrap_or_default()
        .iter()
        .map(|(key, _)| key.as_str());
    if node.entries().is_none() || keys.clone().any(|key| is_misspelt(&key)) {
        reader.keys(node, "a document", &known);
    } else {
        let message = format!(
            "this document, with the key {}, is not a policy or its data",
            quoted(keys.next().unwrap_or(""))
        );
        let hint = format!(
            "a policy has `rules`; if it is another tool's file, {}",
            strays::keep_out_hint(&reader.source.name)
        );
        reader.error(node.at, message, hint);
    }
}

/// A policy in a file that is named like a test suite would be skipped, and with it perhaps a deny.
pub fn refuse_hidden_policies(reader: &mut Reader<'_>) {
    let hidden: Vec<Position> = if Syntax::of(&reader.source.name) == Some(Syntax::Fga) {
        vec![Position::START]
    } else {
        let is_data = |node: &Node| {
            !node.has("tests")
                && !node.has("invariants")
                && native::DATA_KEYS.iter().any(|key| node.has(key))
        };
        let hides = |node: &&Node| is_policy(node) || node.has("permissions") || is_data(node);
        let text = &reader.source.text;
        let looks_like_policy = ["effect:", "effect\":"]
            .iter()
            .any(|key| text.contains(key))
            && !["tests:", "tests\":"].iter().any(|key| text.contains(key));
        let unparsed = || Vec::from_iter(looks_like_policy.then_some(Position::START));
        reader.documents().map_or_else(unparsed, |documents| {
            documents.iter().filter(hides).map(|node| node.at).collect()
        })
    };
    // A broken suite is for `sayso test` to refuse; it must not take the policies down.
    reader.diagnostics = reader
        .diagnostics
        .drain(..)
        .map(Diagnostic::into_warning)
        .collect();
    for at in hidden {
        let hint = "files named *_test.* or *.test.* are not loaded; rename this one";
        reader.error(
            at,
            "a policy or its data in a file that is named like a test suite",
            hint,
        );
    }
}
