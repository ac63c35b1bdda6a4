//! Names as small numbers, and maps that are keyed by subject or resource.

use std::hash::{BuildHasher, Hash, Hasher};

use hashbrown::HashTable;

use super::{Entity, Text, same_text};

pub type Symbol = u32;

#[derive(Debug, Default)]
pub struct Symbols {
    numbers: HashTable<(Text, Symbol)>,
    hasher: foldhash::fast::RandomState,
    names: Vec<Text>,
}

#[inline(always)]
fn hash(hasher: &impl BuildHasher, name: &str) -> u64 {
    let mut state = hasher.build_hasher();
    state.write(name.as_bytes());
    state.finish()
}

impl Symbols {
    pub fn intern(&mut self, name: &str) -> Symbol {
        self.get(name).unwrap_or_else(|| {
            let (symbol, hash) = (self.names.len() as Symbol, |name: &str| hash(&self.hasher, name));
            self.numbers.insert_unique(hash(name), (name.into(), symbol), |(name, _)| hash(name));
            self.names.push(name.into());
            symbol
        })
    }

    #[inline]
    pub fn get(&self, name: &str) -> Option<Symbol> {
        self.numbers.find(hash(&self.hasher, name), |(known, _)| same_text(known, name)).map(|(_, symbol)| *symbol)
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
