//! The working memory of one decision: its budget of steps, the values that it builds, and what it
//! remembers about long lists.
//!
//! Work is charged through [`Scratch::spend`], at the prices in [`cost`](super::cost). Once the
//! budget has run out every further charge fails, so whatever is left to evaluate is unknown.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

use typed_arena::Arena;

use super::constant_regexes::ConstantRegexes;
use super::cost::{BYTES_PER_STEP, MAX_BUILT_BYTES, MAX_STEPS};
use super::fault::Fault;
use super::long_lists::{ListId, SharedLists};
use crate::model::collections::HashMap;
use crate::model::expr::Regex;
use crate::model::value::{Lookup, Quantifier, Value, ValueRef};

/// A long list that is about to be searched more often than this gets a hash table at once.
const MAX_SCANS: usize = 4;

/// How many built values fit before the arena has to grow.
const FIRST_VALUES: usize = 8;

/// The budget and the working memory of one decision.
pub struct Scratch {
    /// How many steps have been charged. It may pass `limit`.
    steps: Cell<u64>,
    limit: Cell<u64>,
    shared: Option<Arc<SharedLists>>,
    regexes: Option<Arc<ConstantRegexes>>,
    /// Allocated on first use, since most decisions never need it.
    store: OnceCell<Box<Store>>,
}

/// What a decision has built and remembered.
struct Store {
    values: Arena<Value>,
    /// About how many bytes `values` hold.
    bytes: Cell<usize>,
    /// `None` for a list that has been scanned once, which is cheaper than hashing it.
    lookups: RefCell<HashMap<ListId, Option<Lookup>>>,
    searches: RefCell<HashMap<ListSearch, Result<bool, Fault>>>,
}

/// The question whether one list holds any, or all, of the items of another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ListSearch {
    pub haystack: ListId,
    pub needles: ListId,
    pub quantifier: Quantifier,
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new(MAX_STEPS, None, None)
    }
}

impl Scratch {
    /// A scratch that allows `limit` steps.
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

    /// What came of compiling `source` at load. See [`ConstantRegexes::get`].
    pub fn constant_regex(&self, source: &str) -> Option<Option<&Regex>> {
        self.regexes.as_ref()?.get(source)
    }

    /// How many steps have been charged so far.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.steps.get()
    }

    pub fn steps_left(&self) -> u64 {
        self.limit.get().saturating_sub(self.steps.get())
    }

    /// Whether the budget has run out.
    #[inline]
    pub fn is_spent(&self) -> bool {
        self.steps.get() > self.limit.get()
    }

    /// Allows this many steps from now on, whatever has been spent before.
    pub fn allow(&self, steps: u64) {
        self.limit.set(self.steps.get().saturating_add(steps));
    }

    /// Fails if the budget has run out. Call it before work that is needed even to know a price,
    /// such as measuring a value.
    #[inline]
    pub fn check_budget(&self) -> Result<(), Fault> {
        if self.is_spent() {
            Err(Fault::OverBudget)
        } else {
            Ok(())
        }
    }

    /// Charges `steps`, and fails if that is more than was left.
    #[inline]
    pub fn spend(&self, steps: usize) -> Result<(), Fault> {
        let total = self.steps.get().saturating_add(steps as u64);
        self.steps.set(total);
        self.check_budget()
    }

    /// Pays for reading this many bytes.
    #[inline]
    pub fn read(&self, bytes: usize) -> Result<(), Fault> {
        self.spend(bytes / BYTES_PER_STEP)
    }

    /// Pays for going through all of a value.
    #[inline]
    pub fn visit(&self, value: ValueRef<'_>) -> Result<(), Fault> {
        self.check_budget()?;
        self.read(value.footprint())
    }

    /// Pays for a value of this size that is about to be built.
    pub fn reserve(&self, bytes: usize) -> Result<(), Fault> {
        let built = &self.store().bytes;
        built.set(built.get().saturating_add(bytes));
        if built.get() > MAX_BUILT_BYTES {
            // This uses up the steps too, so that `is_spent` tells of both limits.
            self.spend(self.steps_left() as usize + 1)?;
        }
        self.read(bytes)
    }

    /// Pays for a copy of `value`, to go into a list or a map, and makes it.
    pub fn copy(&self, value: ValueRef<'_>) -> Result<Value, Fault> {
        self.check_budget()?;
        self.reserve(value.footprint())?;
        Ok(value.to_value())
    }

    /// Keeps a value until the decision ends. What it holds must have been paid for already.
    pub fn keep(&self, value: Value) -> ValueRef<'_> {
        let store = self.store();
        store.bytes.set(store.bytes.get() + size_of::<Value>());
        ValueRef::of(store.values.alloc(value))
    }

    fn store(&self) -> &Store {
        self.store.get_or_init(|| {
            Box::new(Store {
                values: Arena::with_capacity(FIRST_VALUES),
                bytes: Cell::new(0),
                lookups: RefCell::default(),
                searches: RefCell::default(),
            })
        })
    }

    /// Runs `search`, which will look for `needle_count` values in a long list.
    ///
    /// It is given the list's hash table if one pays: if the batch shares the list, if the list
    /// has been searched before, or if there are many needles.
    pub fn with_lookup<R>(
        &self,
        items: &[Value],
        needle_count: usize,
        search: impl FnOnce(Option<&Lookup>) -> R,
    ) -> Result<R, Fault> {
        let list = ListId::of(items);
        if let Some(shared) = &self.shared
            && let Some(slot) = shared.slot(list)
        {
            if slot.get().is_none() {
                // If another thread has been quicker, its table is as good.
                drop(slot.set(self.build_lookup(items)?));
            }
            return Ok(search(slot.get()));
        }

        let lookups = &self.store().lookups;
        let (was_searched, has_table) = match lookups.borrow().get(&list) {
            Some(lookup) => (true, lookup.is_some()),
            None => (false, false),
        };
        if !has_table {
            let lookup = if was_searched || needle_count > MAX_SCANS {
                Some(self.build_lookup(items)?)
            } else {
                None
            };
            lookups.borrow_mut().insert(list, lookup);
        }
        let lookups = lookups.borrow();
        Ok(search(lookups.get(&list).and_then(Option::as_ref)))
    }

    fn build_lookup(&self, items: &[Value]) -> Result<Lookup, Fault> {
        self.visit(ValueRef::List(items))?;
        Ok(Lookup::new(items))
    }

    /// The answer to `question`, for which `search` is run only the first time. A search that ran
    /// out of budget has no answer, and is not remembered.
    pub fn search_once(
        &self,
        question: ListSearch,
        search: impl FnOnce() -> Result<bool, Fault>,
    ) -> Result<bool, Fault> {
        let searches = &self.store().searches;
        if let Some(remembered) = searches.borrow().get(&question) {
            return *remembered;
        }
        let result = search();
        if result != Err(Fault::OverBudget) {
            searches.borrow_mut().insert(question, result);
        }
        result
    }
}
