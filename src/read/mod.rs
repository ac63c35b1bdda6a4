//! Bytes become a tree with positions, and the tree becomes the model, with a diagnostic for each mistake.
//!
//! A document in another product's format is first rewritten as a native tree, so there is one reader of
//! meaning, and `convert` prints exactly what is loaded.

mod cel;
mod document;
mod fga;
mod foreign;
pub mod native;
mod reader;
mod slips;
mod strays;
pub mod suite;
pub mod syntax;

pub use self::document::native_documents;
use self::reader::Reader;
pub use self::strays::{holds_policy, may_hold_policy};
use self::syntax::{Node, Syntax};
use crate::model::data::Data;
use crate::model::file::File;
use crate::model::memory::{MemoryBudget, UNLIMITED};
use crate::model::source::{Name, Position, Source};

/// Lists what is to be kept out of the directory, as `.gitignore` does.
pub const IGNORE_FILE: &str = ".saysoignore";

pub const EMPTY_FILE_HINT: &str =
    "a save may be half done; delete the file, or put a comment in it";

/// What a file is for, by its name alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Policies,
    Suite,
}

/// Editors' and version control's own files and folders.
pub fn is_hidden(name: &str) -> bool {
    name.starts_with(['.', '#'])
}

/// `None` for a file that sayso does not read.
pub fn purpose(name: &str) -> Option<FileKind> {
    Syntax::of(name)?;
    let base = name.rsplit('/').next()?.to_ascii_lowercase();
    Some(if base.contains("_test.") || base.contains(".test.") {
        FileKind::Suite
    } else {
        FileKind::Policies
    })
}

/// Reads a file of the policy directory. `name` is its path below the directory.
pub fn read_file(name: &str, bytes: Vec<u8>) -> File {
    read_file_within(name, bytes, &UNLIMITED)
}

pub fn read_file_within(name: &str, bytes: Vec<u8>, room: &MemoryBudget<'_>) -> File {
    // Any other text is copied to be decoded.
    let is_plain =
        || !bytes.contains(&b'\r') && !bytes.contains(&0) && str::from_utf8(&bytes).is_ok();
    if bytes.len() > 1 << 16 && !is_plain() && !room.claim(3 * bytes.len()) {
        return File::default();
    }
    let Some(is_suite) = purpose(name).map(|purpose| purpose == FileKind::Suite) else {
        return strays::read_skipped(name, bytes);
    };
    let source = match syntax::decode(name, bytes) {
        Ok(source) => source,
        Err(error) if is_suite => {
            return File {
                diagnostics: vec![error.into_warning()],
                ..File::default()
            };
        }
        Err(error) => {
            return File {
                diagnostics: vec![*error],
                incomplete: true,
                ..File::default()
            };
        }
    };
    let mut file = File::default();
    let mut reader = Reader::new(&source);
    reader.room = room;

    match Syntax::of(name) {
        _ if is_suite => document::refuse_hidden_policies(&mut reader),
        Some(Syntax::Fga) if !room.claim(32 * source.text.len()) => {}
        Some(Syntax::Fga) => {
            file.model = fga::read_model(&mut reader);
            file.incomplete = file.model.is_none();
        }
        _ => document::read_documents(&mut reader, &mut file),
    }
    reader.finish(&mut file);
    file.source = if is_suite || room.has_run_out() {
        Source::new(name, String::new())
    } else {
        source.compressed()
    };
    file
}

/// Reads CEL that stands alone, as a file with one def whose name no other can have.
pub fn read_expression(text: &str) -> File {
    let source = Source::new("expression", text.to_owned());
    let mut reader = Reader::new(&source);
    let body = reader.expression(&Node::text(Position::START, text), cel::Dialect::Policy);
    let defs = Vec::from_iter(body.map(|body| (Name::new("\0", Position::START), body)));
    let diagnostics = reader.diagnostics;
    File {
        source,
        diagnostics,
        data: Data {
            defs,
            ..Data::default()
        },
        ..File::default()
    }
}

/// Reads policy text that has no file: JSON if it looks like JSON, and otherwise YAML.
pub fn read_draft(text: &str, room: &MemoryBudget<'_>) -> File {
    let read = |name| read_file_within(name, text.as_bytes().to_vec(), room);
    if !text
        .trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
        .starts_with(['{', '[', '/'])
    {
        return read("draft.yaml");
    }
    let json = read("draft.json");
    if !json.incomplete {
        return json;
    }
    // YAML's flow style starts with a bracket too.
    Some(read("draft.yaml"))
        .filter(|yaml| !yaml.incomplete)
        .unwrap_or(json)
}
