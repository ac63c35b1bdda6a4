//! The memory that loading may still take.
//!
//! What is in use is measured, and not added up. A loop that builds something calls [`MemoryBudget::has_more`] for each item,
//! and every so often that takes a new measurement. Only an allocation that is large in one piece must be announced
//! beforehand, with [`MemoryBudget::claim`] or one of the `reserve` methods.

use std::hash::Hash;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::model::collections::HashMap;

/// A new measurement is taken after claims of this much.
const STEP: usize = 1 << 20;
/// What one item counts toward that, so that a measurement comes after every 1,024 of them.
const ITEM: usize = STEP / 1024;

/// Says how much memory the process may still take.
pub trait Gauge: Sync {
    /// It may work harder for an exact figure if that would be less than `wanted`.
    fn free(&self, wanted: usize) -> usize;
}

/// The work did not fit, and what it had made so far has been thrown away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

/// Tells a piece of work whether it may take more memory.
///
/// INVARIANT: whoever is refused stops early with whatever it has, such as a policy without its
/// last deny. So a budget that can run out exists only inside [`Self::within`], which does not let
/// such a result out.
pub struct MemoryBudget<'a> {
    gauge: Option<&'a dyn Gauge>,
    unmeasured: AtomicUsize,
    /// The least that a measurement has found to be left, after what was being claimed.
    least_free: AtomicUsize,
    has_run_out: AtomicBool,
}

pub static UNLIMITED: MemoryBudget<'static> = MemoryBudget::new(None);

impl<'a> MemoryBudget<'a> {
    /// What `work` makes, unless it was refused memory on the way.
    pub fn within<R>(
        gauge: &'a dyn Gauge,
        work: impl FnOnce(&Self) -> R,
    ) -> Result<R, OutOfMemory> {
        let budget = Self::new(Some(gauge));
        let made = work(&budget);
        if budget.has_run_out() {
            return Err(OutOfMemory);
        }
        Ok(made)
    }

    const fn new(gauge: Option<&'a dyn Gauge>) -> Self {
        Self {
            gauge,
            unmeasured: AtomicUsize::new(0),
            least_free: AtomicUsize::new(usize::MAX),
            has_run_out: AtomicBool::new(false),
        }
    }

    /// Whether one more small thing may be built.
    #[inline]
    pub fn has_more(&self) -> bool {
        self.claim(ITEM)
    }

    /// Whether this many more bytes may be taken at once.
    #[inline]
    pub fn claim(&self, bytes: usize) -> bool {
        let Some(gauge) = self.gauge else { return true };
        // Threads that parse side by side may lose a count, which costs less than sharing the counter exactly.
        let unmeasured = self.unmeasured.load(Relaxed).saturating_add(bytes);
        self.unmeasured
            .store(if unmeasured < STEP { unmeasured } else { 0 }, Relaxed);
        if unmeasured >= STEP && !self.has_run_out() {
            let free = gauge.free(bytes);
            self.least_free
                .fetch_min(free.saturating_sub(bytes), Relaxed);
            self.has_run_out.fetch_or(free < bytes, Relaxed);
        }
        !self.has_run_out()
    }

    /// Makes space for `more` items. A list that grows is copied, so the whole of the new one must fit.
    pub fn reserve<T>(&self, items: &mut Vec<T>, more: usize) -> bool {
        if items.capacity() - items.len() >= more || size_of_val(&items[..]) < STEP {
            return self.has_more();
        }
        let more = more.max(items.len() / 4);
        if self.claim((items.len() + more) * size_of::<T>())
            && items.try_reserve_exact(more).is_err()
        {
            self.has_run_out.store(true, Relaxed);
        }
        !self.has_run_out()
    }

    /// Whether one more entry may go into the table, which doubles when it is full.
    pub fn reserve_entry<K: Eq + Hash, V>(&self, table: &HashMap<K, V>) -> bool {
        if table.len() < table.capacity() {
            return self.has_more();
        }
        // A table is at most seven eighths full, and has a byte of its own for each place.
        self.claim(ITEM + 2 * table.capacity() * 8 / 7 * (size_of::<(K, V)>() + 1))
    }

    /// Takes a measurement. It is `usize::MAX` without a limit.
    pub fn free(&self) -> usize {
        self.gauge.map_or(usize::MAX, |gauge| gauge.free(0))
    }

    /// What was left at the tightest moment so far.
    pub fn least_free(&self) -> usize {
        self.least_free.load(Relaxed)
    }

    /// Whether going on is a waste of time, since the result will be thrown away.
    #[inline]
    pub fn has_run_out(&self) -> bool {
        self.has_run_out.load(Relaxed)
    }
}
