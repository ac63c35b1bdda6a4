//! A bounded queue from the threads that answer calls to one worker behind them.
//!
//! The logs, the traces and the shadow each have one. A channel would wake the worker for every
//! item, and that system call would cost a caller more than its decision. Here the worker says how
//! much it is waiting for, and only the push that gets there wakes it. The bound is on a weight,
//! such as bytes, and a push never waits for room.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub struct Backlog<T> {
    state: Mutex<State<T>>,
    /// Wakes the worker.
    filled: Condvar,
    /// Wakes whoever waits for the worker to finish.
    drained: Condvar,
    capacity: usize,
}

struct State<T> {
    waiting: Vec<T>,
    /// The weight of all that is waiting.
    weight: usize,
    /// The weight at which to wake the worker. `None` while it is not waiting.
    wake_at: Option<usize>,
    /// The worker has taken items, and has not yet come back for more.
    is_busy: bool,
    /// The process is ending, so the worker should not linger.
    is_flushing: bool,
}

/// There was no room, and nothing was added.
pub struct Full;

impl<T> Backlog<T> {
    pub fn new(capacity: usize) -> Self {
        let state = State {
            waiting: Vec::new(),
            weight: 0,
            wake_at: None,
            is_busy: false,
            is_flushing: false,
        };
        Self {
            state: Mutex::new(state),
            filled: Condvar::new(),
            drained: Condvar::new(),
            capacity,
        }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn push(&self, item: T, weight: usize) -> Result<(), Full> {
        self.push_with(weight, |waiting| waiting.push(item))
    }

    /// Has `add` append any number of items, which together weigh `weight`.
    pub fn push_with(&self, weight: usize, add: impl FnOnce(&mut Vec<T>)) -> Result<(), Full> {
        let mut state = self.state();
        if state.weight + weight > self.capacity {
            return Err(Full);
        }
        add(&mut state.waiting);
        state.weight += weight;
        if state.wake_at.is_some_and(|wake_at| state.weight >= wake_at) {
            state.wake_at = None;
            self.filled.notify_one();
        }
        Ok(())
    }

    /// For the worker: replaces `batch` with all that is waiting, once there is something.
    ///
    /// After the first item it waits for `linger`, or until a quarter is full, so that many items
    /// share one wake-up. The queue goes on with the memory of the old batch.
    pub fn take(&self, batch: &mut Vec<T>, linger: Duration) {
        batch.clear();
        let mut state = self.state();
        state.is_busy = false;
        self.drained.notify_all();

        let is_empty = |state: &mut State<T>| {
            state.wake_at = Some(0);
            state.waiting.is_empty()
        };
        let state = self
            .filled
            .wait_while(state, is_empty)
            .unwrap_or_else(PoisonError::into_inner);

        let enough = self.capacity / 4;
        let can_wait = |state: &mut State<T>| {
            state.wake_at = Some(enough);
            state.weight < enough && !state.is_flushing
        };
        let (mut state, _) = self
            .filled
            .wait_timeout_while(state, linger, can_wait)
            .unwrap_or_else(PoisonError::into_inner);

        std::mem::swap(&mut state.waiting, batch);
        state.weight = 0;
        state.wake_at = None;
        state.is_busy = true;
    }

    /// For shutdown: waits until the worker has dealt with everything, but no longer than
    /// `timeout`.
    pub fn flush(&self, timeout: Duration) {
        let mut state = self.state();
        state.is_flushing = true;
        self.filled.notify_one();
        let has_work = |state: &mut State<T>| state.is_busy || !state.waiting.is_empty();
        drop(self.drained.wait_timeout_while(state, timeout, has_work));
    }

    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
