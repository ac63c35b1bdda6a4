//! A map of attributes: one flat vector, which is all that the usual handful of keys needs.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use hashbrown::HashTable;
use serde::{Serialize, Serializer};

use super::owned::Value;
use crate::model::text::{Text, same_text};

static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

type Entry = (Text, Value);

/// Keys are unique, and stay in the order in which they came.
#[derive(Clone, Debug)]
pub struct Map(Layout);

#[derive(Clone, Debug)]
enum Layout {
    /// Up to eight entries. Byte `n` of `prints` is the [`print`] of key `n`, so one word finds a key's place.
    Small {
        entries: Vec<Entry>,
        prints: u64,
    },
    Indexed(Box<Indexed>),
}

#[derive(Clone, Debug)]
struct Indexed {
    entries: Vec<Entry>,
    places: HashTable<u32>,
}

/// A cheap hash, which is never the zero of an unused place.
#[inline(always)]
fn print(key: &str) -> u64 {
    (key.len() as u64 * 9 + key.bytes().next().map_or(0, u64::from)) & 0x7f | 0x80
}

/// The top bit of every byte of `prints` that is `print`, and perhaps of some more.
#[inline(always)]
fn alike(prints: u64, print: u64) -> u64 {
    const ONES: u64 = u64::MAX / 0xff;
    let differences = prints ^ (print * ONES);
    differences.wrapping_sub(ONES) & !differences & ONES << 7
}

impl Indexed {
    #[inline(never)]
    fn find(&self, key: &str) -> Option<(usize, &Value)> {
        let is_it = |place: &u32| self.entries[*place as usize].0 == key;
        let place = *self.places.find(HASHER.hash_one(key), is_it)? as usize;
        Some((place, &self.entries[place].1))
    }

    fn push(&mut self, entry: Entry) {
        self.entries.push(entry);
        let hash = |place: &u32| HASHER.hash_one(self.entries[*place as usize].0.as_str());
        for place in self.places.len() as u32..self.entries.len() as u32 {
            self.places.insert_unique(hash(&place), place, hash);
        }
    }
}

impl Default for Map {
    fn default() -> Self {
        Self::new()
    }
}

impl Map {
    pub const fn new() -> Self {
        Self(Layout::Small {
            entries: Vec::new(),
            prints: 0,
        })
    }

    /// Without it, the first entry makes room for six. That suits a request's attributes, and not a long list of small maps.
    pub fn with_capacity(entries: usize) -> Self {
        Self(Layout::Small {
            entries: Vec::with_capacity(entries),
            prints: 0,
        })
    }

    #[inline(always)]
    fn entries(&self) -> &[Entry] {
        match &self.0 {
            Layout::Small { entries, .. } => entries,
            Layout::Indexed(indexed) => &indexed.entries,
        }
    }

    fn entries_mut(&mut self) -> &mut Vec<Entry> {
        match &mut self.0 {
            Layout::Small { entries, .. } => entries,
            Layout::Indexed(indexed) => &mut indexed.entries,
        }
    }

    #[inline(always)]
    fn find(&self, key: &str) -> Option<(usize, &Value)> {
        let (entries, prints) = match &self.0 {
            Layout::Small { entries, prints } => (entries, *prints),
            Layout::Indexed(indexed) => return indexed.find(key),
        };
        let mut alike = alike(prints, print(key));
        while alike != 0 {
            let place = alike.trailing_zeros() as usize / 8;
            let (own, value) = entries.get(place)?;
            if same_text(own, key) {
                return Some((place, value));
            }
            alike &= alike - 1;
        }
        None
    }

    fn place(&self, key: &str) -> Option<usize> {
        self.find(key).map(|(place, _)| place)
    }

    #[inline(always)]
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.find(key).map(|(_, value)| value)
    }

    /// Takes a value out, and leaves null in its place.
    pub fn take(&mut self, key: &str) -> Value {
        self.place(key)
            .map(|place| std::mem::take(&mut self.entries_mut()[place].1))
            .unwrap_or_default()
    }

    /// Inlined, since an entry that is written piece by piece and then copied makes the processor wait.
    #[inline(always)]
    pub fn insert(&mut self, key: Text, value: Value) {
        let print = print(&key);
        match &mut self.0 {
            Layout::Small { entries, prints }
                if entries.len() < 8 && alike(*prints, print) == 0 =>
            {
                if entries.capacity() == 0 {
                    *entries = Vec::with_capacity(6);
                }
                *prints |= print << (8 * entries.len());
                entries.push((key, value));
            }
            _ => self.insert_with_care(key, value),
        }
    }

    #[inline(never)]
    fn insert_with_care(&mut self, key: Text, value: Value) {
        if let Some(place) = self.place(&key) {
            self.entries_mut()[place].1 = value;
            return;
        }
        match &mut self.0 {
            Layout::Small { entries, prints } if entries.len() < 8 => {
                *prints |= print(&key) << (8 * entries.len());
                entries.push((key, value));
            }
            Layout::Small { entries, .. } => {
                let mut indexed = Indexed {
                    entries: std::mem::take(entries),
                    places: HashTable::with_capacity(24),
                };
                indexed.push((key, value));
                self.0 = Layout::Indexed(Box::new(indexed));
            }
            Layout::Indexed(indexed) => indexed.push((key, value)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Text, &Value)> {
        self.entries().iter().map(|(key, value)| (key, value))
    }

    pub fn len(&self) -> usize {
        self.entries().len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries().is_empty()
    }

    pub fn depth(&self) -> usize {
        1 + self
            .iter()
            .map(|(_, value)| value.depth())
            .max()
            .unwrap_or(0)
    }

    pub fn into_entries(mut self) -> Vec<Entry> {
        std::mem::take(self.entries_mut())
    }

    /// This map with `top` laid over it, key by key.
    pub fn overlaid(&self, top: &Self) -> Self {
        self.entries()
            .iter()
            .chain(top.entries())
            .cloned()
            .collect()
    }
}

/// Of entries with the same key the last one stays, as in a protobuf map.
impl FromIterator<(Text, Value)> for Map {
    fn from_iter<I: IntoIterator<Item = (Text, Value)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let mut map = Self::with_capacity(entries.size_hint().0);
        entries.for_each(|(key, value)| map.insert(key, value));
        map
    }
}

impl PartialEq for Map {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len()
            && self
                .iter()
                .all(|(key, value)| other.get(key) == Some(value))
    }
}

impl Eq for Map {}

impl Hash for Map {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // A sum, because equal maps may differ in order.
        self.entries()
            .iter()
            .map(|entry| HASHER.hash_one(entry))
            .fold(0, u64::wrapping_add)
            .hash(state);
    }
}

impl Serialize for Map {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
