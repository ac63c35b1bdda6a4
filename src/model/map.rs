//! A map of attributes: one flat vector, which is all that the usual handful of keys needs.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use hashbrown::HashTable;
use serde::{Serialize, Serializer};

use super::{Text, Value};

/// A map with more keys than this also has an index.
const SCANNED: usize = 16;

static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

/// Keys are unique, and stay in the order in which they came.
#[derive(Clone, Debug, Default)]
pub struct Map {
    entries: Vec<(Text, Value)>,
    index: Option<Box<HashTable<u32>>>,
}

impl Map {
    pub const fn new() -> Self {
        Self { entries: Vec::new(), index: None }
    }

    #[inline]
    fn place(&self, key: &str) -> Option<usize> {
        match &self.index {
            None => self.entries.iter().position(|(name, _)| name == key),
            Some(index) => index
                .find(HASHER.hash_one(key), |place| self.entries[*place as usize].0 == key)
                .map(|place| *place as usize),
        }
    }

    #[inline]
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.place(key).map(|place| &self.entries[place].1)
    }

    /// Takes a value out, and leaves null in its place.
    pub fn take(&mut self, key: &str) -> Value {
        self.place(key).map(|place| std::mem::take(&mut self.entries[place].1)).unwrap_or_default()
    }

    #[inline]
    pub fn insert(&mut self, key: Text, value: Value) {
        if let Some(place) = self.place(&key) {
            self.entries[place].1 = value;
            return;
        }
        if self.entries.capacity() == 0 {
            self.entries.reserve_exact(6);
        }
        self.entries.push((key, value));
        if self.entries.len() > SCANNED {
            let index = self.index.get_or_insert_default();
            let hash = |place: &u32| HASHER.hash_one(self.entries[*place as usize].0.as_str());
            for place in index.len() as u32..self.entries.len() as u32 {
                index.insert_unique(hash(&place), place, hash);
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Text, &Value)> {
        self.entries.iter().map(|(key, value)| (key, value))
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn depth(&self) -> usize {
        1 + self.iter().map(|(_, value)| value.depth()).max().unwrap_or(0)
    }

    pub fn into_entries(self) -> Vec<(Text, Value)> {
        self.entries
    }

    /// This map with `top` laid over it, key by key.
    pub fn overlaid(&self, top: &Self) -> Self {
        self.entries.iter().chain(&top.entries).cloned().collect()
    }
}

/// Of entries with the same key the last one stays, as in a protobuf map.
impl FromIterator<(Text, Value)> for Map {
    fn from_iter<I: IntoIterator<Item = (Text, Value)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let mut map = Self { entries: Vec::with_capacity(entries.size_hint().0), index: None };
        entries.for_each(|(key, value)| map.insert(key, value));
        map
    }
}

impl PartialEq for Map {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().all(|(key, value)| other.get(key) == Some(value))
    }
}

impl Eq for Map {}

impl Hash for Map {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // A sum, because equal maps may differ in order.
        self.entries.iter().map(|entry| HASHER.hash_one(entry)).fold(0, u64::wrapping_add).hash(state);
    }
}

impl Serialize for Map {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
