//! The memory that loading may still take.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// The real figure is read again after claims of this much, so that small claims need only be rough.
const STEP: usize = 1 << 20;
/// Kept free for what rough claims miss, and for the calls that are being served.
const RESERVE: usize = 8 << 20;

/// Whoever is refused a claim stops early with whatever it has. So once the room has run out, nothing that was made
/// in it may be used.
pub struct Room<'a> {
    /// The bytes that are free.
    measure: Option<&'a (dyn Fn() -> usize + Sync)>,
    unmeasured: AtomicUsize,
    has_run_out: AtomicBool,
}

pub static UNLIMITED: Room<'static> = Room::new(None);

impl<'a> Room<'a> {
    pub const fn new(measure: Option<&'a (dyn Fn() -> usize + Sync)>) -> Self {
        Self { measure, unmeasured: AtomicUsize::new(0), has_run_out: AtomicBool::new(false) }
    }

    /// Whether about this many more bytes may be taken.
    pub fn claim(&self, bytes: usize) -> bool {
        let Some(measure) = self.measure.filter(|_| !self.has_run_out()) else { return !self.has_run_out() };
        if self.unmeasured.fetch_add(bytes, Relaxed).saturating_add(bytes) >= STEP {
            self.unmeasured.store(0, Relaxed);
            self.has_run_out.fetch_or(measure() < bytes.saturating_add(RESERVE), Relaxed);
        }
        !self.has_run_out()
    }

    /// Makes space for `more` items. A long list grows by little at a time, since it may be most of the memory.
    pub fn reserve<T>(&self, items: &mut Vec<T>, more: usize) -> bool {
        if items.capacity() - items.len() >= more || size_of_val(&items[..]) < STEP {
            return true;
        }
        let more = more.max(items.len() / 16);
        self.claim(more * size_of::<T>())
            && items.try_reserve_exact(more).inspect_err(|_| self.has_run_out.store(true, Relaxed)).is_ok()
    }

    pub fn has_run_out(&self) -> bool {
        self.has_run_out.load(Relaxed)
    }
}
