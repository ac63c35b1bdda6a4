//! How much work a search may do. It counts steps and not time, so that a result is the same on
//! every machine.
//!
//! Code that finds the budget empty stops early, and returns whatever it has. From then on, a
//! formula may be wrong. That is safe because an empty budget stays empty, and because the search
//! cannot say "impossible" without a [`WithinBudget`], which an empty budget does not give.

use std::cell::Cell;

/// How many steps pass between two calls of the watcher.
const WATCH_INTERVAL: u64 = 100_000;

/// The settings from which each question makes a [`StepBudget`] of its own.
#[derive(Clone, Copy)]
pub struct Effort<'w> {
    pub steps: u64,
    /// Is told the steps so far, and returns whether to go on. It can show progress, or cancel.
    pub watcher: &'w dyn Fn(u64) -> bool,
}

/// Counts the steps of one question.
///
/// INVARIANT: the limit never rises and the count never falls, so an empty budget stays empty.
pub struct StepBudget<'w> {
    limit: Cell<u64>,
    spent: Cell<u64>,
    watcher: &'w dyn Fn(u64) -> bool,
}

/// Evidence that nothing built so far was cut short for lack of steps. Only
/// [`StepBudget::certify`] makes one.
#[derive(Clone, Copy)]
pub struct WithinBudget(());

impl<'w> StepBudget<'w> {
    pub fn new(Effort { steps, watcher }: Effort<'w>) -> Self {
        let limit = if watcher(0) { steps } else { 0 };
        Self {
            limit: Cell::new(limit),
            spent: Cell::new(0),
            watcher,
        }
    }

    /// A budget that never runs out.
    pub fn endless() -> Self {
        Self::new(Effort {
            steps: u64::MAX,
            watcher: &|_| true,
        })
    }

    /// Charges for work that goes ahead whether or not any steps are left.
    pub fn spend(&self, steps: usize) {
        let before = self.spent();
        let after = before.saturating_add(steps as u64);
        self.spent.set(after);
        let is_watcher_due = before / WATCH_INTERVAL != after / WATCH_INTERVAL;
        if is_watcher_due && !(self.watcher)(after) {
            self.spend_all();
        }
    }

    /// Charges, and returns whether any steps are left.
    #[must_use]
    pub fn try_spend(&self, steps: usize) -> bool {
        self.spend(steps);
        !self.is_spent()
    }

    /// Empties the budget, so that nothing more can be proved.
    pub fn spend_all(&self) {
        self.limit.set(0);
    }

    /// Vouches for the work so far, unless the budget has run out.
    pub fn certify(&self) -> Option<WithinBudget> {
        if self.is_spent() {
            return None;
        }
        Some(WithinBudget(()))
    }

    pub fn is_spent(&self) -> bool {
        self.left() == 0
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    pub fn left(&self) -> u64 {
        self.limit.get().saturating_sub(self.spent())
    }
}
