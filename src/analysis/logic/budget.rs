//! How much work a search may do. It counts steps and not time, so that a result is the same on every machine.

use std::cell::Cell;

/// How many steps pass between two calls of the watcher.
const WATCH_INTERVAL: u64 = 100_000;

#[derive(Clone, Copy)]
pub struct Effort<'w> {
    pub steps: u64,
    /// It is told the steps so far, and returns whether to go on.
    pub watcher: &'w dyn Fn(u64) -> bool,
}

pub struct StepBudget<'w> {
    limit: Cell<u64>,
    spent: Cell<u64>,
    watcher: &'w dyn Fn(u64) -> bool,
}

impl<'w> StepBudget<'w> {
    pub fn new(Effort { steps, watcher }: Effort<'w>) -> Self {
        Self {
            limit: Cell::new(if watcher(0) { steps } else { 0 }),
            spent: Cell::new(0),
            watcher,
        }
    }

    pub fn endless() -> Self {
        Self::new(Effort {
            steps: u64::MAX,
            watcher: &|_| true,
        })
    }

    /// Whether there is still some left. Once there is none, no formula or verdict that is made may be trusted.
    pub fn spend(&self, steps: usize) -> bool {
        let before = self
            .spent
            .replace(self.spent().saturating_add(steps as u64));
        if before / WATCH_INTERVAL != self.spent() / WATCH_INTERVAL && !(self.watcher)(self.spent())
        {
            self.limit.set(0);
        }
        !self.is_spent()
    }

    pub fn spend_all(&self) {
        self.limit.set(0);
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
