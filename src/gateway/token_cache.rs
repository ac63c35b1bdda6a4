//! Tokens that have been verified, within a bound. It keeps their hashes, and never the tokens.

use std::sync::{Mutex, PoisonError};

use crate::model::collections::HashMap;

/// When the newer of two generations holds this much, the older one is dropped.
const GENERATION_BYTES: usize = 4 << 20;

pub struct TokenCache<T>(Mutex<Generations<T>>);

struct Generations<T> {
    /// Each entry with its size.
    newer: HashMap<blake3::Hash, (T, usize)>,
    older: HashMap<blake3::Hash, (T, usize)>,
    bytes: usize,
}

impl<T> Default for TokenCache<T> {
    fn default() -> Self {
        Self(Mutex::new(Generations {
            newer: HashMap::default(),
            older: HashMap::default(),
            bytes: 0,
        }))
    }
}

impl<T> Generations<T> {
    fn insert(&mut self, hash: blake3::Hash, entry: T, bytes: usize) {
        if self.bytes + bytes > GENERATION_BYTES {
            (self.older, self.bytes) = (std::mem::take(&mut self.newer), 0);
        }
        self.bytes += bytes;
        self.newer.insert(hash, (entry, bytes));
    }
}

impl<T: Clone> TokenCache<T> {
    pub fn get(&self, hash: &blake3::Hash) -> Option<T> {
        let mut generations = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((entry, _)) = generations.newer.get(hash) {
            return Some(entry.clone());
        }
        let (entry, bytes) = generations.older.remove(hash)?;
        generations.insert(*hash, entry.clone(), bytes);
        Some(entry)
    }

    pub fn insert(&self, hash: blake3::Hash, entry: T, bytes: usize) {
        if bytes <= GENERATION_BYTES {
            self.0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(hash, entry, bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_forgets_what_is_not_used_and_keeps_what_is() {
        let (memory, hash) = (TokenCache::default(), |number: u32| {
            blake3::hash(&number.to_le_bytes())
        });
        memory.insert(hash(0), 0, 1 << 10);
        for number in 1..1000 {
            memory.insert(hash(number), number, 64 << 10);
            assert_eq!(memory.get(&hash(0)), Some(0));
        }
        let generations = memory.0.lock().unwrap();
        assert!(
            generations.newer.len() + generations.older.len()
                <= 2 * GENERATION_BYTES / (64 << 10) + 2
        );
    }
}
