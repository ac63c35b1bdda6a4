//! Which files a scan leaves out, and which of those it must still speak of.

use std::fs;
use std::io::Read;
use std::path::Path;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::model::source::{Diagnostic, Position};
use crate::read::{self, IGNORE_FILE, syntax};

/// A file that is skipped for its name is looked into up to this size, which is four times what a ConfigMap holds.
pub const MAX_SKIPPED_BYTES: u64 = 4 << 20;
const START_BYTES: u64 = 16 << 10;
const MAX_PATTERNS: usize = 1000;
const BACKUP_ENDINGS: [&str; 6] = [".bak", ".orig", ".old", ".tmp", ".swp", ".rej"];

pub fn ignore_list(bytes: &[u8]) -> Result<Gitignore, Box<Diagnostic>> {
    if bytes.is_empty() {
        return Ok(Gitignore::empty());
    }
    let (source, mut builder) = (
        syntax::decode(IGNORE_FILE, bytes.to_vec())?,
        GitignoreBuilder::new(""),
    );
    let fail = |index: usize, why: String| {
        let at = Position {
            line: index as u32 + 1,
            column: 1,
        };
        Box::new(Diagnostic::error(
            &source,
            at,
            why,
            "write one name or pattern a line, as in .gitignore",
        ))
    };
    for (index, line) in source.text.lines().enumerate() {
        if index == MAX_PATTERNS || line.len() > 1024 {
            return Err(fail(
                index,
                format!("the list passes the limit of {MAX_PATTERNS} lines of 1,024 bytes"),
            ));
        }
        builder
            .add_line(None, line)
            .map_err(|error| fail(index, error.to_string()))?;
    }
    builder.build().map_err(|error| fail(0, error.to_string()))
}

/// An editor's or a merge tool's copy of a file that is loaded.
fn is_backup(path: &Path) -> bool {
    let name = path.to_string_lossy();
    let original = BACKUP_ENDINGS
        .iter()
        .find_map(|ending| name.strip_suffix(ending));
    name.ends_with('~')
        || original.is_some_and(|original| {
            read::purpose(original).is_some() && Path::new(original).exists()
        })
}

/// Whether a file that is skipped for its name is worth reading whole.
pub fn may_hold_policy(path: &Path) -> bool {
    let mut start = Vec::new();
    // Opening a pipe would wait for a writer for ever.
    fs::metadata(path)
        .is_ok_and(|metadata| metadata.is_file() && metadata.len() <= MAX_SKIPPED_BYTES)
        && !is_backup(path)
        && fs::File::open(path)
            .and_then(|file| file.take(START_BYTES).read_to_end(&mut start))
            .is_ok()
        && read::may_hold_policy(&start)
}
