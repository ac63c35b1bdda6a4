//! What a file of the policy directory is for, by its name alone.

use super::syntax::Syntax;

/// Lists what is to be kept out of the directory, as `.gitignore` does.
pub const IGNORE_FILE: &str = ".saysoignore";

/// The two kinds of file that sayso reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// Policies, their data, keys or an OpenFGA model. It is loaded.
    Policies,
    /// A test suite, named like `NAME_test.yaml` or `NAME.test.yaml`. It decides nothing.
    Suite,
}

/// Whether this is the name of an editor's or version control's own file or folder.
pub fn is_hidden(name: &str) -> bool {
    name.starts_with(['.', '#'])
}

/// The kind of the file at the path `name`, or `None` for one that sayso does not read.
pub fn purpose(name: &str) -> Option<FileKind> {
    Syntax::of(name)?;
    let base = name.rsplit('/').next()?.to_ascii_lowercase();
    if base.contains("_test.") || base.contains(".test.") {
        Some(FileKind::Suite)
    } else {
        Some(FileKind::Policies)
    }
}
