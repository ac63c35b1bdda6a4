//! Loads one file whose name says what it is: decodes it, and runs the reader for its syntax.

use super::document::read_documents;
use super::fga::read_model;
use super::native::{DATA_KEYS, is_policy};
use super::reader::Reader;
use super::syntax::{self, Node, Syntax};
use super::unrecognised::is_suite;
use crate::model::file::File;
use crate::model::memory::MemoryBudget;
use crate::model::source::{Diagnostic, Position, Source};

/// What is claimed for each byte of an OpenFGA model, before it is read.
const MODEL_BYTES_PER_BYTE: usize = 32;

/// Reads a file of policies, data or keys, or an OpenFGA model.
pub fn read_policies(name: &str, bytes: Vec<u8>, budget: &MemoryBudget<'_>) -> File {
    let mut file = File::default();
    let source = match syntax::decode(name, bytes) {
        Ok(source) => source,
        Err(error) => {
            file.diagnostics = vec![*error];
            file.incomplete = true;
            return file;
        }
    };
    let mut reader = Reader::within(&source, budget);
    if reader.syntax() != Syntax::Fga {
        read_documents(&mut reader, &mut file);
    } else if budget.claim(MODEL_BYTES_PER_BYTE * source.text.len()) {
        file.model = read_model(&mut reader);
        file.incomplete = file.model.is_none();
    }
    reader.finish(&mut file);
    file.source = if budget.has_run_out() {
        Source::new(name, String::new())
    } else {
        source.compressed()
    };
    file
}

/// Looks into a file that is named like a test suite, of which nothing is loaded.
///
/// A policy in it is an error, since it would be skipped, and with it perhaps a deny. Any other
/// mistake is a warning: a broken suite is for `sayso test` to refuse, and must not take the
/// policies down.
pub fn read_suite_file(name: &str, bytes: Vec<u8>, budget: &MemoryBudget<'_>) -> File {
    let mut file = File::default();
    let source = match syntax::decode(name, bytes) {
        Ok(source) => source,
        Err(error) => {
            file.diagnostics = vec![error.into_warning()];
            return file;
        }
    };
    let mut reader = Reader::within(&source, budget);
    let hidden = hidden_policies(&mut reader);
    let mistakes = reader.diagnostics.drain(..);
    reader.diagnostics = mistakes.map(Diagnostic::into_warning).collect();
    for at in hidden {
        let message = "a policy or its data in a file that is named like a test suite";
        let hint = "files named *_test.* or *.test.* are not loaded; rename this one";
        reader.error(at, message, hint);
    }
    reader.finish(&mut file);
    file.source = Source::new(name, String::new());
    file
}

/// Where each document starts that would be loaded if its file had another name.
fn hidden_policies(reader: &mut Reader<'_>) -> Vec<Position> {
    if reader.syntax() == Syntax::Fga {
        return vec![Position::START];
    }
    match reader.documents() {
        Some(documents) => {
            let hidden = documents.iter().filter(|node| is_policy_or_data(node));
            hidden.map(|node| node.at).collect()
        }
        None if looks_like_policy(&reader.source.text) => vec![Position::START],
        None => Vec::new(),
    }
}

fn is_policy_or_data(node: &Node) -> bool {
    // A suite may have `subjects` and other keys of data too.
    let is_data = node.has_any(DATA_KEYS) && !is_suite(node);
    let is_duck_iam_role = node.has("permissions");
    is_policy(node) || is_duck_iam_role || is_data
}

/// A guess for a text that cannot be parsed.
fn looks_like_policy(text: &str) -> bool {
    let has_effect = text.contains("effect:") || text.contains("effect\":");
    let has_tests = text.contains("tests:") || text.contains("tests\":");
    has_effect && !has_tests
}
