//! Keeps the tree of a large file small. A tree takes many times the memory of the data that is read from it, so a
//! long section of data is handed over in batches while it is parsed.

use std::rc::Rc;

use super::tree::report_repeated_keys;
use super::{Node, Parsed, Shape, SyntaxError};
use crate::model::memory::MemoryBudget;
use crate::model::source::{Name, Position};

const BATCH: usize = 4096;
/// The keys of a document whose entries can be read apart. So can those of a list in `vars`.
const SECTIONS: [&str; 4] = ["subjects", "resources", "tenants", "relationships"];

/// Takes the keys that lead to a section, some of its entries, and what the parser has noted so far.
pub type Sink<'a> = &'a mut dyn FnMut(&[Name], Node, &mut Parsed);

pub struct Batches<'a> {
    pub room: &'a MemoryBudget<'a>,
    sink: Option<Sink<'a>>,
    /// The first two keys on the way from the document to what is being parsed.
    keys: Vec<Name>,
}

/// An item of a list, or an entry of a map.
pub trait Item: Sized {
    const IS_OF_LIST: bool;
    fn shape(items: Rc<[Self]>, parsed: &mut Parsed) -> Shape;
}

impl Item for Node {
    const IS_OF_LIST: bool = true;

    fn shape(items: Rc<[Self]>, _: &mut Parsed) -> Shape {
        Shape::List(items)
    }
}

impl Item for (Name, Node) {
    const IS_OF_LIST: bool = false;

    fn shape(entries: Rc<[Self]>, parsed: &mut Parsed) -> Shape {
        report_repeated_keys(&entries, &mut parsed.errors);
        Shape::Map(entries)
    }
}

/// The items of one list or map that have not been handed over.
pub struct Items<T> {
    pub held: Vec<T>,
    pub has_batches: bool,
    at: Position,
    is_section: bool,
}

fn full(at: Position) -> SyntaxError {
    SyntaxError::new(
        at,
        "there is not enough memory to read this",
        "raise the limit",
    )
}

impl<'a> Batches<'a> {
    pub fn new(room: &'a MemoryBudget<'a>, sink: Option<Sink<'a>>) -> Self {
        Self {
            room,
            sink,
            keys: Vec::new(),
        }
    }

    /// Says that the value of this key comes next. A document is at depth 1.
    #[inline]
    pub fn enter(&mut self, key: &Name, depth: usize) {
        if self.sink.is_some() && depth <= 3 && self.keys.len() + 2 == depth {
            self.keys.push(key.clone());
        }
    }

    #[inline]
    pub fn leave(&mut self, depth: usize) {
        self.keys.truncate(depth - 2);
    }

    /// `is_shared` says that the tree is needed again, for an alias.
    #[inline]
    pub fn begin<T: Item>(&self, at: Position, depth: usize, is_shared: bool) -> Items<T> {
        let is_section = match (&self.keys[..], depth) {
            ([key], 2) => SECTIONS.contains(&key.as_str()),
            ([key, name], 3) => key.item == "vars" && name.item != "<<" && T::IS_OF_LIST,
            _ => false,
        };
        Items {
            held: Vec::new(),
            has_batches: false,
            at,
            is_section: is_section && !is_shared,
        }
    }

    #[inline]
    pub fn push<T: Item>(
        &mut self,
        items: &mut Items<T>,
        item: T,
        parsed: &mut Parsed,
    ) -> Result<(), SyntaxError> {
        if !self.room.reserve(&mut items.held, 1) {
            return Err(full(items.at));
        }
        items.held.push(item);

        if let Some(sink) = self
            .sink
            .as_mut()
            .filter(|_| items.is_section && items.held.len() == BATCH)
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

    #[inline]
    pub fn end<T: Item>(&self, items: Items<T>, parsed: &mut Parsed) -> Result<Shape, SyntaxError> {
        let is_paid = items.held.len() < BATCH || self.room.claim(size_of_val(&items.held[..]));
        if is_paid {
            Ok(T::shape(items.held.into(), parsed))
        } else {
            Err(full(items.at))
        }
    }
}
