//! Collects the names that one file uses.
//!
//! A misspelt role or action looks right by itself. The compiler finds it by comparing the names of
//! the whole directory, so each file notes its own.

use smallvec::SmallVec;

use crate::model::collections::HashMap;
use crate::model::expr::Root;
use crate::model::slips::{Mention, Standing, VariableMention};
use crate::model::source::Position;
use crate::model::text::Text;

/// How many uses of one name a file remembers.
const MAX_POSITIONS: usize = 16;

/// The names that have been met so far, each with where it stands.
#[derive(Default)]
pub struct Vocabulary {
    names: HashMap<(Root, Text, Standing), SmallVec<[Position; 2]>>,
    /// Variables that are compared with names, and so hold names.
    pub variables: Vec<VariableMention>,
}

impl Vocabulary {
    /// Notes one use of a name. `kind` is where in a request it would stand.
    #[inline]
    pub fn add(&mut self, kind: Root, name: &str, standing: Standing, at: Position) {
        let positions = self.names.entry((kind, name.into(), standing)).or_default();
        if positions.len() < MAX_POSITIONS {
            positions.push(at);
        }
    }

    /// The names, in the order of their first use.
    pub fn finish(self) -> Box<[Mention]> {
        let mention = |((kind, name, standing), places)| Mention {
            kind,
            name,
            standing,
            places,
        };
        let mut mentions: Box<[Mention]> = self.names.into_iter().map(mention).collect();
        mentions.sort_unstable_by_key(|mention| (mention.places[0], mention.kind));
        mentions
    }
}
