//! A map with strings as keys, laid out for the handful of attributes that a request has.
//!
//! The entries lie in one vector, in the order in which they came. Up to eight of them need no
//! hash table. Instead each key has a one-byte *tag*, made of its length and its first byte, and
//! the eight tags share one `u64`. A look-up compares all of them at once with ordinary integer
//! arithmetic (SWAR), and reads only the keys whose tags match.
//!
//! In `{"id": …, "owner": …}` the tags are `0xfb` and `0x9c`, so the word is `0x9cfb`. Looking for
//! `owner` finds `0x9c` in byte 1, and compares the key of entry 1 and no other.
//!
//! A ninth entry brings a real hash table, of indexes into the same vector.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use hashbrown::HashTable;

use crate::model::text::{Text, same_text};

/// All maps share one random seed, so that none has to carry its own.
static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

/// How many tags fit in a `u64`.
const MAX_SMALL: usize = 8;

/// How many entries the first insertion into an empty map allocates for.
const FIRST_CAPACITY: usize = 6;

/// How many entries a new hash table allocates for.
const FIRST_TABLE_CAPACITY: usize = 24;

/// A map whose keys are unique, and stay in the order in which they came.
#[derive(Clone, Debug)]
pub struct TextMap<V>(Layout<V>);

#[derive(Clone, Debug)]
enum Layout<V> {
    /// At most [`MAX_SMALL`] entries.
    Small {
        entries: Vec<(Text, V)>,
        /// INVARIANT: byte `n` is the [`tag`] of key `n`, and zero past the last key.
        tags: u64,
    },
    /// It is boxed, so that the rare large map does not make every value larger.
    Indexed(Box<Indexed<V>>),
}

#[derive(Clone, Debug)]
struct Indexed<V> {
    entries: Vec<(Text, V)>,
    /// Indexes into `entries`, hashed by their keys.
    indexes: HashTable<u32>,
}

/// A one-byte hash of a key. Its top bit is set, so that it is never the zero of an unused byte.
#[inline(always)]
fn tag(key: &str) -> u64 {
    let first_byte = key.bytes().next().map_or(0, u64::from);
    ((key.len() as u64 * 9 + first_byte) & 0x7f) | 0x80
}

/// A word with the top bit set in every byte where `tags` has `tag`, and perhaps in some later
/// ones. It is the usual test for a zero byte, applied to the difference.
#[inline(always)]
fn matching_bytes(tags: u64, tag: u64) -> u64 {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    const HIGH_BITS: u64 = LOW_BITS << 7;
    let differences = tags ^ (tag * LOW_BITS);
    differences.wrapping_sub(LOW_BITS) & !differences & HIGH_BITS
}

impl<V> Indexed<V> {
    #[inline(never)]
    fn find(&self, key: &str) -> Option<(usize, &V)> {
        let has_key = |index: &u32| self.entries[*index as usize].0 == key;
        let index = *self.indexes.find(HASHER.hash_one(key), has_key)? as usize;
        Some((index, &self.entries[index].1))
    }

    /// Appends an entry whose key is new, and indexes every entry that is not indexed yet.
    fn push(&mut self, entry: (Text, V)) {
        self.entries.push(entry);
        let hash = |index: &u32| HASHER.hash_one(self.entries[*index as usize].0.as_str());
        for index in self.indexes.len() as u32..self.entries.len() as u32 {
            self.indexes.insert_unique(hash(&index), index, hash);
        }
    }
}

impl<V> Default for TextMap<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V> TextMap<V> {
    /// An empty map, which allocates nothing.
    pub const fn new() -> Self {
        Self(Layout::Small {
            entries: Vec::new(),
            tags: 0,
        })
    }

    /// An empty map with memory for just this many entries. [`Self::new`] allocates for several at
    /// once, which suits a request's attributes but not a long list of small maps.
    pub fn with_capacity(entries: usize) -> Self {
        Self(Layout::Small {
            entries: Vec::with_capacity(entries),
            tags: 0,
        })
    }

    #[inline(always)]
    fn entries(&self) -> &[(Text, V)] {
        match &self.0 {
            Layout::Small { entries, .. } => entries,
            Layout::Indexed(indexed) => &indexed.entries,
        }
    }

    fn entries_mut(&mut self) -> &mut Vec<(Text, V)> {
        match &mut self.0 {
            Layout::Small { entries, .. } => entries,
            Layout::Indexed(indexed) => &mut indexed.entries,
        }
    }

