//! From bytes to a tree with positions, whatever the file means.
//!
//! | File | Job |
//! |---|---|
//! | `encoding` | Bytes to text: byte-order marks, UTF-16 and line endings |
//! | `json`, `yaml` | Text to trees, by recursive descent over a library's tokens or events |
//! | `scalar` | What an unquoted YAML scalar is |
//! | `tree` | The [`Node`] that both parsers make, so that no reader cares which one ran |
//! | `batches` | Hands long sections over while they are parsed, to keep the tree small |
//! | `output`, `error` | What a parser returns |

mod batches;
mod encoding;
mod error;
mod json;
mod output;
mod scalar;
mod tree;
mod yaml;

pub use self::batches::Batches;
pub use self::encoding::{EMPTY_FILE_HINT, decode};
pub use self::error::{SyntaxError, SyntaxErrorKind};
pub use self::output::ParsedFile;
pub use self::scalar::resolve_plain;
pub use self::tree::{Node, Shape, TEXT_BYTES_PER_NODE};
use crate::model::memory::UNLIMITED;

/// The notation that a file is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Yaml,
    /// JSON, with comments and trailing commas.
    Json,
    /// OpenFGA's modelling language, which `read::fga` reads without a tree.
    Fga,
}

impl Syntax {
    /// Tells the syntax by a file name's extension, in any letter case.
    pub fn of(name: &str) -> Option<Self> {
        match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "yaml" | "yml" => Some(Self::Yaml),
            "json" | "jsonc" => Some(Self::Json),
            "fga" => Some(Self::Fga),
            _ => None,
        }
    }
}

/// Parses all of `text` into trees, with no limit on memory.
pub fn parse(text: &str, syntax: Syntax) -> Result<ParsedFile, SyntaxError> {
    parse_in_batches(text, syntax, Batches::new(&UNLIMITED, None))
}

/// Parses `text` within the memory budget of `batches`. What goes to its sink is left out of the
/// trees.
pub fn parse_in_batches(
    text: &str,
    syntax: Syntax,
    batches: Batches<'_>,
) -> Result<ParsedFile, SyntaxError> {
    if syntax == Syntax::Json {
        json::parse(text, batches)
    } else {
        yaml::parse(text, batches)
    }
}
