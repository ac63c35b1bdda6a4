//! Names as small numbers, and maps that are keyed by subject or resource.

use std::hash::{BuildHasher, Hash, Hasher};

use hashbrown::HashTable;

use crate::model::policy::Entity;
use crate::model::text::Text;

pub type Symbol = u32;

#[derive(Debug, Default)]
pub struct Symbols {
    numbers: HashTable<(Ends, Symbol)>,
    hasher: foldhash::fast::RandomState,
    names: Vec<Text>,
}

/// A name's length and both its ends. That is all of a short name, so finding one reads no string but the request's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Ends(usize, u64, u64);

const MAX_SHORT_NAME: usize = 16;

impl Ends {
    #[inline(always)]
    fn of(name: &str) -> Self {
        let bytes = name.as_bytes();
        let (first, last) = match (
            bytes.first_chunk().zip(bytes.last_chunk()),
            bytes.first_chunk().zip(bytes.last_chunk()),
        ) {
            (Some((first, last)), _) => (u64::from_ne_bytes(*first), u64::from_ne_bytes(*last)),
            (_, Some((first, last))) => (
                u32::from_ne_bytes(*first).into(),
                u32::from_ne_bytes(*last).into(),
            ),
            _ => (
                bytes
                    .iter()
                    .fold(0, |word, byte| word << 8 | u64::from(*byte)),
                0,
            ),
        };
        Self(bytes.len(), first, last)
    }

    #[inline(always)]
    fn hash(self, hasher: &impl BuildHasher) -> u64 {
        hasher.hash_one(u128::from(self.1) << 64 | u128::from(self.2))
    }
}

fn hash(hasher: &impl BuildHasher, name: &str) -> u64 {
    if name.len() > MAX_SHORT_NAME {
        hasher.hash_one(name)
    } else {
        Ends::of(name).hash(hasher)
    }
}

impl Symbols {
    pub fn intern(&mut self, name: &str) -> Symbol {
        self.get(name).unwrap_or_else(|| {
            let (symbol, hash) = (self.names.len() as Symbol, |name: &str| {
                hash(&self.hasher, name)
            });
            let rehash = |(_, known): &(Ends, Symbol)| hash(&self.names[*known as usize]);
            self.numbers
                .insert_unique(hash(name), (Ends::of(name), symbol), rehash);
            self.names.push(name.into());
            symbol
        })
    }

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

    pub fn names(&self) -> &[Text] {
        &self.names
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }
}

/// Looked up with an [`EntityKey`], which copies no string.
pub type EntityMap<V> = hashbrown::HashMap<Entity, V>;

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
