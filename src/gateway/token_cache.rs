//! A cache of verified tokens, within a bound. It keeps their hashes, and never the tokens.
//!
//! It is a two-generation cache, which comes close to "least recently used" without keeping an
//! order. Entries go into the newer generation, and one that is found in the older moves there too.
//! When the newer is full it becomes the older, and what was left in the older is dropped.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::model::collections::HashMap;

/// What one generation holds at most.
const GENERATION_BYTES: usize = 4 << 20;

/// A `T` for each hash of a token.
pub struct TokenCache<T>(Mutex<Generations<T>>);

struct Generations<T> {
    newer: HashMap<blake3::Hash, Entry<T>>,
    older: HashMap<blake3::Hash, Entry<T>>,
    newer_bytes: usize,
}

struct Entry<T> {
    value: T,
    bytes: usize,
}

impl<T> Default for TokenCache<T> {
    fn default() -> Self {
        Self(Mutex::new(Generations {
            newer: HashMap::default(),
            older: HashMap::default(),
            newer_bytes: 0,
        }))
    }
}

impl<T> Generations<T> {
    fn insert(&mut self, hash: blake3::Hash, entry: Entry<T>) {
        if self.newer_bytes + entry.bytes > GENERATION_BYTES {
            self.older = std::mem::take(&mut self.newer);
            self.newer_bytes = 0;
        }
        self.newer_bytes += entry.bytes;
        self.newer.insert(hash, entry);
    }
}

impl<T: Clone> TokenCache<T> {
    pub fn get(&self, hash: &blake3::Hash) -> Option<T> {
        let mut generations = self.lock();
        if let Some(entry) = generations.newer.get(hash) {
            return Some(entry.value.clone());
        }
        let entry = generations.older.remove(hash)?;
        let value = entry.value.clone();
        generations.insert(*hash, entry);
        Some(value)
    }

    /// `bytes` is about what the value takes. One that is larger than a generation is not kept.
    pub fn insert(&self, hash: blake3::Hash, value: T, bytes: usize) {
        if bytes <= GENERATION_BYTES {
            self.lock().insert(hash, Entry { value, bytes });
        }
    }

    fn lock(&self) -> MutexGuard<'_, Generations<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_forgets_what_is_not_used_and_keeps_what_is() {
        const ENTRY_BYTES: usize = 64 << 10;
        let hash = |number: u32| blake3::hash(&number.to_le_bytes());
        let cache = TokenCache::default();
        cache.insert(hash(0), 0, 1 << 10);
        for number in 1..1000 {
            cache.insert(hash(number), number, ENTRY_BYTES);
            assert_eq!(cache.get(&hash(0)), Some(0));
        }
        let generations = cache.lock();
        let kept = generations.newer.len() + generations.older.len();
        assert!(kept <= 2 * GENERATION_BYTES / ENTRY_BYTES + 2);
    }
}
