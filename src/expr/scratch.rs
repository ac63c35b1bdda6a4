//! What one decision may spend, the values that it builds, and the indexes that it keeps of long lists.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::{Arc, OnceLock};

use typed_arena::Arena;

use super::cost::{BYTES_PER_STEP, MAX_BUILT_BYTES, MAX_STEPS};
use super::{ConstantRegexes, Fault};
use crate::model::collections::HashMap;
use crate::model::expr::Regex;
use crate::model::value::{Lookup, Value, ValueRef};

/// A list longer than this is worth an index.
pub const LONG_LIST: usize = 32;

/// Lists are told apart by where they lie. Those of a decision outlive its scratch, so no place is used twice.
pub type Place = (usize, usize);

pub fn place(items: &[Value]) -> Place {
    (items.as_ptr().addr(), items.len())
}

/// The long lists that all items of a batch share, each indexed on first use.
#[derive(Default)]
pub struct SharedLists(HashMap<Place, OnceLock<Lookup>>);

impl SharedLists {
    /// The value must outlive this.
    pub fn add(&mut self, value: &Value) {
        match value {
            Value::List(items) if items.len() > LONG_LIST => {
                drop(self.0.insert(place(items), OnceLock::new()))
            }
            Value::Map(map) => map.iter().for_each(|(_, inner)| self.add(inner)),
            _ => {}
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

pub struct Scratch {
    steps: Cell<u64>,
    limit: Cell<u64>,
    shared: Option<Arc<SharedLists>>,
    regexes: Option<Arc<ConstantRegexes>>,
    /// Most decisions never need it.
    store: OnceCell<Box<Store>>,
}

struct Store {
    values: Arena<Value>,
    bytes: Cell<usize>,
    /// `None` for a list that has been searched once, which is cheaper than indexing it.
    lookups: RefCell<HashMap<Place, Option<Lookup>>>,
    searches: RefCell<HashMap<Search, Result<bool, Fault>>>,
}

/// Two lists, and whether any item will do.
type Search = ([Place; 2], bool);

impl Default for Scratch {
    fn default() -> Self {
        Self::new(MAX_STEPS, None, None)
    }
}

impl Scratch {
    #[inline]
    pub fn new(
        limit: u64,
        shared: Option<Arc<SharedLists>>,
        regexes: Option<Arc<ConstantRegexes>>,
    ) -> Self {
        Self {
            steps: Cell::new(0),
            limit: Cell::new(limit),
            shared,
            regexes,
            store: OnceCell::new(),
        }
    }

    /// What came of compiling this source at load, if that was done.
    pub fn constant_regex(&self, source: &str) -> Option<Option<&Regex>> {
        self.regexes.as_ref()?.get(source)
    }

    #[inline]
    pub fn steps(&self) -> u64 {
        self.steps.get()
    }

    pub fn steps_left(&self) -> u64 {
        self.limit.get().saturating_sub(self.steps.get())
    }

    #[inline]
    pub fn is_spent(&self) -> bool {
        self.steps.get() > self.limit.get()
    }

    /// Allows this many steps from now on.
    pub fn allow(&self, steps: u64) {
        self.limit.set(self.steps.get().saturating_add(steps));
    }

    #[inline]
    pub fn spend(&self, steps: usize) -> Result<(), Fault> {
        self.steps
            .set(self.steps.get().saturating_add(steps as u64));
        if self.is_spent() {
            Err(Fault::OverBudget)
        } else {
            Ok(())
        }
    }

    #[inline]
    pub fn read(&self, bytes: usize) -> Result<(), Fault> {
        self.spend(bytes / BYTES_PER_STEP)
    }

    /// Pays for going through all of a value.
    #[inline]
    pub fn visit(&self, value: ValueRef<'_>) -> Result<(), Fault> {
        self.spend(0)?;
        self.read(value.footprint())
    }

    /// Pays for a value that is about to be built.
    pub fn reserve(&self, bytes: usize) -> Result<(), Fault> {
        let built = &self.store().bytes;
        built.set(built.get().saturating_add(bytes));
        if built.get() > MAX_BUILT_BYTES {
            self.spend(self.steps_left() as usize + 1)?;
        }
        self.read(bytes)
    }

    /// A copy of `value`, to go into a list or a map.
    pub fn copy(&self, value: ValueRef<'_>) -> Result<Value, Fault> {
        self.spend(0)?;
        self.reserve(value.footprint()).map(|()| value.to_value())
    }

    /// Keeps a value that has been paid for until the decision ends.
    pub fn keep(&self, value: Value) -> ValueRef<'_> {
        let store = self.store();
        store.bytes.set(store.bytes.get() + size_of::<Value>());
        ValueRef::of(store.values.alloc(value))
    }

    fn store(&self) -> &Store {
        self.store.get_or_init(|| {
            let (bytes, lookups, searches) = Default::default();
            Box::new(Store {
                values: Arena::with_capacity(8),
                bytes,
                lookups,
                searches,
            })
        })
    }

    /// Gives `search` the index of a long list, if it is to be searched `again` or has been before.
    pub fn with_lookup<R>(
        &self,
        items: &[Value],
        again: bool,
        search: impl FnOnce(Option<&Lookup>) -> R,
    ) -> Result<R, Fault> {
        let build = || {
            self.visit(ValueRef::List(items))
                .map(|()| Lookup::new(items))
        };
        if let Some(slot) = self
            .shared
            .as_ref()
            .and_then(|shared| shared.0.get(&place(items)))
        {
            if slot.get().is_none() {
                drop(slot.set(build()?));
            }
            return Ok(search(slot.get()));
        }
        let lookups = &self.store().lookups;
        let known = lookups.borrow().get(&place(items)).map(Option::is_some);
        if known != Some(true) {
            let lookup = if again || known.is_some() {
                Some(build()?)
            } else {
                None
            };
            lookups.borrow_mut().insert(place(items), lookup);
        }
        Ok(search(
            lookups.borrow().get(&place(items)).and_then(Option::as_ref),
        ))
    }

    /// Searches one long list for the items of another only once.
    pub fn once(
        &self,
        lists: [&[Value]; 2],
        any: bool,
        search: impl FnOnce() -> Result<bool, Fault>,
    ) -> Result<bool, Fault> {
        let (searches, key) = (&self.store().searches, (lists.map(place), any));
        let known = searches.borrow().get(&key).copied();
        let result = known.unwrap_or_else(search);
        if result != Err(Fault::OverBudget) {
            searches.borrow_mut().insert(key, result);
        }
        result
    }
}
