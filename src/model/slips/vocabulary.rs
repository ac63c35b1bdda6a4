//! The names that a file uses, such as roles and actions, with how far it vouches for each.
//!
//! When two names of the directory are a typo apart, their standing says which is the likely slip.

use smallvec::SmallVec;

use crate::model::expr::{Path, Root};
use crate::model::source::{Placed, Position};
use crate::model::text::Text;

/// How sure we are that a name is spelt as it is meant, from the least sure to the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Standing {
    /// Only a restriction names it, such as a deny. If that is misspelt it matches nothing, and
    /// nobody notices.
    #[default]
    Mentioned,
    /// A grant names it, or it is given to someone. A typo there is soon noticed.
    Granted,
    /// The catalogue lists it.
    Listed,
    /// It has an entry of its own.
    Declared,
}

/// One name, with all of its uses in a file.
#[derive(Debug)]
pub struct Mention {
    /// Where in a request the name would stand. Under a root that takes keys, it is a key.
    pub kind: Root,
    pub name: Text,
    pub standing: Standing,
    /// Where it is written, for its first few uses.
    pub places: SmallVec<[Position; 2]>,
}

/// A variable that stands where names of one kind would.
#[derive(Debug)]
pub struct VariableMention {
    pub kind: Root,
    pub variable: Placed<Path>,
    pub standing: Standing,
}
