//! The memory that loading may still take.
//!
//! What is in use is measured, and not added up. A loop that builds something calls
//! [`MemoryBudget::has_more`] for each item, and every so often that takes a new measurement. Only
//! an allocation that is large in one piece must be announced beforehand, with
//! [`MemoryBudget::claim`] or one of the `reserve` methods.

use std::hash::Hash;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::model::collections::HashMap;

/// A new measurement is taken once this many bytes have been claimed.
const MEASURE_EVERY: usize = 1 << 20;
/// What one item counts toward that, so that a measurement comes after every 1,024 of them.
const ITEM_BYTES: usize = MEASURE_EVERY / 1024;

/// Says how much memory the process may still take.
pub trait Gauge: Sync {
    /// The bytes that are free. It may work harder for an exact figure if its first is less than
    /// `wanted`.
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
    /// `None` if there is no limit.
    gauge: Option<&'a dyn Gauge>,
    /// The bytes that have been claimed since the last measurement.
    unmeasured: AtomicUsize,
    /// The least that a measurement has found to be left, after what was being claimed.
    least_free: AtomicUsize,
    /// Once it is set it stays so, and every further claim is refused.
    has_run_out: AtomicBool,
}

/// A budget that refuses nothing.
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
        self.claim(ITEM_BYTES)
    }

    /// Whether this many more bytes may be taken at once.
    #[inline]
    pub fn claim(&self, bytes: usize) -> bool {
        let Some(gauge) = self.gauge else { return true };
        // Threads that parse side by side may lose a count. That costs less than sharing the
        // counter exactly.
        let unmeasured = self.unmeasured.load(Relaxed).saturating_add(bytes);
        if unmeasured < MEASURE_EVERY {
            self.unmeasured.store(unmeasured, Relaxed);
            return !self.has_run_out();
        }
        self.unmeasured.store(0, Relaxed);
        if !self.has_run_out() {
            let free = gauge.free(bytes);
            self.least_free
                .fetch_min(free.saturating_sub(bytes), Relaxed);
            self.has_run_out.fetch_or(free < bytes, Relaxed);
        }
        !self.has_run_out()
    }

    /// Whether `more` items may be added. A large list that is full is grown here, by at least a
    /// quarter. Growing copies it, so the whole of the new one must fit.
    pub fn reserve<T>(&self, items: &mut Vec<T>, more: usize) -> bool {
        if items.capacity() - items.len() >= more || size_of_val(&items[..]) < MEASURE_EVERY {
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
        // A table is at most seven eighths full, and has one control byte for each bucket.
        let new_buckets = 2 * table.capacity() * 8 / 7;
        self.claim(ITEM_BYTES + new_buckets * (size_of::<(K, V)>() + 1))
    }

    /// Measures the bytes that are free. It is `usize::MAX` without a limit.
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
