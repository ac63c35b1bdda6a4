//! A bounded queue from the threads that answer calls to one that works behind them.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub struct Backlog<T> {
    state: Mutex<State<T>>,
    filled: Condvar,
    capacity: usize,
}

struct State<T> {
    waiting: Vec<T>,
    weight: usize,
    /// The worker is woken once this much is waiting.
    awaited: usize,
    is_closed: bool,
}

impl<T> Backlog<T> {
    pub fn new(capacity: usize) -> Self {
        let state = State {
            waiting: Vec::new(),
            weight: 0,
            awaited: usize::MAX,
            is_closed: false,
        };
        Self {
            state: Mutex::new(state),
            filled: Condvar::new(),
            capacity,
        }
    }

    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// False if there is no room. It never waits for any.
    pub fn push(&self, item: T, weight: usize) -> bool {
        let mut state = self.state();
        if state.weight + weight > self.capacity {
            return false;
        }
        state.waiting.push(item);
        state.weight += weight;
        if state.weight >= state.awaited {
            state.awaited = usize::MAX;
            self.filled.notify_one();
        }
        true
    }

    /// Waits for an item, and then for `linger` unless a quarter is full, so that many items share one wake-up.
    /// It is empty once the queue is closed and drained.
    pub fn take(&self, linger: Duration) -> Vec<T> {
        let is_below = |least: usize| {
            move |state: &mut State<T>| {
                state.awaited = least;
                state.weight < least && !state.is_closed
            }
        };
        let state = self
            .filled
            .wait_while(self.state(), is_below(1))
            .unwrap_or_else(PoisonError::into_inner);
        let waited = self
            .filled
            .wait_timeout_while(state, linger, is_below(self.capacity / 4));
        let mut state = waited.unwrap_or_else(PoisonError::into_inner).0;
        (state.weight, state.awaited) = (0, usize::MAX);
        std::mem::take(&mut state.waiting)
    }

    pub fn close(&self) {
        self.state().is_closed = true;
        self.filled.notify_one();
    }
}
