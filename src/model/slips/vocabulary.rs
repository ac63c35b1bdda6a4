//! The names that a file uses, each once, with how far it vouches for them.

use smallvec::SmallVec;

use crate::model::expr::{Path, Root};
use crate::model::source::{Placed, Position};
use crate::model::text::Text;

/// How sure we are that a name is spelt as it is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Standing {
    /// Named by what restricts. Nobody notices when that matches nothing.
    #[default]
    Mentioned,
    /// Named by a grant, or given to someone.
    Granted,
    /// Listed by the catalogue.
    Listed,
    /// It has an entry of its own.
    Declared,
}

#[derive(Debug)]
pub struct Mention {
    /// Where in a request the name would stand. Under a root that takes keys, it is a key.
    pub kind: Root,
    pub name: Text,
    pub standing: Standing,
    /// The first few.
    pub places: SmallVec<[Position; 2]>,
}

/// A variable that stands where names of one kind would.
#[derive(Debug)]
pub struct VariableMention {
    pub kind: Root,
    pub variable: Placed<Path>,
    pub standing: Standing,
}
