//! String interning, and maps that are keyed by subject or resource.
//!
//! A decision looks up several names of its request, such as the action and the roles. So a short
//! name is keyed by two words and its length, and finding it compares no strings.

use std::hash::{BuildHasher, Hash, Hasher};

use hashbrown::HashTable;

use crate::model::policy::Entity;
use crate::model::text::Text;

/// The number of a name in one table of [`Symbols`].
pub type Symbol = u32;

/// Gives each distinct name a number, counting from 0.
#[derive(Debug, Default)]
pub struct Symbols {
    numbers: HashTable<(Ends, Symbol)>,
    hasher: foldhash::fast::RandomState,
    names: Vec<Text>,
}

/// A name's length and the bytes at both its ends, which may overlap. That is all of a short name,
/// so finding one reads no string but the request's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Ends {
    length: usize,
    first: u64,
    last: u64,
}

/// The longest name that its [`Ends`] cover.
const MAX_SHORT_NAME: usize = 16;

impl Ends {
    #[inline(always)]
    fn of(name: &str) -> Self {
        let bytes = name.as_bytes();
        let (first, last) = if let Some((first, last)) = end_chunks::<8>(bytes) {
            (u64::from_ne_bytes(*first), u64::from_ne_bytes(*last))
        } else if let Some((first, last)) = end_chunks::<4>(bytes) {
            (
                u32::from_ne_bytes(*first).into(),
                u32::from_ne_bytes(*last).into(),
            )
        } else {
            let all = bytes
                .iter()
                .fold(0, |word, byte| (word << 8) | u64::from(*byte));
            (all, 0)
        };
        Self {
            length: bytes.len(),
            first,
            last,
        }
    }

    #[inline(always)]
    fn hash(self, hasher: &impl BuildHasher) -> u64 {
        hasher.hash_one((u128::from(self.first) << 64) | u128::from(self.last))
    }
}

/// The first and the last `N` bytes, if there are that many.
#[inline(always)]
fn end_chunks<const N: usize>(bytes: &[u8]) -> Option<(&[u8; N], &[u8; N])> {
    bytes.first_chunk().zip(bytes.last_chunk())
}

/// A long name is hashed whole, since many may have the same ends.
fn hash(hasher: &impl BuildHasher, name: &str) -> u64 {
    if name.len() > MAX_SHORT_NAME {
        hasher.hash_one(name)
    } else {
        Ends::of(name).hash(hasher)
    }
}

impl Symbols {
    /// The symbol of `name`, which gets the next number if it is new.
    pub fn intern(&mut self, name: &str) -> Symbol {
        if let Some(known) = self.get(name) {
            return known;
        }
        let symbol = self.names.len() as Symbol;
        let rehash = |(_, known): &(Ends, Symbol)| hash(&self.hasher, &self.names[*known as usize]);
        self.numbers
            .insert_unique(hash(&self.hasher, name), (Ends::of(name), symbol), rehash);
        self.names.push(name.into());
        symbol
    }

    /// The symbol of `name`, if it has been interned.
    #[inline(always)]
    pub fn get(&self, name: &str) -> Option<Symbol> {
        if name.len() > MAX_SHORT_NAME {
            return self.get_long(name);
        }
        let ends = Ends::of(name);
        self.numbers
            .find(ends.hash(&self.hasher), |(known, _)| *known == ends)
            .map(|(_, symbol)| *symbol)
    }

    #[inline(never)]
    fn get_long(&self, name: &str) -> Option<Symbol> {
        self.numbers
            .find(hash(&self.hasher, name), |(_, known)| {
                self.name(*known) == name
            })
            .map(|(_, symbol)| *symbol)
    }

    pub fn name(&self, symbol: Symbol) -> &Text {
        &self.names[symbol as usize]
    }

    /// All names, each at the index that is its symbol.
    pub fn names(&self) -> &[Text] {
        &self.names
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }
}

/// A map by subject or resource. Look in it with an [`EntityKey`], which copies no string.
pub type EntityMap<V> = hashbrown::HashMap<Entity, V>;

/// A borrowed type and id.
///
/// INVARIANT: it hashes as the [`Entity`] with that type and id does.
pub struct EntityKey<'a>(pub &'a str, pub &'a str);

impl Hash for EntityKey<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.0, self.1).hash(state);
    }
}

impl hashbrown::Equivalent<Entity> for EntityKey<'_> {
    fn equivalent(&self, entity: &Entity) -> bool {
        entity.kind == self.0 && entity.id == self.1
    }
}
