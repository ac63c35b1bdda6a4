//! From bytes to a tree, whatever the file means.

mod batches;
mod encoding;
mod json;
mod tree;
mod yaml;

pub use self::batches::Batches;
pub use self::encoding::decode;
pub use self::tree::{Node, Shape};
pub use self::yaml::resolve_plain;
use crate::model::collections::HashSet;
use crate::model::memory::UNLIMITED;
use crate::model::source::Position;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Yaml,
    Json,
    Fga,
}

impl Syntax {
    pub fn of(name: &str) -> Option<Self> {
        match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "yaml" | "yml" => Some(Self::Yaml),
            "json" | "jsonc" => Some(Self::Json),
            "fga" => Some(Self::Fga),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub struct SyntaxError {
    pub at: Position,
    pub message: String,
    pub hint: &'static str,
}

impl SyntaxError {
    pub fn new(at: Position, message: impl Into<String>, hint: &'static str) -> Self {
        Self {
            at,
            message: message.into(),
            hint,
        }
    }
}

#[derive(Default)]
pub struct Parsed {
    pub documents: Vec<Node>,
    /// Mistakes that did not stop the parser.
    pub errors: Vec<SyntaxError>,
    /// How many nodes aliases add to those written.
    pub aliased_nodes: usize,
    /// Where a word stands without quotes that YAML 1.1 took for a boolean.
    pub old_booleans: HashSet<Position>,
    /// Set where a section that was handed over in batches turned out to need all of its entries at once.
    pub has_unsound_batches: bool,
}

pub fn parse(text: &str, syntax: Syntax) -> Result<Parsed, SyntaxError> {
    parse_in_batches(text, syntax, Batches::new(&UNLIMITED, None))
}

pub fn parse_in_batches(
    text: &str,
    syntax: Syntax,
    batches: Batches<'_>,
) -> Result<Parsed, SyntaxError> {
    if syntax == Syntax::Json {
        json::parse(text, batches)
    } else {
        yaml::parse(text, batches)
    }
}
