//! The ways into the reader: a file, a draft that has no file, and one expression.
//!
//! Reading does not fail. It returns a [`File`] that holds its own diagnostics, so that the
//! mistakes of a whole directory can be shown together.

use super::cel::Dialect;
use super::contents::{read_policies, read_suite_file};
use super::document::translate;
use super::file_kind::{FileKind, purpose};
use super::reader::Reader;
use super::strays::read_skipped;
use super::syntax::{self, Node};
use crate::model::file::File;
use crate::model::memory::{MemoryBudget, UNLIMITED};
use crate::model::source::{Diagnostic, Name, Position, Source};

/// A file of up to this size is decoded without asking the memory budget.
const SMALL_FILE_BYTES: usize = 1 << 16;
/// What is claimed for each byte of a file that must be copied to be decoded.
const DECODING_BYTES_PER_BYTE: usize = 3;

/// Reads a file of the policy directory. `name` is its path below the directory.
pub fn read_file(name: &str, bytes: Vec<u8>) -> File {
    read_file_within(name, bytes, &UNLIMITED)
}

/// Reads a file as [`read_file`] does, and stops early if `budget` runs out. The result is then
/// only a part, which [`MemoryBudget::within`] throws away.
pub fn read_file_within(name: &str, bytes: Vec<u8>, budget: &MemoryBudget<'_>) -> File {
    if bytes.len() > SMALL_FILE_BYTES
        && !decodes_in_place(&bytes)
        && !budget.claim(DECODING_BYTES_PER_BYTE * bytes.len())
    {
        return File::default();
    }
    match purpose(name) {
        Some(FileKind::Policies) => read_policies(name, bytes, budget),
        Some(FileKind::Suite) => read_suite_file(name, bytes, budget),
        None => read_skipped(name, bytes),
    }
}

/// Whether the bytes are already the text that the parsers take. Any other text is copied.
fn decodes_in_place(bytes: &[u8]) -> bool {
    !bytes.contains(&b'\r') && !bytes.contains(&0) && str::from_utf8(bytes).is_ok()
}

/// Reads CEL that stands alone, as a file with one def whose name no other can have.
pub fn read_expression(text: &str) -> File {
    let source = Source::new("expression", text.to_owned());
    let mut reader = Reader::new(&source);
    let mut file = File::default();
    if let Some(body) = reader.expression(&Node::text(Position::START, text), Dialect::Policy) {
        file.data.defs = vec![(Name::new("\0", Position::START), body)];
    }
    file.diagnostics = reader.diagnostics;
    file.source = source;
    file
}

/// Reads policy text that has no file: JSON if it looks like JSON, and otherwise YAML.
pub fn read_draft(text: &str, budget: &MemoryBudget<'_>) -> File {
    let read_as = |name| read_file_within(name, text.as_bytes().to_vec(), budget);
    let start = text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    if !start.starts_with(['{', '[', '/']) {
        return read_as("draft.yaml");
    }
    let json = read_as("draft.json");
    if !json.incomplete {
        return json;
    }
    // YAML's flow style starts with a bracket too.
    let yaml = read_as("draft.yaml");
    if yaml.incomplete { json } else { yaml }
}

/// A file's documents, with those of other products rewritten in the native form. It fails if the
/// file would not load.
pub fn native_documents(name: &str, bytes: Vec<u8>) -> Result<Vec<Node>, Vec<Diagnostic>> {
    let file = read_file(name, bytes.clone());
    if file.diagnostics.iter().any(Diagnostic::is_error) {
        return Err(file.diagnostics);
    }
    let source = syntax::decode(name, bytes).map_err(|error| vec![*error])?;
    let mut reader = Reader::new(&source);
    let Some(written) = reader.documents() else {
        return Err(reader.diagnostics);
    };
    let native = translate(&mut reader, &written, &mut File::default());
    Ok(native.into_iter().map(|document| document.node).collect())
}
