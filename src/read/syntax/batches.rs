//! Keeps the tree of a large file small.
//!
//! A tree takes many times the memory of the data that is read from it, so a long section of data
//! is handed over in batches while it is parsed. Both parsers build every list and map through
//! [`Batches`]: `begin`, `push` for each item, and `end`.
//!
//! Of 10,000 `subjects`, for example, the sink gets two maps of 4,096 entries, and the last 1,808
//! stay in the tree.

use std::rc::Rc;

use super::error::SyntaxError;
use super::output::ParsedFile;
use super::tree::{Node, Shape, report_repeated_keys};
use crate::model::memory::MemoryBudget;
use crate::model::source::{Name, Position};

/// How many items go to the sink at once.
const BATCH_SIZE: usize = 4096;
/// The keys of a document whose entries can be read apart. So can those of a list in `vars`.
const SECTIONS: [&str; 4] = ["subjects", "resources", "tenants", "relationships"];
/// The depth of a section, which is the value of a document's key. A document is at depth 1.
const SECTION_DEPTH: usize = 2;
/// The depth of a variable's value, below `vars`.
const VARIABLE_DEPTH: usize = 3;

/// Takes the keys that lead to a section, some of its entries, and what the parser has noted so
/// far.
pub type Sink<'a> = &'a mut dyn FnMut(&[Name], Node, &mut ParsedFile);

/// Collects the items of lists and maps for a parser, within a memory budget.
pub struct Batches<'a> {
    pub budget: &'a MemoryBudget<'a>,
    /// Without one, everything stays in the tree.
    sink: Option<Sink<'a>>,
    /// The first two keys on the way from the document to what is being parsed.
    keys: Vec<Name>,
}

/// An item of a list, or an entry of a map.
pub trait Item: Sized {
    const IS_OF_LIST: bool;

    /// Makes the list or the map of these items, and reports any mistake among them.
    fn shape(items: Rc<[Self]>, parsed: &mut ParsedFile) -> Shape;
}

impl Item for Node {
    const IS_OF_LIST: bool = true;

    fn shape(items: Rc<[Self]>, _: &mut ParsedFile) -> Shape {
        Shape::List(items)
    }
}

impl Item for (Name, Node) {
    const IS_OF_LIST: bool = false;

    fn shape(entries: Rc<[Self]>, parsed: &mut ParsedFile) -> Shape {
        report_repeated_keys(&entries, &mut parsed.errors);
        Shape::Map(entries)
    }
}

/// A list or a map that is being parsed.
pub struct OpenCollection<T> {
    /// The items that have not been handed over.
    pub held: Vec<T>,
    /// Whether some have been handed over.
    pub has_batches: bool,
    at: Position,
    may_be_batched: bool,
}

impl<T> OpenCollection<T> {
    /// Keeps all of the items in the tree, because an alias may need them again.
    #[inline]
    pub fn keep_whole(&mut self) {
        self.may_be_batched = false;
    }

    fn out_of_memory(&self) -> SyntaxError {
        let message = "there is not enough memory to read this";
        SyntaxError::new(self.at, message, "raise the limit")
    }
}

impl<'a> Batches<'a> {
    pub fn new(budget: &'a MemoryBudget<'a>, sink: Option<Sink<'a>>) -> Self {
        Self {
            budget,
            sink,
            keys: Vec::new(),
        }
    }

    /// Says that the value of this key comes next, at `depth`.
    #[inline]
    pub fn enter(&mut self, key: &Name, depth: usize) {
        // With a list on the way there are fewer keys than levels, and nothing below is a section.
        let is_below_keys_only = self.keys.len() + SECTION_DEPTH == depth;
        if self.sink.is_some() && depth <= VARIABLE_DEPTH && is_below_keys_only {
            self.keys.push(key.clone());
        }
    }

    /// Says that the value which [`Self::enter`] announced has ended.
    #[inline]
    pub fn leave(&mut self, depth: usize) {
        self.keys.truncate(depth - SECTION_DEPTH);
    }

    /// Opens a list or a map that stands at `depth`.
    #[inline]
    pub fn begin<T: Item>(&self, at: Position, depth: usize) -> OpenCollection<T> {
        let may_be_batched = match (&self.keys[..], depth) {
            ([key], SECTION_DEPTH) => SECTIONS.contains(&key.as_str()),
            ([key, name], VARIABLE_DEPTH) => {
                key.item == "vars" && name.item != "<<" && T::IS_OF_LIST
            }
            _ => false,
        };
        OpenCollection {
            held: Vec::new(),
            has_batches: false,
            at,
            may_be_batched,
        }
    }

    /// Adds an item, and hands a batch to the sink if that fills one.
    #[inline]
    pub fn push<T: Item>(
        &mut self,
        items: &mut OpenCollection<T>,
        item: T,
        parsed: &mut ParsedFile,
    ) -> Result<(), SyntaxError> {
        if !self.budget.reserve(&mut items.held, 1) {
            return Err(items.out_of_memory());
        }
        items.held.push(item);

        if items.may_be_batched
            && items.held.len() == BATCH_SIZE
            && let Some(sink) = &mut self.sink
        {
            let batch = Node {
                at: items.at,
                shape: T::shape(items.held.drain(..).collect(), parsed),
            };
            items.has_batches = true;
            sink(&self.keys, batch, parsed);
        }
        Ok(())
    }

    /// Makes a list or a map of the items that are still held.
    #[inline]
    pub fn end<T: Item>(
        &self,
        items: OpenCollection<T>,
        parsed: &mut ParsedFile,
    ) -> Result<Shape, SyntaxError> {
        // The items are copied into an `Rc`, which for many of them is a large allocation.
        if items.held.len() >= BATCH_SIZE && !self.budget.claim(size_of_val(&items.held[..])) {
            return Err(items.out_of_memory());
        }
        Ok(T::shape(items.held.into(), parsed))
    }
}
