//! Names as small numbers, and maps that are keyed by subject or resource.

use std::hash::{Hash, Hasher};

use super::{Entity, HashMap, Text};

pub type Symbol = u32;

#[derive(Debug, Default)]
pub struct Symbols {
    numbers: HashMap<Text, Symbol>,
    names: Vec<Text>,
}

impl Symbols {
    pub fn intern(&mut self, name: &str) -> Symbol {
        self.get(name).unwrap_or_else(|| {
            let symbol = self.names.len() as Symbol;
            self.numbers.insert(name.into(), symbol);
            self.names.push(name.into());
            symbol
        })
    }

    #[inline]
    pub fn get(&self, name: &str) -> Option<Symbol> {
        self.numbers.get(name).copied()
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
