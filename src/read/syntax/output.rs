//! What a parser hands to the reader.

use super::error::SyntaxError;
use super::tree::Node;
use crate::model::collections::HashSet;
use crate::model::source::Position;

/// A file's trees, and what the parser noticed that the trees do not show.
#[derive(Default)]
pub struct ParsedFile {
    /// One tree for each YAML document. JSON has at most one.
    pub documents: Vec<Node>,
    /// Mistakes that did not stop the parser.
    pub errors: Vec<SyntaxError>,
    /// How many nodes aliases add to those written.
    pub aliased_nodes: usize,
    /// Where a word such as `yes` stands without quotes. YAML 1.1 took it for a boolean, and 1.2
    /// takes it for a string.
    pub old_booleans: HashSet<Position>,
    /// Set if a section that was handed over in batches turned out to need all of its entries at
    /// once, as one with a `<<` does. The file must then be parsed again without batches.
    pub has_unsound_batches: bool,
}
