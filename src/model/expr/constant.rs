//! Values that are known at load, with what can be worked out from them once.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock};

use ipnet::IpNet;
use jiff::tz::TimeZone;

use super::tree::Expr;
use crate::model::value::{Choices, Lookup, Value, Window};

#[derive(Debug)]
pub struct Constant {
    pub value: Value,
    pub prepared: Prepared,
    /// What it was worked out from, if that names a variable or a def. It prints as that.
    pub origin: Option<Expr>,
    /// A hash of all of the value. A long list is hashed often, and two may differ anywhere.
    fingerprint: u64,
}

impl Constant {
    pub fn new(value: Value, prepared: Prepared, origin: Option<Expr>) -> Self {
        static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);
        let fingerprint = match &prepared {
            // Long ids that are written as numbers differ only as they were typed.
            Prepared::Choices(choices) => HASHER.hash_one(&choices.literals),
            _ => HASHER.hash_one(&value),
        };
        Self {
            value,
            prepared,
            origin,
            fingerprint,
        }
    }
}

#[derive(Debug, Default)]
pub enum Prepared {
    #[default]
    Nothing,
    Regex(Regex),
    Networks(Vec<IpNet>),
    Lookup(Lookup),
    Zone(TimeZone),
    Window(Window),
    Choices(Choices),
}

/// A compiled regular expression.
#[derive(Clone, Debug)]
pub struct Regex {
    /// In the syntax of Rust's regex crate, whichever it was written in.
    pub pattern: Arc<str>,
    pub compiled: Arc<regex_automata::meta::Regex>,
}

impl PartialEq for Regex {
    fn eq(&self, other: &Self) -> bool {
        self.pattern == other.pattern
    }
}

impl Eq for Regex {}

impl Hash for Regex {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.pattern.hash(state);
    }
}

impl PartialEq for Constant {
    fn eq(&self, other: &Self) -> bool {
        let is_alike = || match (&self.prepared, &other.prepared) {
            (Prepared::Regex(a), Prepared::Regex(b)) => a == b,
            (Prepared::Window(a), Prepared::Window(b)) => a == b,
            (Prepared::Choices(a), Prepared::Choices(b)) => a.literals == b.literals,
            // The rest follow from the value.
            (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
        };
        std::ptr::eq(self, other) || self.value == other.value && is_alike()
    }
}

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::collections::HashSet;
    use crate::model::value::Map;

    #[test]
    fn constants_that_differ_only_in_the_middle_hash_apart() {
        let hasher = foldhash::fast::RandomState::default();
        let mut hashes = HashSet::default();
        for n in 0..100 {
            let mut items = vec![Value::from("same"); 40];
            items[20] = Value::Number(n.into());
            let map = Map::from_iter([("key".into(), Value::Number(n.into()))]);
            for value in [Value::List(items), Value::Map(map)] {
                hashes.insert(hasher.hash_one(Constant::new(value, Prepared::Nothing, None)));
            }
        }
        assert_eq!(hashes.len(), 200);
    }
}