    /// The index and the value of the entry with this key.
    #[inline(always)]
    fn find(&self, key: &str) -> Option<(usize, &V)> {
        let (entries, tags) = match &self.0 {
            Layout::Small { entries, tags } => (entries, *tags),
            Layout::Indexed(indexed) => return indexed.find(key),
        };
        let mut candidates = matching_bytes(tags, tag(key));
        while candidates != 0 {
            let index = candidates.trailing_zeros() as usize / 8;
            let (own_key, value) = entries.get(index)?;
            if same_text(own_key, key) {
                return Some((index, value));
            }
            // Clears the lowest bit that is set.
            candidates &= candidates - 1;
        }
        None
    }

    fn index_of(&self, key: &str) -> Option<usize> {
        self.find(key).map(|(index, _)| index)
    }

    #[inline(always)]
    pub fn get(&self, key: &str) -> Option<&V> {
        self.find(key).map(|(_, value)| value)
    }

    /// Takes a value out. The key stays, with the default value, which for attributes is null.
    pub fn take(&mut self, key: &str) -> V
    where
        V: Default,
    {
        match self.index_of(key) {
            Some(index) => std::mem::take(&mut self.entries_mut()[index].1),
            None => V::default(),
        }
    }

    /// Adds an entry, or replaces the value of a key that is there.
    ///
    /// It is inlined, since an entry that is written piece by piece and then copied makes the
    /// processor wait.
    #[inline(always)]
    pub fn insert(&mut self, key: Text, value: V) {
        let tag = tag(&key);
        match &mut self.0 {
            // No tag matches, so the key is new.
            Layout::Small { entries, tags }
                if entries.len() < MAX_SMALL && matching_bytes(*tags, tag) == 0 =>
            {
                if entries.capacity() == 0 {
                    *entries = Vec::with_capacity(FIRST_CAPACITY);
                }
                *tags |= tag << (8 * entries.len());
                entries.push((key, value));
            }
            _ => self.insert_slowly(key, value),
        }
    }

    /// Inserts where the key may be there already, or where the map needs a hash table.
    #[inline(never)]
    fn insert_slowly(&mut self, key: Text, value: V) {
        if let Some(index) = self.index_of(&key) {
            self.entries_mut()[index].1 = value;
            return;
        }
        match &mut self.0 {
            Layout::Small { entries, tags } if entries.len() < MAX_SMALL => {
                *tags |= tag(&key) << (8 * entries.len());
                entries.push((key, value));
            }
            Layout::Small { entries, .. } => {
                let mut indexed = Indexed {
                    entries: std::mem::take(entries),
                    indexes: HashTable::with_capacity(FIRST_TABLE_CAPACITY),
                };
                indexed.push((key, value));
                self.0 = Layout::Indexed(Box::new(indexed));
            }
            Layout::Indexed(indexed) => indexed.push((key, value)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Text, &V)> {
        self.entries().iter().map(|(key, value)| (key, value))
    }

    pub fn len(&self) -> usize {
        self.entries().len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries().is_empty()
    }

    pub fn into_entries(mut self) -> Vec<(Text, V)> {
        std::mem::take(self.entries_mut())
    }

    /// The entries of both maps. Where both have a key, the value of `top` wins.
    pub fn overlaid(&self, top: &Self) -> Self
    where
        V: Clone,
    {
        self.entries()
            .iter()
            .chain(top.entries())
            .cloned()
            .collect()
    }
}

/// Of entries with the same key the last one stays, as in a protobuf map.
impl<V> FromIterator<(Text, V)> for TextMap<V> {
    fn from_iter<I: IntoIterator<Item = (Text, V)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let mut map = Self::with_capacity(entries.size_hint().0);
        for (key, value) in entries {
            map.insert(key, value);
        }
        map
    }
}

/// The order of the entries plays no part.
impl<V: PartialEq> PartialEq for TextMap<V> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len()
            && self
                .iter()
                .all(|(key, value)| other.get(key) == Some(value))
    }
}

impl<V: Eq> Eq for TextMap<V> {}

impl<V: Hash> Hash for TextMap<V> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // A sum, because equal maps may differ in order.
        self.entries()
            .iter()
            .map(|entry| HASHER.hash_one(entry))
            .fold(0, u64::wrapping_add)
            .hash(state);
    }
}
