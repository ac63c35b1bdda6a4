//! Values that are known at load, with what can be worked out from them once.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use ipnet::IpNet;
use jiff::tz::TimeZone;

use super::{Choices, Expr, Lookup, Value, Window};

#[derive(Debug)]
pub struct Constant {
    pub value: Value,
    pub prepared: Prepared,
    /// What it was worked out from, if that names a variable or a def. It prints as that.
    pub origin: Option<Expr>,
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
        match &self.value {
            // A long list is hashed often, and its start tells it from nearly all others.
            Value::List(items) => (items.len(), &items[..items.len().min(8)]).hash(state),
            Value::Map(map) => map.len().hash(state),
            scalar => scalar.hash(state),
        }
    }
}
