//! Telling long lists apart, and sharing their hash tables between the items of a batch.
//!
//! A list that comes with a request has no hash table. If it is long and is searched again and
//! again, building one pays. A list in a batch's defaults is searched by every item, so its table
//! is built once for them all.

use std::sync::OnceLock;

use crate::model::collections::HashMap;
use crate::model::value::{Lookup, Value};

/// A list of a request that is longer than this is worth a hash table.
pub const LONG_LIST: usize = 32;

/// Identifies a list by where it lies in memory, which takes no look at its items.
///
/// INVARIANT: a list outlives every table that is keyed by its id, so no address is used twice.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ListId {
    address: usize,
    length: usize,
}

impl ListId {
    pub fn of(items: &[Value]) -> Self {
        Self {
            address: items.as_ptr().addr(),
            length: items.len(),
        }
    }
}

/// The long lists that all items of a batch share. Each gets its hash table on first use.
#[derive(Default)]
pub struct SharedLists(HashMap<ListId, OnceLock<Lookup>>);

impl SharedLists {
    /// Notes `value` if it is a long list, and the long lists in it if it is a map.
    ///
    /// INVARIANT: `value` outlives this set.
    pub fn add(&mut self, value: &Value) {
        match value {
            Value::List(items) if items.len() > LONG_LIST => {
                self.0.insert(ListId::of(items), OnceLock::new());
            }
            Value::Map(map) => {
                for (_, inner) in map.iter() {
                    self.add(inner);
                }
            }
            _ => {}
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Where the hash table of this list is kept, if the list is a shared one.
    pub(super) fn slot(&self, list: ListId) -> Option<&OnceLock<Lookup>> {
        self.0.get(&list)
    }
}
